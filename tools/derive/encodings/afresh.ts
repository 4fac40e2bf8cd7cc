/** Derives a few opcodes with every stage, from the sweep and the models alone, and keeps nothing. */
import { targetOf, type Arch } from '../../../src/target/arch.js';
import type { Form } from '../../../src/encoding/form.js';
import { nvdisasmsFor } from '../../reference/nvdisasm.js';
import { committedForms } from './compatibility.js';
import { FormPool } from './encodings.js';
import { exploreChip } from './explore.js';
import { finishForms } from './finish.js';
import { applyHabits } from './habits.js';
import { followModels, readModels } from './models.js';
import { Oracle } from './oracle.js';
import { Transcript } from './transcript.js';

export async function deriveAfresh(arch: Arch, opcodes: readonly string[]): Promise<Form[]> {
  const oracle = new Oracle(arch, nvdisasmsFor(arch), new Transcript());
  const pool = new FormPool();
  pool.add(arch, await exploreChip(oracle, [], { opcodes }), []);
  const forms = await finishForms(applyHabits(pool.forms), {
    chips: [arch],
    oracleFor: () => oracle,
    isAfresh: true,
    others: committedForms(targetOf(arch).encodings),
  });
  return followModels(forms, readModels(targetOf(arch).encodings)).map(({ form }) => form);
}
