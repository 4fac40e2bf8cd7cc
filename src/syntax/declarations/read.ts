/** Reads a source's directives: its chip, each kernel's header, and the cubin's plan if it has one. */
import { closest } from 'fastest-levenshtein';
import type { CubinPlan } from '../../object/cubin/plan.js';
import { cubinArch, type Cubin } from '../../object/cubin/read.js';
import { emptyKernelInfo, type KernelInfo } from '../../object/kernel-info.js';
import { kernelNamed } from '../../ir/replace.js';
import { parseArch, type Arch } from '../../target/arch.js';
import { stemOf } from '../../support/host.js';
import { InputError, type Diagnostic, type SourceLocation } from '../../support/errors.js';
import { ANNOTATIONS, readAnnotation } from './annotations.js';
import { Arguments } from './arguments.js';
import { CONTAINER_DIRECTIVES, ContainerReader } from './container.js';
import { OPENERS, opensKernel, type Directive } from './directive.js';
import { type DeclaredKernel, HEADER_DIRECTIVES, KernelHeader } from './kernel-header.js';
import { checkHeader, checkPlan } from './validate.js';

export interface DeclarationOptions {
  /** A kernel with no `.kernel` line is named after it. */
  readonly file: string;
  /** Takes the place of `.arch`. */
  readonly arch?: Arch;
  /** Picks one of several kernels, or names one that the source leaves unnamed or puts into `base`. */
  readonly kernel?: string;
  /** The cubin that the code goes into. It supplies what a kernel does not declare. */
  readonly base?: Cubin;
  /** The code goes into no cubin, so its declarations are not held to a cubin's limits. */
  readonly raw?: boolean;
}

export interface Declarations {
  /** One for each `.kernel` and `.function`. With none of those there is one, unless there is a plan. */
  readonly kernels: readonly DeclaredKernel[];
  /** The name of the one kernel to write, if not all of them. */
  readonly chosen?: string;
  readonly plan?: CubinPlan;
  readonly warnings: readonly Diagnostic[];
}

const FILE_DIRECTIVES: readonly string[] = ['arch', 'address_size'];
const ALL_DIRECTIVES = [
  ...OPENERS,
  ...FILE_DIRECTIVES,
  ...HEADER_DIRECTIVES.keys(),
  ...ANNOTATIONS,
  ...CONTAINER_DIRECTIVES,
];

/** Reads directives one by one, and keeps each one's mistake so that a run reports them all. */
class Attempts {
  readonly diagnostics: Diagnostic[] = [];

  read<Result>(directive: Directive, action: (args: Arguments) => Result): Result | undefined {
    try {
      const args = new Arguments(directive);
      const result = action(args);
      args.finish();
      return result;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      for (const each of error.diagnostics) {
        this.diagnostics.push({ ...each, location: each.location ?? directive.location });
      }
      return undefined;
    }
  }

  /** A directive that holds for the whole file. It may be repeated, but not contradicted. */
  readSetting<Value>(
    directives: readonly Directive[],
    name: string,
    action: (args: Arguments) => Value,
  ): Value | undefined {
    let setting: Value | undefined;
    for (const directive of directives.filter((each) => each.name === name)) {
      this.read(directive, (args) => {
        const value = action(args);
        if (value !== (setting ??= value))
          args.refuse(`the file has declared \`.${name}\` otherwise`);
      });
    }
    return setting;
  }

  throwErrors(): void {
    if (this.diagnostics.some(({ severity }) => severity === 'error'))
      throw new InputError(this.diagnostics);
  }
}

function readArch(
  directives: readonly Directive[],
  options: DeclarationOptions,
  attempts: Attempts,
): Arch {
  const declared = attempts.readSetting(directives, 'arch', (args) => {
    const chip = args.next('the chip');
    return parseArch(chip.kind === 'integer' ? String(chip.integer([10, 999])) : chip.text());
  });
  attempts.throwErrors();
  const ofBase = options.base && cubinArch(options.base);
  // A fatbin may list code for a family under the plain chip's name.
  if (ofBase && options.arch && ![options.arch, `${options.arch}f`].includes(ofBase)) {
    throw new InputError(
      `--arch says ${options.arch}, but the cubin to write into is for ${ofBase}`,
    );
  }
  const arch = ofBase ?? options.arch ?? declared;
  if (arch) return arch;
  throw new InputError({
    message: `${options.file} does not say which chip it is for`,
    notes: ['write a line such as `.arch sm_86`, or give --arch'],
  });
}

