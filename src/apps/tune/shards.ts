/** Splits a sweep over a cluster, and puts its results together again. */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../support/errors.js';
import { readText, withFileErrors } from '../../host/files.js';
import { plural } from '../../support/text.js';
import { parseTuningResults, ranked, type Shard, type TuningResults } from './results.js';

export const SCRIPT_NAME = 'sweep.sbatch';
const SHARD_FILE = /^shard-\d+-of-\d+\.json$/;

/** The name of a shard's files, without the extension. */
export function shardName({ number, count }: Shard): string {
  return `shard-${number}-of-${count}`;
}

/** The text as one word of a POSIX shell. */
export function shellWord(text: string): string {
  return /^[\w./:,+=-]+$/.test(text) ? text : `'${text.replaceAll("'", String.raw`'\''`)}'`;
}

export interface JobArray {
  readonly shards: number;
  /** The program and its arguments, but for `--shard` and `--threads`. */
  readonly command: readonly string[];
  readonly workingFolder: string;
  readonly needsGpu: boolean;
}

/** Text from the user appears only as quoted words of a command, never in an `#SBATCH` line. */
export function jobArrayScript({ shards, command, workingFolder, needsGpu }: JobArray): string {
  const words = command.map(shellWord).join(' ');
  return [
    '#!/bin/sh',
    '#SBATCH --job-name=warpas-tune',
    `#SBATCH --array=1-${shards}`,
    ...(needsGpu ? ['#SBATCH --gpus=1'] : []),
    '# Give sbatch the partition, time limit and CPUs. A task that is run again resumes.',
    'set -eu',
    `cd ${shellWord(workingFolder)}`,
    `exec ${words} \\`,
    `  --shard "$SLURM_ARRAY_TASK_ID/${shards}" --threads "\${SLURM_CPUS_PER_TASK:-1}"`,
    '',
  ].join('\n');
}

/** `1-3,7`, as `sbatch --array` takes it. */
function asRanges(numbers: readonly number[]): string {
  const firsts = numbers.filter((number, at) => numbers[at - 1] !== number - 1);
  const lasts = numbers.filter((number, at) => numbers[at + 1] !== number + 1);
  return firsts
    .map((first, at) => (first === lasts[at] ? first : `${first}-${lasts[at]}`))
    .join(',');
}

function isComplete({ shard, funnel, candidates }: TuningResults): boolean {
  if (shard === undefined) return false;
  const indices = candidates.map(({ index }) => index).sort((a, b) => a - b);
  const expected = Math.max(0, Math.ceil((funnel.survivors - shard.number + 1) / shard.count));
  return (
    indices.length === expected &&
    indices.every((index, at) => index === shard.number - 1 + at * shard.count)
  );
}

/** The results of the whole sweep, from the shard files in a folder. All of them must be there. */
export function mergeShards(folder: string): TuningResults {
  const names = withFileErrors('read', folder, () => readdirSync(folder));
  const paths = names
    .filter((name) => SHARD_FILE.test(name))
    .sort()
    .map((name) => join(folder, name));
  if (paths.length === 0) throw new InputError(`${folder} holds no finished shard`);
  const parts = paths.map((path) => parseTuningResults(readText(path), path));
  const [{ shard, ...whole }] = parts;
  parts.forEach((part, at) => {
    if (!isComplete(part))
      throw new InputError(`${paths[at]} does not hold the candidates of its shard`);
    if (part.fingerprint === whole.fingerprint && part.shard?.count === shard?.count) return;
    throw new InputError({
      message: `${paths[0]} and ${paths[at]} are from different sweeps`,
      notes: ['the space, the source, an option, the device or the number of shards differs'],
    });
  });
  const present = new Set(parts.map((part) => part.shard?.number));
  if (present.size < parts.length) throw new InputError(`${folder} holds a shard twice`);
  const all = Array.from({ length: shard?.count ?? 0 }, (_, at) => at + 1);
  const missing = all.filter((number) => !present.has(number));
  if (missing.length > 0) {
    const ranges = asRanges(missing);
    const script = shellWord(join(folder, SCRIPT_NAME));
    throw new InputError({
      message: `${plural(missing.length, 'shard')} of ${all.length} missing from ${folder}: ${ranges}`,
      notes: [
        names.includes(SCRIPT_NAME)
          ? `run \`sbatch --array=${ranges} ${script}\``
          : `run \`--shard ${missing[0]}/${all.length}\``,
      ],
    });
  }
  return { ...whole, candidates: ranked(parts.flatMap(({ candidates }) => candidates)) };
}
