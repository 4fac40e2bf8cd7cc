import { describe, expect, it } from 'vitest';
import { decodeCode, encodeCode } from '../../src/encoding/code.js';
import { stallControl } from '../../src/target/control.js';
import { readOperation } from '../../src/encoding/read.js';

function encode(arch, text) {
  return encodeCode(arch, [{ operation: readOperation(text), control: stallControl(1) }]);
}

describe.each(['sm_75', 'sm_86', 'sm_90'])('the 6-bit uniform fields of %s', (arch) => {
  it('hold 63 for URZ, whose index is 255', () => {
    const code = encode(arch, 'UMOV UR62, URZ');
    expect([code[2], code[4]]).toEqual([62, 63]);
    expect(decodeCode(arch, code)[0].operation.operands.map(({ index }) => index)).toEqual([
      62, 255,
    ]);
  });

  it('hold 63 for URZ in an address', () => {
    const code = encode(arch, 'LDS R0, [R2+URZ+0x8]');
    expect(code[4]).toBe(63);
    expect(decodeCode(arch, code)[0].operation.operands[1].uniform.index).toBe(255);
  });

  it.each(['UR63', 'UR64', 'UR254'])('refuse %s', (name) => {
    expect(() => encode(arch, `UMOV UR4, ${name}`)).toThrow(`\`${name}\` does not fit`);
  });
});
