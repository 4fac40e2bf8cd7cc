/**
 * Feeds a parser damaged copies of good files. It may accept one, or refuse it with a
 * `WarpasError`. Any other exception is a bug, and so is taking long or taking much memory.
 *
 * A case depends only on the samples, the seed and its own number, so any case can be made again.
 */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { WarpasError } from '../../src/support/errors.js';
import { seededRandom } from '../../src/support/random.js';
import { mutate, pick, type InputForm } from './mutate.js';

export interface FuzzTarget {
  readonly name: string;
  readonly form: InputForm;
  /** Good inputs, made with only Node. */
  samples(): Promise<(Uint8Array | string)[]> | (Uint8Array | string)[];
  /** Keywords worth inserting into text. */
  readonly words?: readonly string[];
  /** Calls `passFirstStage` once the input's headers or its syntax have been found good. */
  run(input: Uint8Array, passFirstStage: () => void): unknown;
}

export interface Outcome {
  readonly kind: 'accepted' | 'refused' | 'fault';
  readonly passedFirstStage: boolean;
  /** The refusal's message, or what went wrong. */
  readonly detail: string;
}

const CASES_PER_SEED = 100_000_007;

/** The target's own samples, and every file of the folder. */
export async function samplesOf(target: FuzzTarget, folder?: string): Promise<Uint8Array[]> {
  const own = (await target.samples()).map((sample) => Buffer.from(sample));
  if (folder === undefined) return own;
  const names = readdirSync(folder).sort();
  return [...own, ...names.map((name) => readFileSync(join(folder, name)))];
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
  let passedFirstStage = false;
  try {
    await target.run(input, () => (passedFirstStage = true));
    return { kind: 'accepted', passedFirstStage, detail: '' };
  } catch (error) {
    if (error instanceof WarpasError) {
      return { kind: 'refused', passedFirstStage, detail: error.diagnostics[0].message };
    }
    return { kind: 'fault', passedFirstStage, detail: (error as Error).stack ?? String(error) };
  }
}
