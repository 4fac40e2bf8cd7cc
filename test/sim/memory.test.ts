import { describe, expect, it } from 'vitest';
import { bytesOf } from '../../src/sim/launch/launch.js';
import { parseTextureFormat } from '../../src/sim/launch/texture.js';
import { formatPrintf } from '../../src/sim/printf.js';
import { faultOf, run, valuesAfter } from './harness.js';

const OWN_WORD = 'S2R R0, SR_TID.X; MOV R1, 0x4; IMAD.WIDE R2, R0, R1, c[0x0][0x160]';

describe('memory', () => {
  it('names the first thread that leaves a buffer', () => {
    const fault = faultOf('sm_75', `${OWN_WORD}; STG.E [R2], R0; EXIT`, {
      memory: new Int32Array(30),
    });
    expect(fault).toMatchObject({ kind: 'out-of-bounds', address: 0x30, thread: [30, 0, 0] });
    expect(fault.diagnostics[0].notes[1]).toBe(
      'that is offset 120 in argument 1, which has 120 bytes',
    );
  });

  it.each([
    ['LDG.E R4, [R2+-0x4]', 'out-of-bounds'],
    ['LDG R4, [R2]', 'out-of-bounds'],
    ['LDS R4, [0x100]', 'out-of-bounds'],
    ['STL [0x10], R0', 'out-of-bounds'],
    ['MOV R4, c[0x0][0x168]', 'out-of-bounds'],
    ['LDG.E.64 R4, [R2]', 'misaligned'],
    ['STS.U16 [R0], R0', 'misaligned'],
  ])('faults on %s', (line, kind) => {
    expect(faultOf('sm_75', `${OWN_WORD}; ${line}; EXIT`).kind).toBe(kind);
  });

  it('gives each thread its own local memory, under both of its addresses', () => {
    const code = `S2R R0, SR_TID.X; STL [0x4], R0; MOV R2, c[0x0][0x20]; MOV R3, c[0x0][0x24]
      LD.E R4, [R2+0x4]`;
    expect(valuesAfter('sm_75', code, 'R4', { thread: 17 })).toEqual([17]);
  });

  it('applies the atomics of a warp one after another', () => {
    const memory = new Int32Array(1);
    const code =
      'MOV R2, c[0x0][0x160]; MOV R3, c[0x0][0x164]; MOV R0, 0x3; ATOMG.E.ADD PT, R4, [R2], R0';
    expect(valuesAfter('sm_75', code, 'R4', { memory, thread: 5 })).toEqual([15]);
    expect(memory[0]).toBe(96);
  });

  it('shows an observer the lanes and addresses of each access', () => {
    const seen = [];
    const observer = ({ index, executedMask, accesses }) => {
      for (const { space, kind, addresses } of accesses)
        seen.push([index, executedMask, space, kind, addresses[2]]);
    };
    run('sm_75', 'S2R R0, SR_TID.X; ISETP.LT.AND P0, PT, R0, 0x3, PT; @P0 STS [R0.X8], R0; EXIT', {
      observer,
    });
    expect(seen).toEqual([[2, 7, 'shared', 'store', 16]]);
  });
});

describe("the driver's shared memory", () => {
  it('starts as zeros, apart from that of the kernel', () => {
    const code = `MOV R0, c[0x0][0x124]; LDS R2, [R0+0x3fc]; STS [RZ], R0; LDS R3, [R0]`;
    expect(valuesAfter('sm_86', code, 'R2 R3')).toEqual([0, 0]);
    expect(faultOf('sm_86', `${code}; LDS R4, [R0+0x400]; EXIT`).kind).toBe('out-of-bounds');
  });
});

describe('textures', () => {
  const FETCH = 'S2R R0, SR_TID.X; MOV32I R1, 0x80000001; TLD.B.LZ.P R4, R0, R1, 0x0, 1D, 0xa';
  const bound = (format, array) => ({
    textures: new Map([[1, { format: parseTextureFormat(format), bytes: bytesOf(array) }]]),
  });

  it('give the chosen channels, and zeros past the end', () => {
    const setup = bound('u32x4', Int32Array.of(0, 1, 2, 3, 4, 5, 6, 7));
    expect(valuesAfter('sm_50', FETCH, 'R4 R5', { setup, thread: 1 })).toEqual([5, 7]);
    expect(valuesAfter('sm_50', FETCH, 'R4 R5', { setup, thread: 2 })).toEqual([0, 0]);
  });

  it('read normalised integers as floats', () => {
    const setup = bound('unorm8x4', Uint8Array.of(9, 255, 9, 0));
    expect(valuesAfter('sm_50', FETCH, 'R4 R5', { setup })).toEqual([0x3f800000, 0]);
  });

  it('fault when nothing is bound', () => {
    expect(faultOf('sm_50', `${FETCH}; EXIT`).message).toMatch(
      /no texture is bound to the handle 0x80000001/,
    );
  });
});

describe('printf', () => {
  function printed(format, values) {
    const bytes = bytesOf(values);
    const bytesAt = (address, count) => new DataView(bytes.buffer, address, count);
    return formatPrintf(format, 0, { pointerBytes: 8, bytesAt, stringAt: () => 'word' }).text;
  }

  it('writes integers as C does', () => {
    const values = Int32Array.of(-5, -1, 255, 65, 7, 0, 0, 1, 0, 0);
    expect(printed('%04d %u %#X %c %-3d| %lld %6.2s 100%%', values)).toBe(
      '-005 4294967295 0XFF A 7  | 4294967296     wo 100%',
    );
  });

  it('writes floats as C does', () => {
    const values = Float64Array.of(0.125, -1.5, 12345.678, 1e-5, 100, Infinity, 2.5);
    expect(printed('%.2f %8.3f %e %g %g %f %.0f', values)).toBe(
      '0.12   -1.500 1.234568e+04 1e-05 100 inf 2',
    );
  });
});
