import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readCubin } from '../../src/object/cubin/read.js';
import { bufferArgument } from '../../src/sim/launch/launch.js';
import { decodeCode } from '../../src/encoding/code.js';
import { cuasmToCubin } from '../../src/import/cuasm.js';
import { loadProgram } from '../../src/sim/program.js';
import { simulate } from '../../src/sim/simulate.js';

const STORE = readFileSync(new URL('fixtures/store.cuasm', import.meta.url), 'utf8');

describe('.cuasm', () => {
  const bytes = cuasmToCubin(STORE, 'store.cuasm');
  const [kernel] = readCubin(bytes).kernels;

  test('relocates a variable, and reads a float written as bits', () => {
    const out = new Float32Array(1);
    simulate(loadProgram(bytes, 'k'), {
      grid: [1, 1, 1],
      block: [1, 1, 1],
      arguments: [bufferArgument(out)],
    });
    expect(out[0]).toBe(2 + 1.5);
  });

  test('reads control codes, whose barriers count from 0', () => {
    const controls = decodeCode('sm_75', kernel.code).map(({ control }) => control);
    expect(controls[4]).toEqual({
      stall: 2,
      yield: false,
      writeScoreboard: 2,
      readScoreboard: null,
      waitMask: 0,
    });
    expect(controls[5]).toMatchObject({ stall: 12, yield: true, waitMask: 0b100 });
    expect(controls[6].readScoreboard).toBe(0);
  });

  test('may have its instructions in small letters', () => {
    const small = STORE.replace(/^\s*\[B[^`\n]*/gm, (line) => line.toLowerCase());
    expect(small).toContain('ldg.e.sys r0');
    expect(cuasmToCubin(small, 'store.cuasm')).toEqual(bytes);
  });

  test('updates sizes, counts and lists from the code', () => {
    expect([kernel.symbol.size, kernel.info.registers]).toEqual([0x90, 12]);
    expect(kernel.attributes.slice(1).map(({ code, words }) => [code, ...words])).toEqual([
      [0x1c, 0x70],
      [0x31, 0x60],
    ]);
  });

  test('marks the ends of a batch of texture fetches, as ptxas does', () => {
    const fetch = (yields) =>
      `[B------:R-:W5:${yields}:S01] TLD.SCR.LZ RZ, R4, R4, 0x0, 0x5b, 1D, 0x1 ;\n`;
    const wait = '[B-----5:R-:W-:-:S01] NOP ;\n';
    const text = STORE.replace(
      '\nk:\n',
      `$&${fetch('Y')}${wait}${fetch('Y')}${fetch('-')}${fetch('Y')}`,
    );
    const [{ code }] = readCubin(cuasmToCubin(text, 'fetch.cuasm')).kernels;
    expect([0, 2, 3, 4].map((index) => code[index * 16 + 15])).toEqual([0, 0x04, 0, 0x10]);
  });

  test.each([
    [
      '[B------:R-:W2:-:S02]',
      '[B------:R-:W7:-:S02]',
      /store.cuasm:\d+:5: expected a control code/,
    ],
    ['32@lo(seed)', '32@lo(sead)', /there is no label or symbol `sead`/],
    ['.word 0x40000000', '.short 0x40000000', /does not fit in 16 bits/],
    ['FADD R0', 'FADDD R0', /store.cuasm:\d+:5: .*FADDD/],
    ['.zero 4', '.zero 99999999999', /larger than 1 GiB/],
    ['.__elf_shstrndx 1', '.__elf_shstrndx 9', /no table of section names/],
    ['.align 128', '.align 440000000', 'an alignment must be a power of two'],
  ])('refuses %s turned into %s', (from, to, message) => {
    expect(() => cuasmToCubin(STORE.replace(from, to), 'store.cuasm')).toThrow(message);
  });
});
