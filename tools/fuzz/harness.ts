/**
 * Feeds a parser damaged copies of good files. It may accept one, or refuse it with a
 * `WarpasError`. Any other exception is a bug, and so is taking long.
 *
 * A case depends only on the samples, the seed and its own number, so any case can be made again.
 */
import { readdirSync } from 'node:fs';
import { WarpasError } from '../../src/support/errors.js';
import { seededRandom } from '../../src/support/random.js';
import { mutate, pick, type InputForm } from './mutate.js';

/** Each file of `targets/` exports a list of these, named `targets`. */
export interface FuzzTarget {
  readonly name: string;
  readonly form: InputForm;
  /** Good inputs, made with only Node. */
  samples(): Promise<(Uint8Array | string)[]> | (Uint8Array | string)[];
  /** Keywords worth inserting into text. */
  readonly words?: readonly string[];
  run(input: Uint8Array): unknown;
}

export type Outcome =
  { readonly kind: 'accepted' | 'refused' } | { readonly kind: 'crashed'; readonly detail: string };

const CASES_PER_SEED = 1_000_003;

export async function allTargets(): Promise<FuzzTarget[]> {
  const files = readdirSync(new URL('targets', import.meta.url)).sort();
  const modules = await Promise.all(
    files.map((file) => import(`./targets/${file.replace(/\.ts$/, '')}.ts`)),
  );
  return modules.flatMap((module) => module.targets);
}

export async function samplesOf(target: FuzzTarget): Promise<Uint8Array[]> {
  const samples = await target.samples();
  return samples.map((sample) => (typeof sample === 'string' ? Buffer.from(sample) : sample));
}

export function makeCase(
  target: FuzzTarget,
  samples: readonly Uint8Array[],
  seed: number,
  number: number,
): Uint8Array {
  const random = seededRandom(seed * CASES_PER_SEED + number);
  return mutate(pick(random, samples), target.form, random, target.words);
}

export async function runCase(target: FuzzTarget, input: Uint8Array): Promise<Outcome> {
  try {
    await target.run(input);
    return { kind: 'accepted' };
  } catch (error) {
    if (error instanceof WarpasError) return { kind: 'refused' };
    return { kind: 'crashed', detail: (error as Error).stack ?? String(error) };
  }
}
