import { readFileSync } from 'node:fs';
import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ATTRIBUTES } from '../../../src/object/cubin/attributes.js';
import { sourceLinesOf } from '../../../src/object/cubin/lines.js';
import { readCubin } from '../../../src/object/cubin/read.js';
import { bufferArgument, scalarArgument } from '../../../src/sim/launch/launch.js';
import { decodeCode } from '../../../src/encoding/code.js';
import { loadProgram } from '../../../src/sim/program.js';
import { simulate } from '../../../src/sim/simulate.js';
import { printCubin } from '../../../src/syntax/print/source.js';
import { assemble } from '../../../src/api/assemble.js';
import {
  disassemble,
  insertNops,
  reassemble,
  roundTrip,
} from '../../../tools/measure/cubins/edits.js';
import { SAMPLE_CHIPS, SAMPLE_RESULT, sampleSource } from './sample.js';

const TALLY = readFileSync(new URL('fixtures/tally.sass', import.meta.url), 'utf8');
const TALLY_DIGEST = '27ef8ab9ad5b732294bb3207f2f1be46e11b854b7930a8667e400f0d14a6ae09';
/** Passes 5 to 1 add the step, double, do nothing, swap equal values, and add the step. */
const TALLY_RESULT = (1 + 100) * 2 + 100;

function run(bytes, name, argument) {
  const out = new Int32Array(1);
  const args = [bufferArgument(out), scalarArgument('i32', argument)];
  simulate(loadProgram(bytes, name), { grid: [1, 1, 1], block: [32, 1, 1], arguments: args });
  return out[0];
}

function kernelOf(bytes, name) {
  const cubin = readCubin(bytes);
  const kernel = cubin.kernels.find((each) => each.name === name);
  const code = decodeCode(cubin.chip, kernel.code);
  const list = (attribute) => kernel.attributes.find(({ code }) => code === attribute)?.words;
  const opcodeAt = (address) => code.find((each) => each.address === address)?.operation.opcode;
  return { cubin, kernel, code, list, opcodeAt };
}

test('a jump table that no attribute lists is found by its uniform load', async () => {
  const unlisted = TALLY.replace('.derived INDIRECT_BRANCH', '.omitted INDIRECT_BRANCH');
  const bytes = await reassemble(unlisted);
  expect(kernelOf(bytes, 'tally').list(ATTRIBUTES.INDIRECT_BRANCH_TARGETS)).toBeUndefined();
  expect(disassemble(bytes)).toContain('.targets L_00a0, L_00c0, L_00f0, L_0100');
});

describe.each(SAMPLE_CHIPS)('a kernel with a loop, a call and a jump table on %s', (arch) => {
  test('runs, and survives disasm then asm', async () => {
    const bytes = await reassemble(sampleSource(arch));
    expect(run(bytes, 'sample', 1)).toBe(SAMPLE_RESULT);
    expect(await roundTrip(bytes)).toMatchObject({ identical: true, undecoded: 0 });
  });

  test('gives the same result wherever instructions are inserted', async () => {
    const lines = disassemble(await reassemble(sampleSource(arch))).split('\n');
    const [first, last] = [
      lines.findIndex((line) => line.startsWith('.verbatim')) + 1,
      lines.findIndex((line) => line.startsWith('.elf')) - 1,
    ];
    const places = fc.array(fc.integer({ min: first, max: last }), { minLength: 1, maxLength: 9 });
    const property = fc.asyncProperty(places, async (chosen) => {
      const inserted = (index) => chosen.filter((place) => place === index).map(() => 'NOP;');
      const edited = lines.flatMap((line, index) => [...inserted(index), line]);
      const bytes = await reassemble(edited.join('\n'), false);
      expect(run(bytes, 'sample', 1)).toBe(SAMPLE_RESULT);
      const { list, opcodeAt } = kernelOf(bytes, 'sample');
      expect(list(ATTRIBUTES.EXIT_INSTR_OFFSETS).map(opcodeAt)).toEqual(['EXIT']);
    });
    await fc.assert(property, { numRuns: 12 });
  });
});

