/** The expected results of a test program: its own source, compiled by g++ and run on the host. */
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { bufferArgument, bytesOf, type LaunchSetup } from '../../src/device/launch.js';
import { cachedFolder } from '../reference/packages.js';
import { PROGRAMS, type ProgramBuffer, type TestProgram } from './catalogue.js';
import { Inputs } from './inputs.js';

const HEADERS = ['host/threads.h', 'host/intrinsics.h'].map((name) => {
  return fileURLToPath(new URL(name, import.meta.url));
});
const FLAGS = '-std=c++17 -O0 -w -fwrapv -ffp-contract=off -frounding-math -fno-builtin'.split(' ');

/** The first argument of the executable names the kernel to run. */
function hostExecutable({ source, name }: TestProgram, siblings: readonly TestProgram[]): string {
  const names = siblings.filter((other) => other.source === source).map((other) => other.name);
  const cases = [...new Set([...names, name])].map((kernel) => {
    return `if (!strcmp(argv[1], "${kernel}")) host::serve([](void **v) { host::call(${kernel}, v); });`;
  });
  const files = [...HEADERS, source].map((path) => readFileSync(path, 'utf8'));
  const input = [...files, 'int main(int, char **argv) {', ...cases, '}'].join('\n');
  const digest = createHash('sha256').update(input).digest('hex').slice(0, 24);
  const folder = cachedFolder(join('host', digest), (partial) => {
    execFileSync('g++', [...FLAGS, '-x', 'c++', '-', '-o', join(partial, 'run')], { input });
  });
  return join(folder, 'run');
}

function runOnHost(executable: string, kernel: string, setup: LaunchSetup): Uint8Array {
  const parts: ArrayBufferView[] = [
    Uint32Array.of(...setup.grid, ...setup.block, setup.arguments.length),
  ];
  for (const argument of setup.arguments) {
    if (!('bytes' in argument)) throw new Error(`the host takes no ${argument.kind} argument`);
    const isBuffer = Number(argument.kind === 'buffer');
    parts.push(Uint32Array.of(isBuffer, argument.bytes.length), argument.bytes);
  }
  const input = Buffer.concat(parts.map(bytesOf));
  return execFileSync(executable, [kernel], { input, maxBuffer: 1 << 28 });
}

/** Any NaN stands for any other, since IEEE 754 leaves the payload open. */
function agrees(buffer: ProgramBuffer, actual: number, expected: number, ulps = 0): boolean {
  if (Object.is(actual, expected)) return true;
  if (ulps === 0 || buffer instanceof Int32Array || !Number.isFinite(expected)) return false;
  const [precision, smallest] = buffer instanceof Float32Array ? [23, -149] : [52, -1074];
  const exponent = Math.max(Math.floor(Math.log2(Math.abs(expected))) - precision, smallest);
  return Math.abs(actual - expected) <= ulps * 2 ** exponent;
}

export interface Trial {
  /** Fresh inputs, the same on every call. Running it fills its buffers. */
  readonly setup: LaunchSetup;
  /** After the run: one line for each element that differs from the host's. */
  differences(): string[];
}

const hostResults = new WeakMap<TestProgram, Uint8Array>();

function setupOf(program: TestProgram): { setup: LaunchSetup; buffers: ProgramBuffer[] } {
  const values = program.arguments(new Inputs());
  const { grid, block, sharedBytes } = program;
  const args = values.map((value) => ('kind' in value ? value : bufferArgument(value)));
  const buffers = values.filter((value): value is ProgramBuffer => !('kind' in value));
  return { setup: { grid, block, sharedBytes, arguments: args }, buffers };
}

function expectedBuffers(program: TestProgram, siblings: readonly TestProgram[]): ProgramBuffer[] {
  const { setup, buffers } = setupOf(program);
  const output =
    hostResults.get(program) ?? runOnHost(hostExecutable(program, siblings), program.name, setup);
  hostResults.set(program, output);
  let offset = 0;
  for (const buffer of buffers) {
    bytesOf(buffer).set(output.subarray(offset, (offset += buffer.byteLength)));
  }
  return buffers;
}

/** `siblings` are the programs that share one host executable with this one, where sources match. */
export function startTrial(
  program: TestProgram,
  siblings: readonly TestProgram[] = PROGRAMS,
): Trial {
  const { setup, buffers } = setupOf(program);
  function differences(): string[] {
    return expectedBuffers(program, siblings).flatMap((expected, which) => {
      const actual = buffers[which];
      return [...expected.keys()]
        .filter((index) => !agrees(actual, actual[index], expected[index], program.ulps))
        .map((index) => `buffer ${which}[${index}] is ${actual[index]}, not ${expected[index]}`);
    });
  }
  return { setup, differences };
}
