/** The stages that follow the forms themselves. Each form is studied on the first chip that has it. */
import { archNumber, type Arch } from '../../../src/target/arch.js';
import type { Form } from '../../../src/encoding/form.js';
import { InstructionSet } from '../../../src/encoding/instruction-set.js';
import { learnRoles } from './roles.js';
import { learnTraits } from './traits.js';
import type { TableForm } from './write-table.js';

/** Gives, for each of these forms of the set, the forms that take its place. */
type Stage = (set: InstructionSet, forms: readonly Form[]) => Promise<Form[][]>;

export const withTraits: Stage = (set, forms) => learnTraits(set.arch, forms);
export const withRoles: Stage = async (set, forms) => learnRoles(set, forms).map((form) => [form]);

export async function runStage(
  stage: Stage,
  archs: readonly Arch[],
  table: readonly TableForm[],
): Promise<TableForm[]> {
  const results = new Map<Form, Form[]>();
  for (const arch of archs) {
    const own = table.filter(({ chips }) => chips.includes(String(archNumber(arch))));
    const entries = own.map(({ form, chips }) => ({ ...form, chips, form: () => form }));
    const fresh = own.map(({ form }) => form).filter((form) => !results.has(form));
    const outcome = await stage(new InstructionSet(arch, entries), fresh);
    outcome.forEach((forms, index) => results.set(fresh[index], forms));
  }
  return table.flatMap(({ form, chips }) =>
    (results.get(form) ?? []).map((each) => ({ form: each, chips })),
  );
}
