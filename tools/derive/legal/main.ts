/** Rebuilds `isa-tables/control-codes.txt` for every chip that has an encoding table. */
import { writeFileSync } from 'node:fs';
import { archNumber, allArchs } from '../../../src/target/arch.js';
import { CONTROL_RULES_PATH } from '../../../src/encoding/control-rules.js';
import { learnRules, type LearntRule } from './learn.js';
import { rulesText } from './write-rules.js';
import { packageFile } from '../../../src/support/package-files.js';

const byChip = new Map<number, LearntRule[]>();
for (const arch of allArchs()) {
  if (byChip.has(archNumber(arch))) continue;
  const learnt = learnRules(arch);
  byChip.set(archNumber(arch), learnt);
  console.log(`${arch}: rules for ${learnt.length} kinds of word`);
}
writeFileSync(packageFile(CONTROL_RULES_PATH), rulesText(byChip));
