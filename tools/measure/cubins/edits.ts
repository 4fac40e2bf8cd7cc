/** Disassembles, edits and assembles, as a user would. */
import { readCubin } from '../../../src/object/cubin/read.js';
import { printCubin } from '../../../src/syntax/print/source.js';
import { assemble } from '../../../src/api/assemble.js';

/** The line of an instruction that does not issue together with the next. */
const SINGLE_ISSUE = /^[^/.]*\s(?:K:(?!0\s)\w+|(?:[\w-]+:){4}[1-9a-f])\s.*;/;
const NOP_SPACING = 5;

export function disassemble(bytes: Uint8Array): string {
  return printCubin(readCubin(bytes));
}

export async function reassemble(source: string, check: boolean = true): Promise<Uint8Array> {
  return (await assemble(source, { check })).bytes;
}

/** A NOP after every fifth instruction, and on both sides of every call. */
export function insertNops(source: string): string {
  const nop = /^\.arch sm_3/m.test(source) ? '    K:1 NOP;' : '    --:-:-:-:1 NOP;';
  let count = 0;
  const lines = source.split('\n').flatMap((line, index, all) => {
    if (!SINGLE_ISSUE.test(line)) return [line];
    const isNearCall = /\b(J?CALL?|LEPC|BRX)\b/.test(line + all[index + 1]);
    return count++ % NOP_SPACING === 0 || isNearCall ? [line, nop] : [line];
  });
  return lines.join('\n');
}

export interface RoundTrip {
  readonly identical: boolean;
  readonly instructions: number;
  /** Words that the source spells as `.raw`. */
  readonly undecoded: number;
}

export async function roundTrip(bytes: Uint8Array, check: boolean = true): Promise<RoundTrip> {
  const source = disassemble(bytes);
  const assembly = await assemble(source, { check });
  return {
    identical: Buffer.compare(assembly.bytes, bytes) === 0,
    instructions: assembly.kernels.reduce((sum, kernel) => sum + kernel.instructions.length, 0),
    undecoded: source.match(/ \.raw /g)?.length ?? 0,
  };
}
