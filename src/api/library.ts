/**
 * The functions behind `index.ts`. Each takes and gives plain data with types of its own, so that the
 * stages inside can change without breaking a program that calls them.
 */
import { analyzeKernel } from '../analysis/kernel.js';
import { checkKernel } from '../verify/check.js';
import { bytesOf, type KernelArgument, type LaunchSetup } from '../sim/launch/launch.js';
import { parseTextureFormat } from '../sim/launch/texture.js';
import { parseArch } from '../target/arch.js';
import { openDevice } from './launch/backend.js';
import type { Diagnostic } from '../support/errors.js';
import { normaliseText } from '../support/text.js';
import { assemble as assembleSource } from './assemble.js';
import { disassembleModule } from './disassemble.js';
import type { Input } from './load-types.js';
import { kernelsOf, onlyKernel, openInput } from './load.js';

/** A path, or the contents of any file that the commands take. */
export type Code = string | Uint8Array;

/** As `--arch` and `-k`. */
export interface Selection {
  readonly arch?: string;
  readonly kernel?: string;
}

export interface AssembleOptions extends Selection {
  /** The source's path, for messages and for finding includes. */
  readonly file?: string;
  readonly defines?: Readonly<Record<string, string | number | boolean>>;
  readonly includeFolders?: readonly string[];
  readonly allowPerl?: boolean;
  readonly reuse?: boolean;
  readonly check?: boolean;
  readonly raw?: boolean;
  readonly into?: Uint8Array;
}

export interface Assembled {
  readonly bytes: Uint8Array;
  readonly warnings: readonly Diagnostic[];
}

export interface DisassembleOptions extends Selection {
  readonly format?: 'source' | 'nvdisasm';
}

export interface LoopFigures {
  readonly start: number;
  readonly end: number;
  readonly instructions: number;
  readonly slots: number;
  readonly stalls: number;
  readonly ffma: number;
  readonly ffmaBankConflicts: number;
  readonly ffmaReuseHits: number;
}

export interface KernelFigures {
  readonly name: string;
  readonly arch: string;
  readonly registers: number;
  readonly sharedBytes: number;
  readonly instructions: number;
  readonly undecoded: number;
  readonly bankConflicts: number;
  /** The hottest first. */
  readonly loops: readonly LoopFigures[];
}

export interface Hazard extends Diagnostic {
  readonly kernel: string;
  readonly address: number;
  readonly kind: string;
}

export interface RunOptions extends Selection, LaunchSetup {
  readonly backend?: 'auto' | 'sim' | 'cuda';
  readonly stepLimit?: number;
  /** Seconds that the kernel may take on a GPU: 60 unless given, and 0 for no limit. */
  readonly timeout?: number;
}

export interface RunOutcome {
  readonly backend: 'sim' | 'cuda';
  /** `simulator`, or the name of the card. */
  readonly device: string;
}

function open(code: Code, { arch, kernel }: Selection): Promise<Input> {
  const file = typeof code === 'string' ? code : { name: 'the input', bytes: code };
  return openInput(file, { arch, kernel });
}

/** Source text to a cubin, as `warpas asm`. */
export async function assemble(source: string, options: AssembleOptions = {}): Promise<Assembled> {
  const arch = options.arch === undefined ? undefined : parseArch(options.arch);
  const { bytes, warnings } = await assembleSource(normaliseText(source), { ...options, arch });
  return { bytes, warnings };
}

/** Code to text, as `warpas disasm`. */
export async function disassemble(code: Code, options: DisassembleOptions = {}): Promise<string> {
  const { format = 'source', kernel } = options;
  const input = await open(code, options);
  const pieces = input.parts.flatMap((part) => {
    return [...disassembleModule(input, part.load(), format, kernel !== undefined)];
  });
  return pieces.join('');
}

/** The counted figures of each kernel and loop, as `warpas analyze`. */
export async function analyze(code: Code, selection: Selection = {}): Promise<KernelFigures[]> {
  const input = await open(code, selection);
  return Array.from(kernelsOf(input), (kernel) => analyzeKernel(kernel.decode()));
}

/** Every hazard in each kernel, as `warpas check`. */
export async function check(code: Code, selection: Selection = {}): Promise<Hazard[]> {
  const input = await open(code, selection);
  const fragment = input.kind === 'listing';
  return Array.from(kernelsOf(input), (each) => checkKernel(each.decode(), { fragment })).flat();
}

/** Runs one kernel, as `warpas run`, and leaves its results in the arrays of its buffer arguments. */
export async function run(code: Code, options: RunOptions): Promise<RunOutcome> {
  const { backend = 'auto', stepLimit, timeout } = options;
  const kernel = onlyKernel(await open(code, options));
  const source = kernel.decode();
  const { pointerBytes } = source.info;
  const device = await openDevice(backend, kernel.arch, {
    source,
    pointerBytes,
    stepLimit,
    timeout,
  });
  try {
    await device.run({ ...options, cubin: kernel.cubinFor(options), kernel: kernel.name });
    return { backend: device.backend, device: device.name };
  } finally {
    await device.close();
  }
}

/** A texture object over a typed array, in a format such as `f32x4`. */
export function textureArgument(format: string, texels: ArrayBufferView): KernelArgument {
  return {
    kind: 'texture',
    texture: { format: parseTextureFormat(format), bytes: bytesOf(texels) },
  };
}
