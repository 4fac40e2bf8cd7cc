/** Does one job on every part of an input, on several threads when it is a library. */
import { host } from '../support/host.js';
import { runInWorkers, serveTasks } from '../support/workers.js';
import type { Input, InputFile, InputPart, LoadOptions } from './load-types.js';
import { openInput } from './load.js';

/** Below this much code, starting threads costs more than it saves. */
const BYTES_PER_THREAD = 8 << 20;
/** These two bound the memory that a library takes. */
const MOST_THREADS = 4;
const WORKER_HEAP_MEGABYTES = 1024;

/** An input, with what a worker needs to open it again. */
export interface OpenedInput {
  readonly input: Input;
  readonly file: InputFile;
  readonly options: LoadOptions;
}

export interface PartOptions {
  /** For a library. By default, one for each core, up to 4. */
  readonly threads?: number;
  readonly onProgress?: (doneBytes: number, totalBytes: number) => void;
}

/** Settings and results must be plain data. */
export interface PartJob<Settings, Result> extends PartOptions {
  /** The worker file, whose default export is `serveParts(work)`. */
  readonly entry: string;
  readonly work: (part: InputPart, settings: Settings) => Result;
  readonly settings: Settings;
}

interface PartTask<Settings> {
  readonly path: string;
  readonly options: LoadOptions;
  readonly settings: Settings;
  readonly part: number;
}

/** A pipe can be read only once. */
function canReopen(file: InputFile): file is string {
  return typeof file === 'string' && host.plainFile(file) !== undefined;
}

/** The results, in the order of the parts. */
export async function mapParts<Settings, Result>(
  { input, file, options }: OpenedInput,
  job: PartJob<Settings, Result>,
): Promise<Result[]> {
  const { entry, work, settings, threads = Math.min(host.cores(), MOST_THREADS) } = job;
  const { parts } = input;
  const totalBytes = parts.reduce((sum, { size }) => sum + size, 0);
  const path = canReopen(file) ? file : undefined;
  const useful = path === undefined ? 1 : Math.min(parts.length, totalBytes / BYTES_PER_THREAD);
  const results: Result[] = [];
  let doneBytes = 0;
  await runInWorkers<PartTask<Settings>, Result>({
    entry,
    tasks: parts.map((_, part) => ({ path: path ?? input.name, options, settings, part })),
    threads: Math.floor(Math.min(threads, useful)),
    heapMegabytes: WORKER_HEAP_MEGABYTES,
    run: ({ part }) => work(parts[part], settings),
    onResult: (result, { part }) => {
      results[part] = result;
      doneBytes += parts[part].size;
      job.onProgress?.(doneBytes, totalBytes);
    },
  });
  return results;
}

/** A pool serves one input, so each worker opens it once. */
export function serveParts<Settings, Result>(
  work: PartJob<Settings, Result>['work'],
): (task: PartTask<Settings>) => Promise<unknown> {
  let input: Input | undefined;
  return serveTasks(async ({ path, options, settings, part }: PartTask<Settings>) => {
    input ??= await openInput(path, options);
    return work(input.parts[part], settings);
  });
}
