/** What a test tells the simulated card in warpas's GPU process, and what it hears back. */
import { readFileSync } from 'node:fs';

export const PLAN_VARIABLE = 'MOCK_CUDA_PLAN';

export interface CardPlan {
  /** One card for each. */
  readonly chips: readonly number[];
  /** By class or opcode, where the card differs from the machine description. */
  readonly latencies?: Readonly<Record<string, number>>;
  /** By the number of the launch, counted from 1 across all processes. */
  readonly mishaps?: Readonly<Record<number, 'fault' | 'hang' | 'crash' | 'wrong bit'>>;
}

export interface LogEntry {
  readonly pid: number;
  readonly event: 'start' | 'launch' | 'exit';
  readonly held?: { readonly contexts: number; readonly objects: number };
}

export function readLog(log: string): LogEntry[] {
  const lines = readFileSync(log, 'utf8').split('\n');
  return lines.slice(0, -1).map((line) => JSON.parse(line));
}
