import { describe, expect, it } from 'vitest';
import { faultOf } from './harness.js';

/** Lines without a control code get one that stalls long enough for anything. */
function kindOf(code, arch = 'sm_50', options = {}) {
  const slow = arch === 'sm_35' ? 'K:20' : '--:-:-:Y:f';
  const lines = `MOV R0, RZ; ${code}; EXIT`.split(/[;\n]/).map((line) => line.trim());
  const coded = lines.map((line) => (line.includes(':') ? line : `${slow} ${line}`));
  return faultOf(arch, coded.join(';'), options)?.kind;
}

describe('fixed latencies', () => {
  it.each([
    ['sm_50', 6],
    ['sm_75', 4],
  ])('need their stall on %s', (arch, cycles) => {
    const code = (stall) => `--:-:-:-:${stall} FADD R1, R0, R0; FADD R2, R1, R1`;
    expect(kindOf(code(cycles), arch)).toBeUndefined();
    expect(kindOf(code(cycles - 1), arch)).toBe('stall-too-short');
  });

  it('are longer for a guard', () => {
    expect(kindOf('--:-:-:-:6 ISETP.EQ.AND P0, PT, R0, RZ, PT; @P0 MOV R1, RZ')).toBe(
      'stall-too-short',
    );
  });

  it('are not covered by a long stall that lacks the yield flag', () => {
    const code = (flag) => `--:-:-:${flag}:d ISETP.EQ.AND P0, PT, R0, RZ, PT; @P0 MOV R1, RZ`;
    expect([kindOf(code('Y')), kindOf(code('-'))]).toEqual([undefined, 'stall-too-short']);
  });

  it('run on during a wait for work that began since', () => {
    const code = (wait) =>
      `--:-:-:-:0 MOV R1, RZ; --:-:1:-:2 S2R R3, SR_TID.X; ${wait}:-:-:-:1 FADD R2, R1, R1`;
    expect([kindOf(code('01')), kindOf(code('--'))]).toEqual([undefined, 'stall-too-short']);
  });

  it('hold across a jump', () => {
    expect(kindOf('--:-:-:-:0 MOV R1, RZ; --:-:-:-:5 BRA ON; NOP; ON:; FADD R2, R1, R1')).toBe(
      'stall-too-short',
    );
  });

  it('are not held against the code when hazards are off', () => {
    expect(
      kindOf('--:-:-:-:1 MOV R1, RZ; MOV R2, R1', 'sm_50', { hazards: false }),
    ).toBeUndefined();
  });
});

