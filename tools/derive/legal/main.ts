/**
 * Rebuilds `isa-tables/control-codes.txt`, for every chip or for those that are named.
 *
 *   npm run derive:legal -- [sm_NN]…
 */
import { writeFileSync } from 'node:fs';
import { allArchs, archNumber, parseArch, targetOf } from '../../../src/target/arch.js';
import { CONTROL_RULES_PATH } from '../../../src/encoding/control-rules.js';
import { learnRules } from './learn.js';
import { assignmentsIn, assignmentsOf, rulesText } from './write-rules.js';
import { packageFile, packageText } from '../../../src/support/package-files.js';

const named = process.argv.slice(2).map(parseArch);
const archs = named.length > 0 ? named : allArchs().filter((arch) => !targetOf(arch).variant);
let assignments = named.length > 0 ? assignmentsIn(packageText(CONTROL_RULES_PATH)) : [];
for (const arch of archs) {
  const learnt = learnRules(arch);
  const others = assignments.filter(({ chip }) => chip !== archNumber(arch));
  assignments = [...others, ...assignmentsOf(archNumber(arch), learnt)];
  console.log(`${arch}: rules for ${learnt.length} kinds of word`);
}
writeFileSync(packageFile(CONTROL_RULES_PATH), rulesText(assignments));
