/** The stages that follow the forms themselves. Each form is studied on the first chip that has it. */
import { archNumber, type Arch } from '../../../src/target/arch.js';
import type { Form } from '../../../src/encoding/form.js';
import type { InstructionSet } from '../../../src/encoding/instruction-set.js';
import { instructionSetFrom } from './compatibility.js';
import type { Oracle } from './oracle.js';
import { learnRoles } from './roles.js';
import { learnTraits } from './traits.js';
import { cachedTranscript, Transcript } from './transcript.js';
import type { TableForm } from './write-table.js';

export interface Finishing {
  readonly chips: readonly Arch[];
  readonly oracleFor: (arch: Arch) => Oracle;
  /** No life ranges are taken from the cache, or put there. */
  readonly isAfresh?: boolean;
  /** Finished forms, for the instructions that the probes themselves need. */
  readonly others?: readonly TableForm[];
}

/** Gives, for each of these forms, the forms that take its place. */
async function finishOn(
  oracle: Oracle,
  set: InstructionSet,
  forms: readonly Form[],
  isAfresh: boolean,
): Promise<Form[][]> {
  const parted = await learnTraits(oracle, forms);
  const tool = oracle.newestTool;
  const transcript = isAfresh
    ? new Transcript()
    : cachedTranscript(set.arch, [tool], 'life-ranges');
  const finished = learnRoles(set, parted.flat(), { tool, transcript });
  return parted.map((parts) => finished.splice(0, parts.length));
}

/** The table with the traits and the roles of its forms. */
export async function finishForms(
  table: readonly TableForm[],
  { chips, oracleFor, isAfresh = false, others = [] }: Finishing,
): Promise<TableForm[]> {
  const results = new Map<Form, Form[]>();
  for (const arch of chips) {
    const own = table.filter((entry) => entry.chips.includes(String(archNumber(arch))));
    const fresh = own.map(({ form }) => form).filter((form) => !results.has(form));
    if (fresh.length === 0) continue;
    const set = instructionSetFrom(arch, [...others, ...table]);
    const outcome = await finishOn(oracleFor(arch), set, fresh, isAfresh);
    outcome.forEach((forms, index) => results.set(fresh[index], forms));
  }
  return table.flatMap((entry) =>
    (results.get(entry.form) ?? []).map((form) => ({ form, chips: entry.chips })),
  );
}
