/**
 * nvdisasm takes a few words that it prints nothing for, in any version: F2FP on Turing is one, and
 * cuBLASLt uses it. A later chip that has the same bits says what they mean.
 */
import { archNumber, type Arch } from '../../../src/target/arch.js';
import { isInstance } from '../../../src/encoding/form.js';
import { wordOf } from '../../../src/encoding/word.js';
import { corpusWords } from './corpus.js';
import { Oracle } from './oracle.js';
import type { TableForm } from './write-table.js';

async function lendTo(arch: Arch, table: readonly TableForm[]): Promise<TableForm[]> {
  const chip = String(archNumber(arch));
  const answers = await new Oracle(arch).ask(corpusWords(arch));
  const later = table.filter(({ chips }) => Number(chips[0]) > Number(chip));
  const nearestFirst = later.sort((left, right) => Number(left.chips[0]) - Number(right.chips[0]));
  const lent = answers.flatMap((answer) => {
    return answer.isWithheld
      ? (nearestFirst.find(({ form }) => isInstance(form, wordOf(answer.word))) ?? [])
      : [];
  });
  return table.map((entry) =>
    lent.includes(entry) ? { ...entry, chips: [chip, ...entry.chips] } : entry,
  );
}

export async function lendWithheldForms(
  archs: readonly Arch[],
  table: readonly TableForm[],
): Promise<readonly TableForm[]> {
  let lent = table;
  for (const arch of archs) lent = await lendTo(arch, lent);
  return lent;
}
