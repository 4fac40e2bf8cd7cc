import { describe, expect, test } from 'vitest';
import { found } from './snippet.js';

describe.each(['sm_50', 'sm_75', 'sm_86'])('%s', (arch) => {
  const code = (first, middle, last) => {
    return [first, middle, last].map((line) => `--:-:-:-:6 ${line}`).join('\n');
  };

  test('a write between the flag and the hit makes the entry stale', () => {
    const lines = ['FFMA R0, R1.reuse, R2, R3', 'MOV R1, R5', 'FFMA R4, R1, R2, R3'];
    expect(found(arch, code(...lines))).toEqual(['stale-reuse@2']);
    expect(found(arch, code(...lines).replace('.reuse', ''))).toEqual([]);
  });

  test('the flagging instruction can make its own entry stale', () => {
    const lines = ['NOP', 'FFMA R3, R1, R2, R3.reuse', 'FFMA R4, R1, R2, R3'];
    expect(found(arch, code(...lines))).toEqual(['stale-reuse@2']);
  });

  test('another slot reads the register file', () => {
    const lines = ['FFMA R0, R1.reuse, R2, R3', 'MOV R1, R5', 'FFMA R4, R2, R1, R3'];
    expect(found(arch, code(...lines))).toEqual([]);
  });

  test('a hit without the flag ends the entry', () => {
    const lines = ['FFMA R0, R1.reuse, R2, R3', 'FFMA R1, R1, R2, R3', 'FFMA R4, R1, R2, R3'];
    expect(found(arch, code(...lines))).toEqual([]);
  });

  test('an entry survives the back edge of a loop', () => {
    const lines = ['FFMA R4, R1.reuse, R2, R3', 'MOV R1, R5', '@P0 BRA TOP'];
    expect(found(arch, `TOP:\n${code(...lines)}`)).toEqual(['stale-reuse@0']);
  });
});
