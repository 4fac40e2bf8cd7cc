/**
 * npx tsx tools/fuzz/fuzz.ts [TARGET…] [--seconds 600] [--seed 1] [--samples DIR] [--out DIR]
 *
 * Fuzzes each target in turn, and saves the first input of each kind of fault.
 */
import { mkdirSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { plural } from '../../src/support/text.js';
import { LIMITS, runCampaign, type Tally } from './campaign.js';
import { makeCase, samplesOf, type FuzzTarget } from './harness.js';
import { TARGETS } from './targets.js';

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    seconds: { type: 'string', default: '600' },
    seed: { type: 'string', default: '1' },
    samples: { type: 'string' },
    out: { type: 'string', default: join(tmpdir(), 'warpas-fuzz') },
  },
});
const [seed, seconds] = [Number(flags.seed), Number(flags.seconds)];
if (!Number.isInteger(seed) || !(seconds > 0)) throw new Error('--seed and --seconds take numbers');

function targetNamed(name: string): FuzzTarget {
  const target = TARGETS.find((each) => each.name === name);
  if (target) return target;
  throw new Error(`no target ${name}; there are ${TARGETS.map((each) => each.name).join(', ')}`);
}

function summarise(tally: Tally): string {
  const share = (count: number): string => `${Math.round((100 * count) / tally.cases)}%`;
  return [
    `${plural(tally.cases, 'input')} in ${Math.round(tally.seconds)} s`,
    `${share(tally.passedFirstStage)} past the first stage`,
    `${share(tally.accepted)} accepted`,
    `${plural(tally.kindsOfRefusal.size, 'kind')} of refusal`,
    `${plural(tally.faults.size, 'kind')} of fault`,
  ].join(', ');
}

async function fuzz(target: FuzzTarget): Promise<void> {
  const { samples, out } = flags;
  const module = new URL('targets.ts', import.meta.url).href;
  const campaign = { module, target: target.name, samples, seed, seconds, limits: LIMITS };
  const tally = await runCampaign(campaign);
  console.log(`${target.name}: ${summarise(tally)}`);
  for (const { number, detail } of tally.faults.values()) {
    const path = join(out, `${target.name}-${seed}-${number}`);
    mkdirSync(out, { recursive: true });
    writeFileSync(path, makeCase(target, await samplesOf(target, samples), seed, number));
    console.log(`${path}: ${detail}`);
    process.exitCode = 1;
  }
}

for (const target of positionals.length > 0 ? positionals.map(targetNamed) : TARGETS) {
  await fuzz(target);
}
