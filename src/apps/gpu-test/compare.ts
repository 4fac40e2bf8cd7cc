/** Runs the same launches on two devices, and compares what they leave in memory, bit for bit. */
import type { KernelArgument, Launch } from '../../sim/launch/launch.js';
import { WORD_BYTES, type Arch } from '../../target/arch.js';
import { InputError, KernelError } from '../../support/errors.js';
import { seededRandom } from '../../support/random.js';
import { hex, plural } from '../../support/text.js';
import type { AnyDevice } from '../../api/launch/backend.js';

export interface TestCase {
  readonly name: string;
  /** Of a random kernel. */
  readonly seed?: number;
  /** Assembles the kernel, and makes its data. */
  prepare(): Promise<Launch>;
}

/** Some of our kernels, for one chip. None, if they are not for that chip. */
export type TestSuite = (arch: Arch) => TestCase[];

export type DeviceComparison = Pick<TestCase, 'name' | 'seed'> &
  ({ readonly agrees: true } | { readonly agrees: false; readonly reason: string });

/** Data for a test case, between -1 and 1. */
export function randomFloats(length: number, seed: number): Float32Array {
  const random = seededRandom(seed);
  return Float32Array.from({ length }, () => 2 * random() - 1);
}

/** Arguments that shared an array still share one. */
function withOwnBuffers(launch: Launch): Launch {
  const copies = new Map<Uint8Array, Uint8Array>();
  const copied = launch.arguments.map((argument): KernelArgument => {
    if (argument.kind !== 'buffer') return argument;
    const bytes = copies.get(argument.bytes) ?? new Uint8Array(argument.bytes);
    copies.set(argument.bytes, bytes);
    return { ...argument, bytes };
  });
  return { ...launch, arguments: copied };
}

function wordAt(bytes: Uint8Array, offset: number): number {
  return bytes
    .subarray(offset, offset + WORD_BYTES)
    .reduceRight((sum, byte) => sum * 256 + byte, 0);
}

function describeDifference(found: Uint8Array, expected: Uint8Array): string | undefined {
  const offsets: number[] = [];
  for (let offset = 0; offset < found.length; offset += WORD_BYTES) {
    if (wordAt(found, offset) !== wordAt(expected, offset)) offsets.push(offset);
  }
  if (offsets.length === 0) return undefined;
  const [first] = offsets;
  const values = `${hex(wordAt(found, first))}, not ${hex(wordAt(expected, first))}`;
  return `differs in ${plural(offsets.length, 'word')}; at byte ${first} it has ${values}`;
}

function firstDifference(found: Launch, expected: Launch): string | undefined {
  for (const [position, argument] of found.arguments.entries()) {
    const other = expected.arguments[position];
    if (argument.kind !== 'buffer' || other.kind !== 'buffer') continue;
    const difference = describeDifference(argument.bytes, other.bytes);
    if (difference) return `${argument.name ?? `argument ${position + 1}`} ${difference}`;
  }
  return undefined;
}

/** A kernel that faults or is refused is a result. Trouble with the machine ends the whole test. */
async function failureOn(device: AnyDevice, launch: Launch): Promise<string | undefined> {
  try {
    await device.run(launch);
    return undefined;
  } catch (error) {
    if (!(error instanceof KernelError || error instanceof InputError)) throw error;
    const notes = error.diagnostics.flatMap((diagnostic) => diagnostic.notes ?? []);
    return [`${device.name}: ${error.message}`, ...notes].join('; ');
  }
}

export async function compareDevices(
  device: AnyDevice,
  reference: AnyDevice,
  { prepare, ...identity }: TestCase,
): Promise<DeviceComparison> {
  let expected: Launch;
  try {
    expected = await prepare();
  } catch (error) {
    if (!(error instanceof KernelError)) throw error;
    return { ...identity, agrees: false, reason: `warpas's own check fails: ${error.message}` };
  }
  const found = withOwnBuffers(expected);
  const reason =
    (await failureOn(reference, expected)) ??
    (await failureOn(device, found)) ??
    firstDifference(found, expected);
  return reason === undefined
    ? { ...identity, agrees: true }
    : { ...identity, agrees: false, reason };
}
