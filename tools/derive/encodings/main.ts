/**
 * Rebuilds `isa-tables/encodings` by probing nvdisasm.
 *
 *   npm run derive -- [kepler|maxwell|volta|blackwell]… [--resume] [--extend]
 *
 * `--resume` takes up the stages that an earlier run finished. `--extend` starts from the committed
 * table, and adds only what nvdisasm 13 knows beyond it.
 */
import { parseArgs } from 'node:util';
import type { Arch } from '../../../src/target/arch.js';
import { tablePath } from '../../../src/encoding/instruction-set.js';
import { packageFile } from '../../../src/support/package-files.js';
import { writeFileAtomically } from '../../../src/host/files.js';
import { changedInstructions, committedForms } from './compatibility.js';
import { chipsOf, deriveEncodings } from './encodings.js';
import { finishForms } from './finish.js';
import { applyHabits } from './habits.js';
import { followModels, modelsOf, modelsPath, modelsText, readModels } from './models.js';
import { withNewerForms } from './newer-forms.js';
import { Oracle } from './oracle.js';
import { withTrueReuseFlags } from './reuse-flags.js';
import { keptStages } from './stage-cache.js';
import { lendWithheldForms } from './withheld.js';
import { tableText, type TableForm } from './write-table.js';

const TABLES: readonly string[] = ['kepler', 'maxwell', 'volta', 'blackwell'];
const MOST_SHOWN = 20;

const { values: options, positionals: named } = parseArgs({
  options: { resume: { type: 'boolean' }, extend: { type: 'boolean' } },
  allowPositionals: true,
});
const stages = keptStages(options.resume ?? false);

async function derivedForms(name: string): Promise<TableForm[]> {
  // sm_88 comes in with the other things that only nvdisasm 13 knows of its table.
  const chips = chipsOf(name).filter((arch) => arch !== 'sm_88');
  const oracleFor = (arch: Arch): Oracle => new Oracle(arch);
  const drafts = applyHabits(await deriveEncodings(chips, stages));
  const forms = await finishForms(drafts, { chips, oracleFor });
  return name === 'volta' ? withTrueReuseFlags(await lendWithheldForms(chips, forms)) : forms;
}

async function rebuild(name: string): Promise<void> {
  const committed = committedForms(name);
  let forms = options.extend ? committed : await derivedForms(name);
  if (name === 'volta') forms = await withNewerForms(forms, stages);
  forms = followModels(forms, readModels(name));
  const changed = chipsOf(name).flatMap((arch) => changedInstructions(arch, committed, forms));
  if (changed.length > 0) {
    console.error(
      `${name}.txt stays as it is: ${changed.length} instructions would change their bits`,
    );
    for (const line of changed.slice(0, MOST_SHOWN)) console.error(`  ${line}`);
    process.exitCode = 1;
    return;
  }
  writeFileAtomically(packageFile(tablePath(name)), tableText(forms));
  writeFileAtomically(modelsPath(name), modelsText(modelsOf(forms)));
}

const unknown = named.find((name) => !TABLES.some((table) => table === name));
if (unknown) throw new Error(`no table is called ${unknown}; there are ${TABLES.join(', ')}`);
for (const name of TABLES) if (named.length === 0 || named.includes(name)) await rebuild(name);
