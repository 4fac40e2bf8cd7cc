import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { packageFile } from '../../../src/support/package-files.js';
import { parseTuningResults, timedCandidates } from '../../../src/apps/tune/results.js';
import { jobArrayScript } from '../../../src/apps/tune/shards.js';
import { scratch, warpas } from '../../support/cli.js';

/** Doubles 32 numbers. `pause` only wastes time, and each `fault` fails at another stage. */
const SOURCE = `.arch sm_50
.kernel twice
.param ptr x
.reg tid, value, p<0-1>
% assert(fault !== '=<b>', 'refused: ' + fault);
S2R tid, SR_TID.X;
LEA p0.CC, tid, x[0], \${fault === 'outside' ? 3 : 2};
LEA.HI.X p1, tid, x[1], RZ, 2;
LDG.E value, [p0];
% for (const i of range(pause)) emit('--:-:-:-:9 NOP;');
\${fault === 'hazard' ? '--:-:-:-:1' : ''} FMUL value, value, \${fault === 'wrong' ? 3 : 2};
\${fault === 'hazard' ? '--:-:-:-:1' : ''} STG.E [p0], value;
EXIT;
`;

function setUp({ faults = "['none']", expectation = 'expect x = i => 2 * x[i]' } = {}) {
  const { file } = scratch();
  const source = file('twice.sass', SOURCE);
  const space = file(
    'twice.tune',
    `source 'twice.sass'\narch 'sm_50'\nparam pause in [80, 0, 40]\nparam fault in ${faults}
let n = 32\nlet x = random('f32', n)\ngrid 1\nblock n\nargs x\n${expectation}`,
  );
  const folder = file('out');
  const tune = (...args) =>
    warpas('tune', space, '-o', folder, '--backend', 'sim', '--threads', '1', ...args);
  const read = (name) => readFileSync(join(folder, name), 'utf8');
  const results = () => parseTuningResults(read('results.json'), 'results.json');
  return { source, folder, tune, read, results };
}

describe('a sweep', () => {
  test('ranks by time, and records each failure with its stage', async () => {
    const { tune, read, results } = setUp({
      faults: "['=<b>', 'hazard', 'outside', 'wrong', 'none']",
    });
    const { status, stdout } = await tune();
    expect([status, stdout]).toEqual([
      0,
      expect.stringContaining('Fastest: -D pause=0 -D fault=none'),
    ]);
    expect(timedCandidates(results()).map(({ parameters }) => parameters.pause)).toEqual([
      0, 40, 80,
    ]);
    const stages = results()
      .candidates.slice(3, 7)
      .map(({ stage }) => stage);
    expect(stages).toEqual(['assemble', 'check', 'run', 'result']);
    expect(results().constants).toEqual({ n: 32 });
    expect(read('results.csv')).toContain(",'=<b>,failed,");
    expect(read('report.html')).toContain('Pruning funnel');
    expect(read('report.html')).not.toContain('=<b>');
  });

  test('with nothing expected, holds candidates to the first that runs', async () => {
    const { tune, results } = setUp({ faults: "['outside', 'none', 'wrong']", expectation: '' });
    await tune('-D', 'pause=0');
    expect(results().candidates.map(({ stage }) => stage)).toEqual([undefined, 'run', 'result']);
  });

  test('fails when no candidate is correct', async () => {
    expect((await setUp({ faults: "['wrong']" }).tune()).status).toBe(1);
  });

  test('resumes from a journal that was cut off in mid-line', async () => {
    const { tune, read, folder, results } = setUp();
    await tune();
    const [heading, first, second] = read('journal.jsonl').split('\n');
    const marked = first.replace(/"microseconds":[^,]+/, '"microseconds":12345');
    writeFileSync(join(folder, 'journal.jsonl'), [heading, marked, second.slice(0, 30)].join('\n'));
    expect((await tune()).stderr).toContain('resuming: 1 of 3 candidates done');
    expect(results().candidates.map(({ microseconds }) => microseconds === 12345)).toEqual([
      false,
      false,
      true,
    ]);
  });

  test('does not resume once the source has changed', async () => {
    const { tune, source } = setUp();
    await tune('-D', 'pause=0');
    writeFileSync(source, `${SOURCE}NOP;`);
    expect(await tune('-D', 'pause=0')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('--restart'),
    });
    expect((await tune('-D', 'pause=0', '--restart')).status).toBe(0);
  });

  test('gives the same on worker threads', async () => {
    const { tune, read } = setUp({ faults: "['none', 'wrong']" });
    await tune();
    const alone = read('results.json');
    await tune('--restart', '--threads', '2');
    expect(read('results.json')).toBe(alone);
  });
});

describe('shards', () => {
  test('merge to the results of a whole sweep, once none is missing', async () => {
    const { tune, read, folder } = setUp();
    await tune();
    const whole = read('results.json');
    rmSync(join(folder, 'results.json'));
    await tune('--shard', '3/4');
    const early = await warpas('tune', '--merge', folder);
    expect([early.status, early.stderr]).toEqual([
      2,
      expect.stringMatching(/3 shards of 4 missing.*: 1-2,4/),
    ]);
    for (const shard of ['1/4', '2/4', '4/4']) await tune('--shard', shard);
    expect((await warpas('tune', '--merge', folder)).status).toBe(0);
    expect(read('results.json')).toBe(whole);
  });

  test('of different sweeps do not merge', async () => {
    const { tune, folder } = setUp();
    await tune('--shard', '1/2');
    await tune('--shard', '2/2', '--device', 'gtx980', '--arch', 'sm_50');
    expect((await warpas('tune', '--merge', folder)).stderr).toContain('different sweeps');
  });

  test('are run by a script in which arguments stay words', () => {
    const command = ['warpas', "it's $(here)"];
    const script = jobArrayScript({ shards: 8, command, workingFolder: '/a b', needsGpu: false });
    expect(script).toContain('#SBATCH --array=1-8\n');
    expect(script).toContain(`cd '/a b'\nexec warpas 'it'\\''s $(here)' \\\n`);
  });
});

test('results saved in version 1 still open', () => {
  const text = readFileSync(
    packageFile('test', 'apps', 'tune', 'fixtures', 'results-v1.json'),
    'utf8',
  );
  const [best] = timedCandidates(parseTuningResults(text, 'results-v1.json'));
  expect(Object.keys(best.defines)).toEqual(['threads', 'width', 'loads']);
  expect(() => parseTuningResults(text.replace('"version": 1', '"version": 2'), 'x')).toThrow(
    'at version',
  );
});
