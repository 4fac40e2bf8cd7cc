import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseArch } from '../../src/target/arch.js';
import { packControl } from '../../src/encoding/control-bits.js';
import { readControl } from '../../src/encoding/control-text.js';
import { floatFromBits, floatToBits } from '../../src/encoding/float-bits.js';
import { formatFloat } from '../../src/encoding/float-text.js';

describe('chip names', () => {
  it.each(['sm_86', 'SM86', '86', '8.6', ' Sm-86 '])('reads %s', (name) => {
    expect(parseArch(name)).toBe('sm_86');
  });

  it('tells a chip that is too new from no chip at all', () => {
    expect(() => parseArch('19.0')).toThrow(/cannot decode or encode sm_190 code yet/);
    expect(() => parseArch('ampere')).toThrow(/does not name a chip/);
  });
});

describe('control codes', () => {
  it.each([
    ['sm_50', '--:-:-:-:1', 0x7f1],
    ['sm_50', '21:1:6:Y:d', (0x21 << 11) | (0 << 8) | (5 << 5) | 0xd],
    ['sm_35', 'K:9', 0x28],
    ['sm_35', 'K:0', 0x04],
    ['sm_35', 'K:0xc2', 0xc2],
  ])('packs %s %s', (arch, text, bits) => {
    expect(packControl(arch, readControl(arch, text))).toBe(bits);
  });

  it.each([
    ['sm_50', '40:-:-:-:1'],
    ['sm_50', '--:7:-:-:1'],
    ['sm_50', 'K:9'],
    ['sm_35', '--:-:-:-:1'],
  ])('refuses %s %s', (arch, text) => {
    expect(() => readControl(arch, text)).toThrow(/not a control code/);
  });
});

describe('floats', () => {
  // The texts are C's, from printf with %.20g below 1e9 and %.20e from there.
  it.each([
    [0.5, '0.5'],
    [16777216, '16777216'],
    [2 ** 32, '4.29496729600000000000e+09'],
    [Math.fround(0.1), '0.10000000149011611938'],
    [2 ** -24, '5.9604644775390625e-08'],
    [2 ** -126, '1.175494350822287508e-38'],
    [1 + 2 ** -20, '1.0000009536743164062'],
  ])('prints %d', (value, text) => {
    expect(formatFloat({ kind: 'float', value })).toBe(text);
  });

  it('rounds to single precision as the host does', () => {
    fc.assert(
      fc.property(fc.double({ min: 1e-44, max: 3e38, noNaN: true }), (value) => {
        const [bits] = new Uint32Array(Float32Array.of(value).buffer);
        expect(floatToBits('f32', { value })).toBe(bits);
        expect(floatFromBits('f32', bits).value).toBe(Math.fround(value));
      }),
    );
  });

  it('gives every half its own bits back', () => {
    const all = Array.from({ length: 0x10000 }, (_, bits) => bits);
    expect(all.filter((bits) => floatToBits('f16', floatFromBits('f16', bits)) !== bits)).toEqual(
      [],
    );
  });
});
