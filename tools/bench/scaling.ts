/** How time and memory grow, from a usual kernel to one of ten times its length. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeTiming, timeWarpas } from './process.js';
import { SHAPES, unrolledProduct } from './scaling-kernels.js';
import { costsOfStages, type Cost } from './stages.js';

const USUAL_LINES = 8;
const FACTOR = 10;
/** The cheapest round counts, so that compiling the JavaScript hides no growth. */
const ROUNDS = 2;

type Costs = Map<string, Cost>;

function combine(all: readonly Costs[], pick: (values: number[]) => number): Costs {
  return new Map(
    [...all[0].keys()].map((stage) => {
      const costs = all.flatMap((each) => each.get(stage) ?? []);
      const seconds = pick(costs.map((cost) => cost.seconds));
      return [stage, { seconds, megabytes: pick(costs.map((cost) => cost.megabytes)) }];
    }),
  );
}

/** Ten short runs pay for as many garbage collections as one long one. A single one may meet none. */
async function meanCosts(source: string, runs: number): Promise<Costs> {
  const all: Costs[] = [];
  while (all.length < runs) all.push(await costsOfStages(source));
  return combine(all, (values) => values.reduce((sum, value) => sum + value) / runs);
}

function describeGrowth(usual: number, large: number, unit: string): string {
  const [from, to] = [usual, large].map((value) => value.toFixed(1).padStart(7));
  return `${from} to ${to} ${unit} (${(large / usual).toFixed(1).padStart(4)} times)`;
}

async function* stageGrowth(usualSource: string, largeSource: string): AsyncGenerator<string> {
  const usualRounds: Costs[] = [];
  const largeRounds: Costs[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    usualRounds.push(await meanCosts(usualSource, FACTOR));
    largeRounds.push(await meanCosts(largeSource, 1));
  }
  const least = (values: number[]): number => Math.min(...values);
  const large = combine(largeRounds, least);
  for (const [stage, usual] of combine(usualRounds, least)) {
    const { seconds, megabytes } = large.get(stage) ?? usual;
    const time = describeGrowth(1000 * usual.seconds, 1000 * seconds, 'ms');
    const memory = describeGrowth(usual.megabytes, megabytes, 'MB allocated');
    yield `  ${stage.padEnd(14)} ${time} ${memory}`;
  }
}

function wholeProcess(source: string, folder: string): string {
  const [file, cubin] = ['kernel.sass', 'kernel.cubin'].map((name) => join(folder, name));
  writeFileSync(file, source);
  return describeTiming(timeWarpas(['asm', file, '-o', cubin], 1));
}

export async function* scaling(folder: string): AsyncGenerator<string> {
  for (const shape of SHAPES) {
    const [usual, large] = [1, FACTOR].map((times) => unrolledProduct(shape, times * USUAL_LINES));
    yield `${shape.title}, at 1 and ${FACTOR} times the length`;
    yield* stageGrowth(usual, large);
    yield `  the asm command: ${wholeProcess(usual, folder)} to ${wholeProcess(large, folder)}`;
  }
}
