/** Names that the author has placed, where something else may overwrite them. */
import { spareRegister, survivesCalls } from '../ir/calling-convention.js';
import { controlFlowOf } from '../ir/control-flow.js';
import type { Kernel, NamedRegister } from '../ir/kernel.js';
import { Liveness } from '../ir/liveness.js';
import { registerId } from '../ir/register-set.js';
import { AT_ENTRY, covers, ValueFlow } from '../ir/value-flow.js';
import { effectsOf } from '../encoding/effects.js';
import { FIRST_VIRTUAL } from '../target/operation.js';
import type { Diagnostic } from '../support/errors.js';
import type { ReadOperations } from './operations.js';

type Meanings = readonly ReadOperations[];

function adviceFor(kernel: Kernel, { name, file }: NamedRegister): string[] {
  const spare = spareRegister(kernel, file);
  return spare === undefined ? [] : [`${file}${spare} is free for \`${name}\``];
}

function placeOf({ instructions }: Kernel, at: number): string {
  const { operation, location } = instructions[at];
  return `${operation.opcode} at line ${location?.line}`;
}

function usesName(kernel: Kernel, meanings: Meanings, at: number, named: NamedRegister): boolean {
  const { reads, writes } = effectsOf(kernel.arch, kernel.instructions[at].operation);
  return [...reads, ...writes].some((access) => {
    const byNumber = meanings[at].numbered.includes(registerId(access.file, access.index));
    return covers(access, named) && !byNumber;
  });
}

/** A value is written under one spelling, replaced under the other, and then read under the first. */
function findClash(
  kernel: Kernel,
  meanings: Meanings,
  values: ValueFlow,
  named: NamedRegister,
): Diagnostic[] {
  const byName = (at: number): boolean => usesName(kernel, meanings, at, named);
  const [writers, readers] = [values.allWriters(named), values.allReaders(named)];
  if (writers.every(byName) || !writers.some(byName)) return [];
  for (const reader of readers) {
    const isOwn = (at: number): boolean => byName(at) === byName(reader);
    const intruder = values.writersBefore(reader, named).find((writer) => {
      if (writer === AT_ENTRY || isOwn(writer)) return false;
      return replacesOwnValue(values, writer, named, isOwn);
    });
    if (intruder === undefined) continue;
    const plain = `${named.file}${named.index}`;
    const message = `\`${named.name}\` is in ${plain}, which the kernel also uses by number`;
    const cause = `${placeOf(kernel, intruder)} overwrites the value that ${placeOf(kernel, reader)} reads`;
    const notes = [cause, ...adviceFor(kernel, named)];
    const { location } = kernel.instructions[intruder];
    return [{ severity: 'warning', message, location, notes }];
  }
  return [];
}

/** Looks back through a run of foreign writes, for one that discards a value of the other spelling. */
function replacesOwnValue(
  values: ValueFlow,
  last: number,
  named: NamedRegister,
  isOwn: (at: number) => boolean,
): boolean {
  const foreign = new Set([last]);
  for (const at of foreign) {
    const earlier = values.writersBefore(at, named).filter((writer) => writer !== AT_ENTRY);
    const updates = values.allReaders(named).includes(at);
    if (!updates && earlier.some(isOwn)) return true;
    for (const writer of earlier) if (!isOwn(writer)) foreign.add(writer);
  }
  return false;
}

function findClashes(kernel: Kernel, meanings: Meanings): Diagnostic[] {
  const fixed = kernel.registers.filter(({ index }) => index < FIRST_VIRTUAL);
  if (fixed.length === 0 || meanings.every(({ numbered }) => numbered.length === 0)) return [];
  const values = new ValueFlow(kernel);
  return fixed.flatMap((named) => findClash(kernel, meanings, values, named));
}

/** The callee's results come back in these, so reading one afterwards is what the author means. */
const RESULT_REGISTERS = [4, 5];

function findCallVictims(kernel: Kernel, meanings: Meanings): Diagnostic[] {
  const exposed = kernel.registers.filter(({ file, index, pool }) => {
    const places = index < FIRST_VIRTUAL ? [index] : (pool ?? []);
    return places.some((place) => !survivesCalls(kernel.arch, { file, index: place }));
  });
  if (exposed.length === 0) return [];
  const { blocks, order } = controlFlowOf(kernel);
  const calls = order.filter((block) => blocks[block].transfer?.kind === 'opaque-call');
  if (calls.length === 0) return [];
  const [liveness, values] = [new Liveness(kernel), new ValueFlow(kernel)];
  return calls.flatMap((block) => {
    const [call, live] = [blocks[block].end - 1, liveness.liveOut(block)];
    const victims = exposed.filter((named) => {
      if (!live.has(registerId(named.file, named.index))) return false;
      return values.readersAfter(call, named).some((at) => usesName(kernel, meanings, at, named));
    });
    return victims.map((named): Diagnostic => {
      const message = `\`${named.name}\` lives across the ${placeOf(kernel, call)}, which may overwrite it`;
      const isResult = named.file === 'R' && RESULT_REGISTERS.includes(named.index);
      const notes = [
        ...(named.file.endsWith('P') ? ['a call keeps no predicate'] : adviceFor(kernel, named)),
        ...(isResult ? ["to read the call's result, write the register's number"] : []),
      ];
      return { severity: 'warning', message, location: named.location, notes };
    });
  });
}

/** `meanings` has an entry for each instruction. */
export function findOverwrittenNames(kernel: Kernel, meanings: Meanings): Diagnostic[] {
  return [...findClashes(kernel, meanings), ...findCallVictims(kernel, meanings)];
}
