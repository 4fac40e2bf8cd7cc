/** Stored sources must keep their bits: what one table assembles, the next must assemble alike. */
import { existsSync } from 'node:fs';
import { archNumber, type Arch } from '../../../src/target/arch.js';
import { decodeWord } from '../../../src/encoding/decode.js';
import { encodeOperation } from '../../../src/encoding/encode.js';
import { EncodingError } from '../../../src/encoding/encoding-error.js';
import { formatOperation } from '../../../src/encoding/format.js';
import { InstructionSet, tableNamed, tablePath } from '../../../src/encoding/instruction-set.js';
import { packageFile } from '../../../src/support/package-files.js';
import type { Operation } from '../../../src/target/operation.js';
import { bitsOf, wordOf } from '../../../src/encoding/word.js';
import { seededRandom } from '../../../src/support/random.js';
import { randomInstance } from './instances.js';
import type { TableForm } from './write-table.js';

const INSTANCES_PER_FORM = 12;

export function committedForms(name: string): TableForm[] {
  const entries = existsSync(packageFile(tablePath(name))) ? tableNamed(name) : [];
  return entries.map((entry) => ({ form: entry.form(), chips: entry.chips }));
}

export function instructionSetFrom(arch: Arch, table: readonly TableForm[]): InstructionSet {
  const own = table.filter(({ chips }) => chips.includes(String(archNumber(arch))));
  const entries = own.map(({ form, chips }) => ({ ...form, chips, form: () => form }));
  return new InstructionSet(arch, entries);
}

function bitsIn(set: InstructionSet, operation: Operation): bigint | undefined {
  try {
    return bitsOf(encodeOperation(set, operation, 0).word);
  } catch (error) {
    if (error instanceof EncodingError) return undefined;
    throw error;
  }
}

/** Source may leave a descriptor out. */
export function withoutDescriptors(operation: Operation): Operation {
  const operands = operation.operands.map((operand) => {
    return operand.kind === 'address' ? { ...operand, descriptor: undefined } : operand;
  });
  return { ...operation, operands };
}

/** Instructions, drawn from every form of the old table, to which the new one gives other bits or none. */
export function changedInstructions(
  arch: Arch,
  oldTable: readonly TableForm[],
  newTable: readonly TableForm[],
): string[] {
  const [before, after] = [oldTable, newTable].map((table) => instructionSetFrom(arch, table));
  const random = seededRandom(1);
  const changed = new Set<string>();
  for (const entry of before.entries) {
    for (let count = 0; count < INSTANCES_PER_FORM; count++) {
      const word = randomInstance(entry.form(), random);
      if (word === undefined) continue;
      const decoded = decodeWord(entry.form(), wordOf(word), 0);
      const operation = count % 2 === 0 ? decoded : withoutDescriptors(decoded);
      const bits = bitsIn(before, operation);
      if (bits !== undefined && bits !== bitsIn(after, operation)) {
        changed.add(`${arch}: ${formatOperation(operation, 'source')}`);
      }
    }
  }
  return [...changed];
}
