/** The way in for every command that takes a FILE. */
import { nameNotes, shortName } from '../object/kernel-choice.js';
import { allArchs, isArch, type Arch } from '../target/arch.js';
import { sameBytes } from '../support/bytes.js';
import { InputError, type Diagnostic } from '../support/errors.js';
import { chipList, choose, noMachineCode, type UnitChoice } from './load-choice.js';
import { readContents } from './load-contents.js';
import type {
  Input,
  InputFile,
  InputPart,
  LoadedKernel,
  LoadedModule,
  LoadOptions,
} from './load-types.js';
import { holdsCode, type InputContents, type Unit } from './load-units.js';

/** Enough to show what the trouble is, without reading a whole library to say it. */
const MOST_CANDIDATES = 40;

function partOf(unit: Unit, arch: Arch, choice: UnitChoice): InputPart {
  const { name, size } = unit;
  function load(): LoadedModule {
    const code = unit.read();
    const kernels: LoadedKernel[] = [];
    const module: LoadedModule = { name, arch, kernels, bytes: code.bytes, cubin: code.cubin };
    for (const { name, decode, cubinFor } of choice.functionsOf(code)) {
      kernels.push({ name, arch, module, decode, cubinFor });
    }
    return module;
  }
  return { name, arch, size, load };
}

/** Each linked program has a cubin with nothing in it, which no one means. */
function withoutEmpty(units: readonly Unit[]): readonly Unit[] {
  return units.filter((unit) => unit.functionNames().length > 0);
}

function codeUnits(
  contents: InputContents,
  choice: UnitChoice,
  options: LoadOptions,
): readonly Unit[] {
  const code = choice.units.filter(holdsCode);
  if (options.kernel !== undefined) return code;
  const filled = withoutEmpty(code);
  if (filled.length > 0) return filled;
  const uncompiled = choice.units.filter((unit) => !holdsCode(unit));
  if (uncompiled.length > 0) throw noMachineCode(contents, uncompiled);
  return code;
}

function undecodable(
  { name }: InputContents,
  units: readonly Unit[],
): Omit<Diagnostic, 'severity'> {
  const chips = chipList(units.map(({ chip }) => chip));
  return {
    message: `${name} has code for ${chips}, which warpas cannot decode yet`,
    notes: [
      `it knows ${allArchs().join(', ')}`,
      '`warpas list` and `warpas extract` work on any chip',
    ],
  };
}

/** Finds the code that the options ask for. None of it is unpacked until a part is loaded. */
export async function openInput(file: InputFile, options: LoadOptions = {}): Promise<Input> {
  const contents = await readContents(file, options);
  const choice = choose(contents, options);
  const units = codeUnits(contents, choice, options);
  const parts = units.flatMap((unit) => (isArch(unit.chip) ? partOf(unit, unit.chip, choice) : []));
  const passedOver = units.filter(({ chip }) => !isArch(chip));
  if (parts.length === 0) throw new InputError(undecodable(contents, passedOver));
  const warnings = [...contents.warnings];
  if (passedOver.length > 0) {
    const { message } = undecodable(contents, passedOver);
    warnings.push({ severity: 'warning', message: `${message}; that code is left out` });
  }
  return { name: contents.name, kind: contents.kind, parts, warnings };
}

/** Loads one part at a time. */
export function* kernelsOf(input: Input): Generator<LoadedKernel> {
  for (const part of input.parts) yield* part.load().kernels;
}

function codeOf({ name, module }: LoadedKernel): Uint8Array | undefined {
  return module.cubin().functions.find((each) => each.name === name)?.code;
}

/** Every object that uses a template gets its own copy of the kernel. */
function areCopies(input: Input, [first, ...others]: readonly LoadedKernel[]): boolean {
  if (others.length === 0) return true;
  const code = input.kind === 'listing' ? undefined : codeOf(first);
  return others.every((other) => {
    const otherCode = code && other.module !== first.module && codeOf(other);
    return otherCode && sameBytes(code, otherCode);
  });
}

/** The kernel that a command such as `run` is to work on, or a message that says how to pick it. */
export function onlyKernel(input: Input): LoadedKernel {
  const candidates: LoadedKernel[] = [];
  const names = new Set<string>();
  for (const kernel of kernelsOf(input)) {
    names.add(kernel.name);
    if (candidates.push(kernel) > MOST_CANDIDATES && names.size > 1) break;
  }
  if (candidates.length === 0) throw new InputError(`${input.name} holds no kernel`);
  if (names.size > 1) {
    const message = `more than one kernel of ${input.name} fits; choose one with -k`;
    throw new InputError({ message, notes: nameNotes([...names]) });
  }
  const [first] = candidates;
  const subject = `${input.name} has \`${shortName(first.name)}\``;
  if (candidates.some(({ arch }) => arch !== first.arch)) {
    const chips = chipList(candidates.map(({ arch }) => arch));
    throw new InputError(`${subject} for ${chips}; choose one with --arch`);
  }
  if (areCopies(input, candidates)) return first;
  throw new InputError({
    message: `${subject} more than once`,
    notes: [
      `it is in ${candidates.map(({ module }) => module.name).join(', ')}`,
      'give a file with only the one that you mean; `warpas extract` writes each cubin out',
    ],
  });
}