describe('variable latencies', () => {
  const LOAD = '--:-:1:-:2 LDS R1, [R0]';

  it.each([
    ['a wait', `${LOAD}; 01:-:-:-:6 MOV R2, R1`, undefined],
    ['no wait, however long the stalls', `${LOAD}; NOP; NOP; NOP; MOV R2, R1`, 'missing-wait'],
    ['the wrong wait', `${LOAD}; 02:-:-:-:6 MOV R2, R1`, 'missing-wait'],
    [
      'a wait that comes too soon',
      '--:-:1:-:1 LDS R1, [R0]; 01:-:-:-:6 MOV R2, R1',
      'missing-wait',
    ],
    ['a write under the load', `${LOAD}; MOV R1, RZ`, 'missing-wait'],
    [
      'a wait on a later load',
      `--:-:-:-:1 LDS R3, [R0]; ${LOAD}; 01:-:-:-:6 MOV R2, R3`,
      undefined,
    ],
    [
      'a wait on an earlier load',
      `${LOAD}; --:-:-:-:2 LDS R3, [R0]; 01:-:-:-:6 MOV R2, R3`,
      'missing-wait',
    ],
    [
      'a wait on another queue',
      `--:-:-:-:1 MUFU.RCP R3, R0; ${LOAD}; 01:-:-:-:6 MOV R2, R3`,
      'missing-wait',
    ],
    [
      'a counted wait',
      `${LOAD}; --:-:1:-:2 LDS R3, [R0]; DEPBAR.LE SB0, 0x1; MOV R2, R1`,
      undefined,
    ],
    [
      'too weak a counted wait',
      `${LOAD}; --:-:1:-:2 LDS R3, [R0]; DEPBAR.LE SB0, 0x1; MOV R2, R3`,
      'missing-wait',
    ],
    ['an overwritten source', '--:1:-:-:2 STS [RZ], R0; MOV R0, 0x1', 'source-overwritten'],
    ['a read barrier', '--:1:-:-:2 STS [RZ], R0; 01:-:-:-:6 MOV R0, 0x1', undefined],
    [
      'a load over the source of a store',
      '--:-:-:-:1 STS [RZ], R0; --:-:1:-:2 LDS R0, [RZ]',
      undefined,
    ],
  ])('with %s', (_, code, kind) => {
    expect(kindOf(code)).toBe(kind);
  });

  it('matter only in the lanes that both instructions execute', () => {
    const split = '--:-:1:-:2 S2R R4, SR_TID.X; 01:-:-:Y:d ISETP.LT.AND P0, PT, R4, 0x8, PT';
    const code = (guard) => `${split}; --:-:1:-:2 @P0 LDS R1, [R0]; ${guard} MOV R1, RZ`;
    expect([kindOf(code('@!P0')), kindOf(code('@P0'))]).toEqual([undefined, 'missing-wait']);
  });

  it('are followed in a warp that leaves the path of the warps before it', () => {
    const split = '--:-:2:-:2 S2R R4, SR_TID.X; 02:-:-:Y:d ISETP.LT.AND P0, PT, R4, 0x40, PT';
    const code = `${split}; ${LOAD}; @P0 EXIT; MOV R2, R1`;
    const kinds = [64, 96].map((threads) => kindOf(code, 'sm_50', { threads }));
    expect(kinds).toEqual([undefined, 'missing-wait']);
  });

  it('need a TEXDEPBAR on Kepler, and nothing for other loads', () => {
    const pointer = 'MOV R2, c[0x0][0x140]; MOV R3, c[0x0][0x144]';
    expect(kindOf(`${pointer}; LD.E R1, [R2]; MOV R4, R1`, 'sm_35')).toBeUndefined();
    expect(kindOf(`${pointer}; LDG.E R1, [R2]; MOV R4, R1`, 'sm_35')).toBe('missing-wait');
    expect(
      kindOf(`${pointer}; LDG.E R1, [R2]; TEXDEPBAR 0x0; MOV R4, R1`, 'sm_35'),
    ).toBeUndefined();
  });

  it('include the copies of LDGSTS', () => {
    const copy = `ULDC.64 UR4, c[0x0][0x118]; MOV R2, c[0x0][0x160]; MOV R3, c[0x0][0x164]
      LDGSTS.E [R0], [R2.64]; --:-:1:-:2 LDGDEPBAR`;
    expect(kindOf(`${copy}; LDS R4, [R0]`, 'sm_86')).toBe('missing-wait');
    expect(kindOf(`${copy}; DEPBAR.LE SB0, 0x0; LDS R4, [R0]`, 'sm_86')).toBeUndefined();
  });
});

describe('the reuse cache', () => {
  it.each([
    ['a fresh entry', 'FADD R1, R0.reuse, RZ; FADD R2, R0, RZ', undefined],
    [
      'an entry written by its own instruction',
      'FADD R0, R0.reuse, RZ; FADD R2, R0, RZ',
      'stale-reuse',
    ],
    [
      'an entry written later',
      'FADD R1, R0.reuse, RZ; MOV32I R0, 0x1; FADD R2, R0, RZ',
      'stale-reuse',
    ],
    ['a wider read than was kept', 'FADD R1, R0.reuse, RZ; --:-:1:-:2 DADD R2, R0, RZ', undefined],
    ['a read in another slot', 'FADD R0, R0.reuse, RZ; FADD R2, RZ, R0', undefined],
    [
      'an entry that was used up',
      'FADD R1, R0.reuse, RZ; FADD R0, R0, RZ; FADD R2, R0, RZ',
      undefined,
    ],
    [
      'one newer entry',
      'FADD R0, R0.reuse, RZ; FADD R1, R4.reuse, RZ; FADD R2, R0, RZ',
      'stale-reuse',
    ],
    [
      'two newer entries',
      'FADD R0, R0.reuse, RZ; FADD R1, R4.reuse, RZ; FADD R1, R5.reuse, RZ; FADD R2, R0, RZ',
      undefined,
    ],
  ])('with %s', (_, code, kind) => {
    expect(kindOf(code)).toBe(kind);
  });
});
