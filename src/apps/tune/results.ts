/** The stored results of a sweep, or of one shard of it. */
import { z } from 'zod';
import { allArchs } from '../../target/arch.js';
import { parseJson } from '../../support/json.js';

const count = z.number().int().nonnegative();
const amount = z.number().nonnegative();
const values = z.record(z.string(), z.union([z.string(), z.number(), z.boolean()]));

const identity = {
  /** Its place among the survivors, from 0. */
  index: count,
  parameters: values,
  /** All that the assembler was given as `-D`. */
  defines: values,
};

export const CANDIDATE = z.discriminatedUnion('status', [
  z.object({
    ...identity,
    status: z.literal('ok'),
    microseconds: amount,
    gflops: amount,
    registers: count,
    sharedBytes: count,
    occupancy: amount,
    /** The assembler's first few, such as that nothing reads a parameter. */
    warnings: z.array(z.string()).optional(),
    /** The hottest, if the kernel has one. */
    loop: z
      .object({
        instructions: count,
        slots: count,
        ffma: count,
        bankConflicts: count,
        reuseHits: count,
      })
      .optional(),
  }),
  z.object({
    ...identity,
    status: z.literal('failed'),
    stage: z.enum(['assemble', 'check', 'launch', 'run', 'result', 'time']),
    message: z.string(),
  }),
]);

const RESULTS = z.object({
  version: z.literal(1),
  /** The names of the files, without their folders. */
  space: z.string(),
  source: z.string(),
  /** A digest of all that the figures depend on. The shards of one sweep have the same. */
  fingerprint: z.string(),
  arch: z.lazy(() => z.enum(allArchs())),
  /** With `sim`, times come from the timing model. */
  backend: z.enum(['sim', 'cuda']),
  device: z.string(),
  /** What the results were compared with: the space's `expect`, or the first candidate that ran. */
  reference: z.enum(['expect', 'candidate']),
  /** Each `let` and `define` that is the same at every point, and the other `-D` values. */
  constants: values,
  /** Counted from 1. Absent from the results of a whole sweep. */
  shard: z.object({ number: count.min(1), count: count.min(1).max(100_000) }).optional(),
  funnel: z.object({
    points: amount,
    /**
     * False if a range that depends on a parameter lies beyond a constraint. It is not evaluated for
     * rejected points, so `points` and `remaining` take it to have its mean length there.
     */
    exact: z.boolean(),
    stages: z.array(
      z.object({
        constraint: z.string(),
        /** The parameter in whose loop it is tested. Absent if it needs none. */
        after: z.string().optional(),
        /** How often it was tested, and how often it held. */
        tested: count,
        passed: count,
        /** The points of the whole space that are left after it. */
        remaining: amount,
      }),
    ),
    survivors: count,
  }),
  /** The fastest first, and those that failed last. */
  candidates: z.array(CANDIDATE),
});

export type TuningResults = z.infer<typeof RESULTS>;
export type Funnel = TuningResults['funnel'];
export type Shard = NonNullable<TuningResults['shard']>;
export type TuningCandidate = z.infer<typeof CANDIDATE>;
export type TimedCandidate = Extract<TuningCandidate, { status: 'ok' }>;
export type FailedCandidate = Extract<TuningCandidate, { status: 'failed' }>;

/** Equal times go by index, so the order does not depend on which finished first. */
export function ranked(candidates: readonly TuningCandidate[]): TuningCandidate[] {
  const timeOf = (each: TuningCandidate): number =>
    each.status === 'ok' ? each.microseconds : Number.MAX_VALUE;
  return candidates.toSorted((a, b) => timeOf(a) - timeOf(b) || a.index - b.index);
}

/** Those that gave the right results, the fastest first. */
export function timedCandidates({ candidates }: TuningResults): TimedCandidate[] {
  return ranked(candidates).filter((each) => each.status === 'ok');
}

export function parseTuningResults(text: string, file: string): TuningResults {
  return parseJson(RESULTS, text, file, 'a file of tuning results');
}

export function formatTuningResults(results: TuningResults): string {
  return `${JSON.stringify(RESULTS.parse(results), null, 2)}\n`;
}
