import { describe, expect, test } from 'vitest';
import { finish as finishLines } from '../../passes/support.js';

const finish = (text, arch) => finishLines(text.replaceAll('; ', ';\n'), arch);

/** The cycles from the first instruction to the last. */
async function spanOf(text, arch) {
  const { controls } = await finish(text, arch);
  return controls.slice(0, -1).reduce((sum, { stall }) => sum + stall, 0);
}

function awaits(later, scoreboard) {
  return scoreboard !== null && (later.waitMask & (1 << scoreboard)) !== 0;
}

const PRODUCT = 'HMMA.16816.F32 R0, R4, R8, R0;';

describe.each(['sm_100', 'sm_103', 'sm_110', 'sm_120'])('%s', (arch) => {
  test.each([
    ['FFMA R0, R1, R2, R3; FFMA R4, R0, R2, R3;', 5],
    [`MOV R4, R20; ${PRODUCT}`, 16],
    [`${PRODUCT} ${PRODUCT}`, 29],
    [`${PRODUCT} MOV R4, R20;`, 8],
    ['UIADD3 UR4, UPT, UPT, UR5, 0x1, URZ; LDCU UR6, c[0x0][UR4];', 13],
  ])("keeps to NAK's padded figure in %s", async (text, least) => {
    expect(await spanOf(text, arch)).toBeGreaterThanOrEqual(least);
  });

  test("a pair at ptxas's distance earns no warning", async () => {
    const text = '--:-:-:-:4 FFMA R0, R1, R2, R3; --:-:-:-:4 FFMA R4, R0, R2, R3;';
    expect(await finish(text, arch)).toMatchObject({ errors: [], warnings: [] });
  });

  test('each LDCU is awaited through a signal of its own', async () => {
    const text = 'LDCU UR4, c[0x0][0x380]; LDCU UR5, c[0x0][0x384]; MOV R0, UR4; MOV R1, UR5;';
    const { controls } = await finish(text, arch);
    expect(controls[1].writeScoreboard).not.toBeNull();
    expect(awaits(controls[2], controls[0].writeScoreboard)).toBe(true);
  });
});

describe('double precision', () => {
  const INDEPENDENT = 'DFMA R0, R2, R4, R6; DFMA R8, R2, R4, R6;';

  test('has a fixed latency on sm_100', async () => {
    const { controls } = await finish('DFMA R0, R2, R4, R6; DFMA R8, R0, R4, R6;', 'sm_100');
    expect(controls[0]).toMatchObject({ stall: 9, writeScoreboard: null });
  });

  test.each(['sm_103', 'sm_110', 'sm_120'])('is padded and awaited on %s', async (arch) => {
    expect(await spanOf(INDEPENDENT, arch)).toBe(64);
    const { controls } = await finish('DFMA R0, R2, R4, R6; MOV R8, R0;', arch);
    expect(awaits(controls[1], controls[0].writeScoreboard)).toBe(true);
  });
});

describe('tensor memory', () => {
  test.each([
    'BAR.SYNC.DEFER_BLOCKING 0x0;',
    'SYNCS.ARRIVE.TRANS64.A1T0 RZ, [UR6], RZ;',
    'STTM tmem[UR4], R8;',
  ])('a load is awaited before %s', async (next) => {
    const { controls } = await finish(`LDTM R0, tmem[UR4]; ${next}`, 'sm_100a');
    expect(awaits(controls[1], controls[0].writeScoreboard)).toBe(true);
  });

  test("a store's fence is awaited before a barrier", async () => {
    const text = 'STTM tmem[UR4], R8; FENCE.VIEW.ASYNC.T; BAR.SYNC.DEFER_BLOCKING 0x0;';
    const { controls } = await finish(text, 'sm_100a');
    expect(awaits(controls[2], controls[1].writeScoreboard)).toBe(true);
  });

  test('a command reads its uniform registers late', async () => {
    const { controls } = await finish('UTCBAR [UR4], URZ; UMOV UR4, 0x1;', 'sm_100a');
    expect(awaits(controls[1], controls[0].readScoreboard)).toBe(true);
  });
});
