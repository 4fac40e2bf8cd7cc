import { describe, expect, it } from 'vitest';
import { faultOf, run, valuesAfter } from './harness.js';

const ALL = 0xffffffff;
const SPLIT = 'S2R R0, SR_TID.X; ISETP.LT.AND P0, PT, R0, 0x8, PT';
const WHO = (register) => `VOTE.ANY ${register}, PT, PT`;

describe('the reconvergence stack', () => {
  it.each([
    ['sm_50', 'SYNC'],
    ['sm_35', 'NOP.S'],
  ])('runs both sides of a branch, then joins them on %s', (arch, sync) => {
    const code = `${SPLIT}; SSY JOIN; @P0 BRA LOW; ${WHO('R1')}; ${sync}; LOW:; ${WHO('R1')}; ${sync}
      JOIN:; ${WHO('R2')}`;
    expect(valuesAfter(arch, code, 'R1 R2')).toEqual([0xff, ALL]);
    expect(valuesAfter(arch, code, 'R1 R2', { thread: 8 })).toEqual([0xffffff00, ALL]);
  });

  it('breaks and continues from within a nested region', () => {
    const code = `S2R R0, SR_TID.X; MOV R1, RZ; PBK DONE; PCNT TOP; TOP:; SSY ON
      ISETP.GE.AND P0, PT, R1, R0, PT; @P0 BRK; SYNC; ON:; IADD R1, R1, 0x1; CONT; DONE:; ${WHO('R2')}`;
    expect(valuesAfter('sm_50', code, 'R1 R2', { thread: 5 })).toEqual([5, ALL]);
  });

  it('returns from a call together', () => {
    const code = `${SPLIT}; CAL SUB; BRA OVER; SUB:; @P0 RET; RET; OVER:; ${WHO('R1')}`;
    expect(valuesAfter('sm_50', code, 'R1')).toEqual([ALL]);
  });

  it('faults on a SYNC that nothing prepared', () => {
    expect(faultOf('sm_50', 'SYNC; EXIT').kind).toBe('bad-jump');
  });
});

describe('convergence barriers', () => {
  it('join the lanes that have not left', () => {
    const code = `${SPLIT}; ISETP.EQ.AND P1, PT, R0, 0x1f, PT; BSSY B0, JOIN; @P0 BRA WAIT; @P1 EXIT
      WAIT:; BSYNC B0; JOIN:; ${WHO('R1')}`;
    expect(valuesAfter('sm_75', code, 'R1')).toEqual([0x7fffffff]);
  });

  it('do not wait for lanes that broke out', () => {
    const code = `${SPLIT}; BSSY B1, END; BSSY B0, JOIN; @P0 BREAK B0; @P0 BRA OUT; BSYNC B0
      JOIN:; ${WHO('R1')}; OUT:; BSYNC B1; ${WHO('R2')}`;
    expect(valuesAfter('sm_75', code, 'R1 R2', { thread: 9 })).toEqual([0xffffff00, ALL]);
  });

  it('give way to lanes that spin on what the waiting ones will write', () => {
    const code = `${SPLIT}; STS [RZ], RZ; BSSY B0, JOIN; @P0 BRA WAIT
      SPIN:; YIELD; LDS R1, [RZ]; ISETP.EQ.AND P1, PT, R1, RZ, PT; @P1 BRA SPIN
      WAIT:; BSYNC B0; JOIN:; MOV R2, 0x7; STS [RZ], R2`;
    expect(valuesAfter('sm_75', code, 'R1', { thread: 20, stepLimit: 1e4 })).toEqual([7]);
  });

  it('deadlock when WARPSYNC waits for lanes that are at a block barrier', () => {
    const code = `${SPLIT}; @P0 BRA LOW; BAR.SYNC 0x0; EXIT; LOW:; WARPSYNC 0xffffffff; EXIT`;
    expect(faultOf('sm_75', code).kind).toBe('deadlock');
  });
});

describe('a block', () => {
  it('passes data through a barrier, which does not wait for warps that have exited', () => {
    const code = `S2R R0, SR_TID.X; ISETP.GE.AND P0, PT, R0, 0x40, PT; @P0 EXIT; SHL R1, R0, 0x2
      STS [R1], R0; BAR.SYNC 0x0; LDS R2, [0xfc]`;
    expect(valuesAfter('sm_50', code, 'R2', { threads: 96 })).toEqual([63]);
  });

  it('deadlocks when its warps wait at different barriers', () => {
    const code = 'S2R R0, SR_TID.X; SHR R0, R0, 0x5; BAR.SYNC R0; EXIT';
    const fault = faultOf('sm_50', code, { threads: 64 });
    expect(fault.kind).toBe('deadlock');
    expect(fault.diagnostics[0].notes).toContain('barrier 1 has 1 of the 2 warps that it needs');
  });

  it('stops at the step limit, and not before', () => {
    const code =
      'MOV R0, RZ; TOP:; IADD R0, R0, 0x1; ISETP.LT.AND P0, PT, R0, 0x64, PT; @P0 BRA TOP; EXIT';
    expect(run('sm_50', code, { stepLimit: 302 }).warpInstructions).toBe(302);
    expect(faultOf('sm_50', code, { stepLimit: 301 }).kind).toBe('step-limit');
  });

  it('faults when it runs off the end of the code', () => {
    expect(faultOf('sm_86', 'NOP').message).toMatch(/no EXIT/);
  });
});
