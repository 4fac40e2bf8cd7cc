/**
 * Rebuilds `isa-tables/encodings` by probing nvdisasm.
 *
 *   npm run derive -- [kepler|maxwell|volta]…
 */
import { tablePath } from '../../../src/encoding/instruction-set.js';
import { packageFile } from '../../../src/support/package-files.js';
import { writeFileAtomically } from '../../../src/host/files.js';
import { chipsOf, deriveEncodings } from './encodings.js';
import { runStage, withRoles, withTraits } from './finish.js';
import { withTrueReuseFlags } from './reuse-flags.js';
import { lendWithheldForms } from './withheld.js';
import { tableText } from './write-table.js';
import { type Family } from '../../../src/target/record.js';

const FAMILIES: readonly Family[] = ['kepler', 'maxwell', 'volta'];

const named = process.argv.slice(2);
for (const family of FAMILIES.filter((each) => named.length === 0 || named.includes(each))) {
  const chips = chipsOf(family);
  let forms = await deriveEncodings(chips);
  for (const stage of [withTraits, withRoles]) forms = await runStage(stage, chips, forms);
  writeFileAtomically(
    packageFile(tablePath(family)),
    tableText(withTrueReuseFlags(await lendWithheldForms(chips, forms))),
  );
}
