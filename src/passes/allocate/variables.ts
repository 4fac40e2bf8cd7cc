/** Finds what there is to allocate: single registers, and runs that a vector operand ties together. */
import type { Kernel, NamedRegister } from '../../ir/kernel.js';
import { registerId, registerOfId } from '../../ir/register-set.js';
import { targetOf, type Arch } from '../../target/arch.js';
import { effectsOf, tiedUniforms } from '../../encoding/effects.js';
import type { Access } from '../../target/access.js';
import { FIRST_VIRTUAL, type Operation, type RegisterFile } from '../../target/operation.js';
import { InputError, type SourceLocation } from '../../support/errors.js';

export interface Variable {
  readonly file: RegisterFile;
  /** For each register of the run, the ids that live in it. Several only after coalescing. */
  readonly lanes: readonly (readonly number[])[];
  /** The first register must be `residue` more than a multiple of `alignment`. */
  readonly alignment: number;
  readonly residue: number;
  /** The `~` range of its first name, if that has one. */
  readonly pool?: readonly number[];
}

export type NamesById = ReadonlyMap<number, NamedRegister>;

/** The widest alignment that any operand needs. */
const WIDEST_ALIGNMENT = 4;

const FIRST_VIRTUAL_ID = registerId('R', FIRST_VIRTUAL);

export function isVirtual(id: number): boolean {
  return id >= FIRST_VIRTUAL_ID;
}

/** The first name of each register. */
export function namesById({ registers }: Kernel): NamesById {
  return new Map(registers.toReversed().map((each) => [registerId(each.file, each.index), each]));
}

export function nameOf(names: NamesById, id: number): string {
  const { file, index } = registerOfId(id);
  return (isVirtual(id) && names.get(id)?.name) || (file === 'CC' ? file : `${file}${index}`);
}

function alignmentOf(count: number): number {
  return Math.min(WIDEST_ALIGNMENT, 2 ** Math.ceil(Math.log2(count)));
}

interface VariableUse extends Pick<Access, 'index' | 'count'> {
  readonly file: RegisterFile;
  readonly location?: SourceLocation;
}

/**
 * Before Volta, a compare-and-swap has one field for both its values, so the second follows the
 * first. Gives the two as one vector, if this is such an instruction.
 */
export function tiedReads(arch: Arch, operation: Operation): Access[] {
  if (
    !targetOf(arch).features.tiedCompareAndSwap ||
    !operation.modifiers.some((each) => each.startsWith('CAS'))
  )
    return [];
  const [compared, stored] = effectsOf(arch, operation).reads.filter(
    ({ file, operand }) => file === 'R' && operation.operands[operand]?.kind === 'register',
  );
  return stored === undefined ? [] : [{ ...compared, count: compared.count + stored.count }];
}

/** Each distinct virtual operand, by file and then by index. */
function virtualUses({ arch, instructions }: Kernel): VariableUse[] {
  const widest = new Map<number, VariableUse>();
  const seen = new Set<Operation>();
  for (const { operation, location } of instructions) {
    if (seen.has(operation)) continue;
    seen.add(operation);
    const { reads, writes } = effectsOf(arch, operation);
    const tied = [...tiedReads(arch, operation), ...tiedUniforms(arch, operation)];
    for (const { file, index, count } of reads.concat(writes, tied)) {
      if (index < FIRST_VIRTUAL || file === 'CC') continue;
      const id = registerId(file, index);
      if (count > (widest.get(id)?.count ?? 0)) widest.set(id, { file, index, count, location });
    }
  }
  return [...widest.values()].sort((a, b) => {
    if (a.file === b.file) return a.index - b.index;
    return a.file < b.file ? -1 : 1;
  });
}

function variableFor(uses: readonly VariableUse[], names: NamesById): Variable {
  const [{ file, index: first }] = uses;
  const end = Math.max(...uses.map(({ index, count }) => index + count));
  const strictest = uses.reduce((a, b) => (alignmentOf(b.count) > alignmentOf(a.count) ? b : a));
  const alignment = alignmentOf(strictest.count);
  const clash = uses.find(
    ({ index, count }) => (index - strictest.index) % alignmentOf(count) !== 0,
  );
  if (clash) {
    const [one, other] = [clash, strictest].map(({ index }) =>
      nameOf(names, registerId(file, index)),
    );
    throw new InputError({
      message: `the vectors that start at \`${one}\` and \`${other}\` overlap, and cannot both be aligned`,
      location: clash.location,
      notes: ['a pair starts at an even register, and three or more at a multiple of 4'],
    });
  }
  const lanes = Array.from({ length: end - first }, (_, lane) => [registerId(file, first + lane)]);
  const residue = (alignment - ((strictest.index - first) % alignment)) % alignment;
  return { file, lanes, alignment, residue, pool: names.get(lanes[0][0])?.pool };
}

export function variablesOf(kernel: Kernel): Variable[] {
  const runs: VariableUse[][] = [];
  let end = 0;
  for (const use of virtualUses(kernel)) {
    const run = runs.at(-1);
    const joins = run !== undefined && run[0].file === use.file && use.index < end;
    if (joins) run.push(use);
    else runs.push([use]);
    end = Math.max(joins ? end : 0, use.index + use.count);
  }
  const names = namesById(kernel);
  return runs.map((uses) => variableFor(uses, names));
}
