import { expect, test } from 'vitest';
import { scratch, warpas } from '../support/cli.js';

const SOURCE = `.arch sm_50
.kernel chain
.shared 16
    S2R R0, SR_TID.X;
LOOP:
    FADD R1, R0, 1.0;
    FADD R2, R1, 1.0;
    FADD R3, R2, 1.0;
    FSETP.LT.AND P0, PT, R3, RZ, PT;
    @P0 BRA LOOP;
    STS [RZ], R3;
    EXIT;
`;
const LAUNCH = ['--grid', '1', '--block', '32'];
const LATENCIES = [3, 12];

async function report(command, path, latency, ...flags) {
  const change = ['--machine', `latencies.FADD=${latency}`];
  const { status, stdout, stderr } = await warpas(command, path, ...change, '--json', ...flags);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return JSON.parse(stdout);
}

/** The source, and the cubin that `asm` makes of it for this latency. */
async function inputsFor(latency) {
  const { file } = scratch();
  const [source, cubin] = [file('chain.sass', SOURCE), file('chain.cubin')];
  await report('asm', source, latency, '-o', cubin);
  return [source, cubin];
}

const FIGURES = {
  check: [({ findings }) => findings],
  analyze: [({ kernels }) => kernels[0].loops[0].stalls],
  explain: [({ instructions }) => instructions.slice(0, 4).map(({ control }) => control)],
  run: [({ warpInstructions }) => warpInstructions, ...LAUNCH],
  bench: [({ cycles }) => cycles, ...LAUNCH],
};

test.each(Object.keys(FIGURES))('`%s` sees source as `asm` builds it', async (command) => {
  const [figureOf, ...flags] = FIGURES[command];
  for (const latency of LATENCIES) {
    const [source, cubin] = await inputsFor(latency);
    const expected = figureOf(await report(command, cubin, latency, ...flags));
    expect(figureOf(await report(command, source, latency, ...flags))).toEqual(expected);
  }
});

test('`bench` times code for the stock chip on a slower machine', async () => {
  const [, cubin] = await inputsFor(6);
  expect((await report('bench', cubin, 12, ...LAUNCH)).cycles).toBeGreaterThan(0);
});

test('`bench` still stops at a hazard on the stock chip', async () => {
  const [, cubin] = await inputsFor(3);
  const { status, stderr } = await warpas('bench', cubin, '--backend', 'sim', ...LAUNCH);
  expect(stderr).toContain('is read before it is ready');
  expect(status).toBe(1);
});

test('`tune` times its candidates on a faster machine', async () => {
  const { file } = scratch();
  file('chain.sass', SOURCE);
  const lines = ["source 'chain.sass'", "arch 'sm_50'", 'param n in [32]', 'grid 1', 'block n'];
  const space = file('chain.tune', lines.join('\n'));
  const flags = ['--machine', 'latencies.FADD=3', '-o', file('out'), '--json'];
  const { stdout } = await warpas('tune', space, ...flags);
  expect(JSON.parse(stdout).candidates).toMatchObject([{ status: 'ok' }]);
});