describe("the source of ptxas's cubin", () => {
  test('assembles to the bytes that ptxas wrote', async () => {
    const bytes = await reassemble(TALLY);
    expect(createHash('sha256').update(bytes).digest('hex')).toBe(TALLY_DIGEST);
    expect(run(bytes, 'tally', 5)).toBe(TALLY_RESULT);
  });

  test('keeps relocations, lists, symbols and lines on their instructions', async () => {
    const view = (bytes) => {
      const { cubin, kernel, code, list, opcodeAt } = kernelOf(bytes, 'tally');
      const lines = sourceLinesOf(cubin, kernel);
      const real = code.filter(({ operation }) => operation.opcode !== 'NOP');
      const ordinal = (address) => real.filter((each) => each.address < address).length;
      return {
        patched: cubin.relocationsIn
          .get(kernel.section)
          .map(({ offset }) => [opcodeAt(offset), ordinal(offset)]),
        cooperative: list(ATTRIBUTES.COOP_GROUP_INSTR_OFFSETS).map(ordinal),
        symbols: cubin.symbolsIn
          .get(kernel.section)
          .map(({ value, size }) => [ordinal(value), ordinal(value + size)]),
        lines: real.map(({ address }) => lines.findLast((each) => each.address <= address).line),
      };
    };
    const edited = await reassemble(insertNops(TALLY));
    expect(view(edited)).toEqual(view(await reassemble(TALLY)));
    expect(run(edited, 'tally', 5)).toBe(TALLY_RESULT);
  });

  test('counts registers, barriers and exits from the edited code', async () => {
    const edited = TALLY.replace(/^.* EXIT;.*$/m, 'MOV R57, RZ;\nBAR.SYNC 0x3;\n@!PT EXIT;\n$&');
    const name = /^\.kernel (\w+)/m.exec(TALLY)[1];
    const { cubin, kernel, list } = kernelOf(await reassemble(edited, false), name);
    expect(kernel.info).toMatchObject({ registers: 60, barriers: 4 });
    expect(cubin.elf.sections[kernel.section].info >>> 24).toBe(60);
    expect(list(ATTRIBUTES.EXIT_INSTR_OFFSETS)).toHaveLength(2);
  });

  test('gains the sections and attributes that new declarations need', async () => {
    const edited = TALLY.replace(
      '.kernel idle',
      '.kernel idle\n.shared 512\n.block 8, 4\n.param u64 p',
    );
    const { cubin, kernel } = kernelOf(await reassemble(edited), 'idle');
    expect(kernel.info).toMatchObject({
      sharedBytes: 512,
      requiredBlock: [8, 4, 1],
      parameters: [{ offset: 0, size: 8 }],
    });
    expect(
      Math.max(...cubin.elf.segments.map(({ memorySize, fileSize }) => memorySize - fileSize)),
    ).toBe(512);
  });

  test('drops the entry of a deleted instruction, and says so', async () => {
    const { bytes, warnings } = await assemble(
      TALLY.replace(/^.*\.anchor at_coop_group.*\n/gm, ''),
      { check: false },
    );
    expect(kernelOf(bytes, 'tally').list(ATTRIBUTES.COOP_GROUP_INSTR_OFFSETS)).toBeUndefined();
    expect(warnings[0].message).toMatch(/no instruction has the anchor `at_coop_group/);
  });

  test.each([
    [
      'a copied anchor',
      TALLY.replace(/^.*\.anchor at_step.*\n/m, '$&$&'),
      /at_step_\w+` names two places/,
    ],
    [
      'a misspelt label',
      TALLY.replace(/\.word L_\w+/, '.word L_gone'),
      /has no label or anchor `L_gone`/,
    ],
    [
      'another chip',
      TALLY.replace('.arch sm_75', '.arch sm_86'),
      /a cubin for sm_75, but the code is for sm_86/,
    ],
    [
      'a kernel with no section',
      TALLY.replace('.kernel idle', '.kernel other'),
      /`other` has no `.section`/,
    ],
  ])('refuses %s', async (_, source, message) => {
    await expect(reassemble(source, false)).rejects.toThrow(message);
  });

  test('gives one kernel as a cubin of its own, which also goes back in', async () => {
    const original = await reassemble(TALLY);
    const cubin = readCubin(original);
    const source = insertNops(
      printCubin(
        cubin,
        cubin.kernels.filter(({ name }) => name === 'tally'),
      ),
    );
    const alone = await reassemble(source);
    expect(readCubin(alone).kernels.map(({ name }) => name)).toEqual(['tally']);
    expect(run(alone, 'tally', 5)).toBe(TALLY_RESULT);
    const { bytes } = await assemble(source, { into: original });
    expect(run(bytes, 'tally', 5)).toBe(TALLY_RESULT);
    expect(kernelOf(bytes, 'idle').kernel.code).toEqual(kernelOf(original, 'idle').kernel.code);
  });
});

test('a hazard that the original has is a warning, until the kernel is edited', async () => {
  const hazard =
    '.arch sm_50\n--:-:1:-:2 S2R R0, SR_TID.X;\n--:-:-:-:6 MOV R1, R0;\n--:-:-:-:f EXIT;';
  const original = await reassemble(hazard, false);
  const source = disassemble(original);
  const { bytes, warnings } = await assemble(source);
  expect(bytes).toEqual(original);
  expect(warnings).toMatchObject([
    { severity: 'warning', message: expect.stringContaining('`R0` is read') },
  ]);
  await expect(assemble(source.replace('MOV R1', 'MOV R2'))).rejects.toThrow('`R0` is read');
  await expect(assemble(source.replace('.verbatim', '.registers 1\n$&'))).rejects.toThrow(
    '`R0` is read',
  );
});

describe('cubins of unusual shapes survive', () => {
  const addSymbols = (lines) => TALLY.replace(/^ *\.symbol "step".*$/m, `$&\n${lines}`);
  test.each([
    ['no program headers', TALLY.replace(/^\.segment.*\n/gm, '')],
    ['the section table first', TALLY.replace('.elf EXEC', '.elf REL sections_order=0')],
    ['sections out of order', TALLY.replace('.section ".symtab" SYMTAB', '$& order=99')],
    [
      'bytes between and after sections',
      TALLY.replace('.elf EXEC', '$& trailer="0102" sections_padding=8 sections_filler="ff"'),
    ],
    [
      'repeated and empty symbol names',
      addSymbols(
        '.symbol "step#2" OBJECT LOCAL\n.symbol "" NOTYPE LOCAL\n.symbol "#2" NOTYPE LOCAL',
      ),
    ],
    [
      'names that look like source',
      addSymbols('.symbol "\\u005b+ 1 +]\\u003cCODE>\\u0024{x} \\udcff\\u001b\\n//#" OBJECT LOCAL'),
    ],
    ['32-bit addresses', TALLY.replace('.arch sm_75', '$&\n.address_size 32')],
  ])('%s', async (_, source) => {
    const bytes = await reassemble(source);
    expect(source).not.toBe(TALLY);
    expect(Buffer.compare(bytes, await reassemble(TALLY))).not.toBe(0);
    expect((await roundTrip(bytes)).identical).toBe(true);
  });
});
