/** Spreads tasks over worker threads, whether warpas runs from source or from the bundle. */
import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { basename } from 'node:path';
import { pathToFileURL } from 'node:url';
import { InputError, KernelError, MissingError, WarpasError, type Diagnostic } from './errors.js';
import { packageFile } from './package-files.js';

/** Errors lose their class between threads, so those that users should see travel as data. */
export type Reply<Result> =
  | { readonly result: Result }
  | { readonly exitStatus: 1 | 2 | 3; readonly diagnostics: readonly Diagnostic[] };

const ERROR_CLASSES = { 1: KernelError, 2: InputError, 3: MissingError };

export function resultOf<Result>(reply: Reply<Result>): Result {
  if ('diagnostics' in reply) throw new ERROR_CLASSES[reply.exitStatus](reply.diagnostics);
  return reply.result;
}

export type TaskRunner<Task, Result> = (task: Task) => Result | Promise<Result>;

/** Makes the default export of a `*.worker.ts` file. */
export function serveTasks<Task, Result>(
  run: TaskRunner<Task, Result>,
): (task: Task) => Promise<Reply<Result>> {
  return async (task) => {
    try {
      return { result: await run(task) };
    } catch (error) {
      if (!(error instanceof WarpasError)) throw error;
      return { exitStatus: error.exitStatus, diagnostics: error.diagnostics };
    }
  };
}

export interface WorkerJob<Task, Result> {
  /** `analysis/analyze` for `src/analysis/analyze.worker.ts`. */
  readonly entry: string;
  /** Taken one at a time, as threads fall idle. Tasks and results must be plain data. */
  readonly tasks: Iterable<Task>;
  /** What the entry serves. With one thread it is called here, and no worker starts. */
  readonly run: TaskRunner<Task, Result>;
  /** Called in the order in which tasks finish. */
  readonly onResult: (result: Result, task: Task) => void;
  /** By default, one for each core. */
  readonly threads?: number;
  /** Makes each worker collect its garbage before its heap passes this size. */
  readonly heapMegabytes?: number;
}

/** The file of a `*.worker.ts` entry, and the flags that Node needs to run it. */
export function locateWorker(entry: string): { filename: string; execArgv?: string[] } {
  const fromSource = import.meta.url.endsWith('.ts');
  if (!fromSource) return { filename: packageFile('dist', `${basename(entry)}.worker.js`) };
  // A worker does not inherit the hooks that compile TypeScript.
  const api = pathToFileURL(createRequire(import.meta.url).resolve('tsx/esm/api'));
  const hooks = JSON.stringify(new URL('index.mjs', api));
  const preload = `import { register } from ${hooks}; register();`;
  return {
    filename: packageFile('src', `${entry}.worker.ts`),
    execArgv: ['--import', `data:text/javascript,${encodeURIComponent(preload)}`],
  };
}

/** Runs every task. The first that throws ends the job. */
export async function runInWorkers<Task, Result>(job: WorkerJob<Task, Result>): Promise<void> {
  const { entry, tasks, run, onResult, threads = availableParallelism(), heapMegabytes } = job;
  if (threads <= 1) {
    for (const task of tasks) onResult(await run(task), task);
    return;
  }
  const { Piscina } = await import('piscina');
  const pool = new Piscina<Task, Reply<Result>>({
    ...locateWorker(entry),
    minThreads: 0,
    maxThreads: threads,
    idleTimeout: Infinity,
    resourceLimits: { maxOldGenerationSizeMb: heapMegabytes },
  });
  const queue = tasks[Symbol.iterator]();
  async function keepOneThreadBusy(): Promise<void> {
    for (let next = queue.next(); !next.done; next = queue.next()) {
      onResult(resultOf(await pool.run(next.value)), next.value);
    }
  }
  try {
    await Promise.all(Array.from({ length: threads }, keepOneThreadBusy));
  } finally {
    await pool.destroy();
  }
}
