/** The parent's side of `card.worker.ts`: asks one thing at a time, and does not wait for ever. */
import { fork, type ChildProcess } from 'node:child_process';
import { KernelError, MissingError, type WarpasError } from '../../support/errors.js';
import { resultOf, type Reply } from '../../support/workers.js';
import { locateWorker } from '../workers.js';
import { receiveValues, sendValue } from './channel.js';
import type { CardService } from './service.js';

type Method = keyof CardService;

export interface Request {
  readonly method: Method;
  readonly values: readonly unknown[];
}

type Answer = Reply<unknown> | { readonly bug: unknown };

/** In these no kernel has run yet, so a failure is the machine's. */
const STARTING: readonly Method[] = ['list', 'open'];
/** How long a process that was asked to end has to release the card. */
const GRACE_MILLISECONDS = 5000;
/** Node's timers take no more. */
const LONGEST_MILLISECONDS = 2 ** 31 - 1;

function lateness(method: Method, seconds: number): WarpasError {
  const notes = ['if it only needs longer, raise --timeout'];
  if (STARTING.includes(method)) {
    return new MissingError({ message: `the CUDA driver did not start in ${seconds} s`, notes });
  }
  return new KernelError({ message: `the kernel did not end on the GPU in ${seconds} s`, notes });
}

export class CardProcess {
  private readonly child: ChildProcess;
  private readonly ended: Promise<void>;
  /** The signal or the status that ended the process. */
  private cause?: string;
  private onEnd?: (cause: string) => void;
  private onAnswer?: (answer: Answer) => void;

  constructor() {
    const { filename, execArgv = [] } = locateWorker('host/cuda/card');
    // The driver writes what a kernel prints to standard output.
    this.child = fork(filename, [String(process.pid)], {
      execArgv,
      serialization: 'advanced',
      stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
    });
    this.ended = new Promise<string>((resolve) => {
      this.child.on('exit', (status, signal) => resolve(signal ?? `status ${status}`));
      this.child.on('error', (error) => resolve(error.message));
    }).then((cause) => {
      this.cause = cause;
      this.onEnd?.(cause);
    });
    receiveValues<Answer>(this.child, (answer) => this.onAnswer?.(answer));
  }

  /** With 0 seconds there is no limit. After a failure, the process is only fit to be stopped. */
  async ask<Name extends Method>(
    seconds: number,
    method: Name,
    ...values: Parameters<CardService[Name]>
  ): Promise<Awaited<ReturnType<CardService[Name]>>> {
    const answer = await this.exchange({ method, values }, seconds);
    if ('bug' in answer) throw answer.bug;
    return resultOf(answer) as Awaited<ReturnType<CardService[Name]>>;
  }

  /** Waits for the end, so that the card is free for the next process. */
  async stop(): Promise<void> {
    if (this.child.connected) this.child.disconnect();
    const timer = setTimeout(() => this.child.kill('SIGKILL'), GRACE_MILLISECONDS);
    await this.ended;
    clearTimeout(timer);
  }

  private exchange(request: Request, seconds: number): Promise<Answer> {
    let timer: NodeJS.Timeout | undefined;
    return new Promise<Answer>((resolve, reject) => {
      // Only the latest request listens, so that a long sweep does not keep every answer.
      this.onAnswer = resolve;
      this.onEnd = (cause) => {
        const Failure = STARTING.includes(request.method) ? MissingError : KernelError;
        reject(new Failure(`the process that runs the GPU ended with ${cause}`));
      };
      if (this.cause !== undefined) this.onEnd(this.cause);
      const giveUp = (): void => {
        this.child.kill('SIGKILL');
        reject(lateness(request.method, seconds));
      };
      if (seconds > 0) timer = setTimeout(giveUp, Math.min(1000 * seconds, LONGEST_MILLISECONDS));
      sendValue(this.child, request).catch(reject);
    }).finally(() => clearTimeout(timer));
  }
}