interface KernelPiece {
  name?: string;
  location?: SourceLocation;
  readonly header: KernelHeader;
}

function readPieces(
  directives: readonly Directive[],
  pointerBytes: 4 | 8,
  container: ContainerReader,
  attempts: Attempts,
): KernelPiece[] {
  const pieces: KernelPiece[] = [{ header: new KernelHeader(pointerBytes) }];
  const names = new Set<string>();
  let isOpened = false;
  for (const directive of directives.filter(({ name }) => !FILE_DIRECTIVES.includes(name))) {
    const { name, location } = directive;
    if (opensKernel(directive) && isOpened) pieces.push({ header: new KernelHeader(pointerBytes) });
    isOpened ||= opensKernel(directive);
    const piece = pieces[pieces.length - 1];
    attempts.read(directive, (args) => {
      if (ANNOTATIONS.includes(name)) return void readAnnotation(name, args);
      if (CONTAINER_DIRECTIVES.includes(name)) return container.read(name, args);
      const readHeader = HEADER_DIRECTIVES.get(name);
      if (readHeader) return readHeader(piece.header, args);
      if (!opensKernel(directive)) {
        args.refuse(
          `unknown directive \`.${name}\``,
          `did you mean \`.${closest(name, ALL_DIRECTIVES)}\`?`,
        );
      }
      Object.assign(piece, { name: args.next('the name').text(), location });
      if (name === 'function') piece.header.set('called', true, args);
      if (names.size === names.add(piece.name ?? '').size)
        args.refuse(`there is a kernel \`${piece.name}\` already`);
    });
  }
  return pieces;
}

function nameOf(
  piece: KernelPiece,
  isAlone: boolean,
  { file, kernel, base }: DeclarationOptions,
): string {
  if (base && isAlone && kernel !== undefined) return kernel;
  const onlyInBase = base?.kernels.length === 1 ? base.kernels[0].name : undefined;
  const fromFile = stemOf(file)
    .replace(/\W+/g, '_')
    .replace(/^(?=\d|$)/, 'kernel_');
  return piece.name ?? kernel ?? onlyInBase ?? fromFile;
}

/** The counts of the code that is being replaced say nothing about the new code. */
function inheritedInfo(base: Cubin, name: string): KernelInfo {
  const { registers, barriers, registerBudget, ...info } = kernelNamed(base, name).info;
  return info;
}

export function readDeclarations(
  directives: readonly Directive[],
  options: DeclarationOptions,
): Declarations {
  const { base, kernel: wanted } = options;
  const attempts = new Attempts();
  const arch = readArch(directives, options, attempts);
  const bits = attempts.readSetting(directives, 'address_size', (args) => {
    const size = args.next('the size');
    return size.integer([32, 64]) % 32 === 0 ? size.integer([32, 64]) : size.refuse('32 or 64');
  });
  const pointerBytes = (bits ?? (base?.elf.header.wide === false ? 32 : 64)) === 32 ? 4 : 8;
  const container = new ContainerReader(arch, pointerBytes === 8);
  const pieces = readPieces(directives, pointerBytes, container, attempts);
  attempts.throwErrors();

  const plan = container.plan();
  const named = plan ? pieces.filter(({ name }) => name !== undefined) : pieces;
  const kernels = named.map((piece): DeclaredKernel => {
    const { header, location } = piece;
    const name = nameOf(piece, named.length === 1, options);
    const isWritten = wanted === undefined || name === wanted;
    const defaults =
      base && isWritten && !plan
        ? inheritedInfo(base, name)
        : ({ ...emptyKernelInfo(arch), pointerBytes } as const);
    const info = header.infoOver(defaults);
    return {
      name,
      arch,
      info,
      verbatim: header.verbatim,
      digest: header.digest,
      operands: header.operandsOf(arch, info),
      location,
    };
  });
  if (wanted !== undefined && !kernels.some(({ name }) => name === wanted)) {
    throw new InputError(`${options.file} has no kernel \`${wanted}\``);
  }
  if (plan) attempts.diagnostics.push(...checkPlan(plan, kernels, directives));
  else if (!options.raw)
    attempts.diagnostics.push(...kernels.flatMap((each) => checkHeader(each, !!base)));
  attempts.throwErrors();
  return {
    kernels,
    chosen: kernels.length > 1 ? wanted : undefined,
    plan,
    warnings: attempts.diagnostics,
  };
}
