/** Thresholds past which `analyze` fails, for use in a project's CI. */
import { InputError } from '../support/errors.js';
import type { Pairing } from './compare.js';
import { figureNamed, type Figure, type KernelFigures } from './figures.js';
import type { KernelAnalysis, KernelSummary } from './types.js';

const CHANGE_PREFIX = 'change.';

function launchOf(kernel: KernelFigures | KernelAnalysis): KernelAnalysis['launch'] {
  return 'launch' in kernel ? kernel.launch : undefined;
}

const LAUNCH_FIGURES = new Map<string, Figure['of']>([
  ['sharedConflicts', (kernel) => launchOf(kernel)?.shared.conflicts],
  ['coalescing', (kernel) => 100 * (launchOf(kernel)?.global.efficiency ?? NaN)],
]);

export interface Limit {
  /** As the user wrote it. */
  readonly figure: string;
  readonly bound: 'max' | 'min';
  readonly limit: number;
  /** What it cannot be judged without. */
  readonly needs?: 'launch' | 'baseline';
  readonly of: Figure['of'];
}

export interface Violation extends Pick<Limit, 'figure' | 'bound' | 'limit'> {
  readonly kernel: string;
  readonly arch: string;
  readonly value: number;
}

/** Reads `loop.bankConflicts=0`, `occupancy=50%` or `change.registers=0`. */
export function parseLimit(bound: Limit['bound'], text: string): Limit {
  const match = /^\s*([\w.]+)\s*=\s*([+-]?\d+(?:\.\d+)?)%?\s*$/.exec(text);
  if (!match) {
    throw new InputError(`\`${text}\` is not a limit; write it like --${bound} bankConflicts=0`);
  }
  const stated = { figure: match[1], bound, limit: Number(match[2]) };
  const ofLaunch = LAUNCH_FIGURES.get(stated.figure);
  if (ofLaunch) return { ...stated, needs: 'launch', of: ofLaunch };
  if (!stated.figure.startsWith(CHANGE_PREFIX))
    return { ...stated, of: figureNamed(stated.figure).of };
  const { of } = figureNamed(stated.figure.slice(CHANGE_PREFIX.length));
  return { ...stated, needs: 'baseline', of };
}

function valueOf(
  { of, needs }: Limit,
  kernel: KernelSummary,
  pairing?: Pairing,
): number | undefined {
  if (needs !== 'baseline') return of(kernel);
  const older = pairing?.get(kernel);
  return older && (of(kernel) ?? 0) - (of(older) ?? 0);
}

export function findViolations(
  kernels: readonly KernelSummary[],
  limits: readonly Limit[],
  pairing?: Pairing,
): Violation[] {
  return kernels.flatMap((kernel) =>
    limits.flatMap((each) => {
      const { figure, bound, limit } = each;
      const value = valueOf(each, kernel, pairing);
      if (value === undefined || (bound === 'max' ? value <= limit : value >= limit)) return [];
      return [{ kernel: kernel.name, arch: kernel.arch, figure, bound, limit, value }];
    }),
  );
}
