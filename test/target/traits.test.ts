import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readOperation } from '../../src/encoding/read.js';
import { opcodesOf } from '../../src/encoding/resolve.js';
import { runPasses } from '../../src/passes/pipeline.js';
import { allArchs } from '../../src/target/arch.js';
import { countedWaitOf, describe, IMPLICIT_COUNTER } from '../../src/target/describe.js';
import { machineOf } from '../../src/target/machine.js';
import { knownOpcodes, matrixShapeOf, opcodeFor, traitsOf } from '../../src/target/traits.js';
import { kernelOf } from '../ir/snippet.js';

const declarations = readFileSync('src/target/traits.ts', 'utf8');
const table = readFileSync('isa-tables/opcodes.txt', 'utf8');

test('the table has an entry for each opcode of each encoding table, and no other', () => {
  const encoded = new Set(allArchs().flatMap((arch) => [...opcodesOf(arch)]));
  expect(knownOpcodes().sort()).toEqual([...encoded].sort());
});

test('the table uses only traits and values that are declared', () => {
  const lines = table.split('\n').filter((line) => /^[.A-Z]/.test(line));
  const used = new Set(lines.flatMap((line) => line.split('|')[0].trim().split(/ +/).slice(1)));
  for (const trait of used) {
    const [name, value] = trait.replace(/^-/, '').split('=');
    expect(declarations, trait).toContain(`readonly ${name}?:`);
    if (/^[a-z]/.test(value ?? '')) expect(declarations, trait).toContain(`'${value}'`);
  }
});

test('each role belongs to exactly one opcode', () => {
  const [declared] = /type OpcodeRole =[^;]+/.exec(declarations)!;
  const held = knownOpcodes().flatMap((opcode) => traitsOf({ opcode }).role ?? []);
  expect(held.sort()).toEqual(declared.match(/(?<=')\w+(?=')/g)!.sort());
  expect(opcodeFor('textureWait')).toBe('TEXDEPBAR');
});

test('modifiers, operands and the family refine an entry', () => {
  const traits = (text, arch = 'sm_80') => describe(machineOf(arch), readOperation(text)).traits;
  expect(traits('LDG.E.STRONG.GPU R0, [R2]').volatile).toBe(true);
  expect(traits('LDG.E R0, [R2]').volatile).toBeUndefined();
  expect(traits('BAR.SYNC 0x0').convergence).toBe('block');
  expect(traits('BAR.ARV 0x0, 0x40').convergence).toBeUndefined();
  expect(traits('S2R R0, SR_CLOCKLO').pinned).toBe(true);
  expect(traits('S2R R0, SR_TID.X').pinned).toBeUndefined();
  expect(traits('LDG.E R0, [R2]', 'sm_35').readOnly).toBe(true);
  expect(traits('LDG.E R0, [R2]').readOnly).toBeUndefined();
});

test.each([
  ['DEPBAR.LE SB5, 0x1, {2,1}', { counter: 5, allowed: 1, mask: 0b110 }],
  ['DEPBAR {0}', { counter: undefined, allowed: 0, mask: 1 }],
  ['TEXDEPBAR 0x3', { counter: IMPLICIT_COUNTER, allowed: 3, mask: 0 }],
  ['WARPGROUP.DEPBAR.LE gsb0, 0x1', { counter: IMPLICIT_COUNTER, allowed: 1, mask: 0 }],
  ['WARPGROUP.ARRIVE', undefined],
  ['LDGDEPBAR', undefined],
])('the counted wait of %s', (text, wait) => {
  expect(countedWaitOf(readOperation(text))).toEqual(wait);
});

test('a matrix shape is read in both spellings', () => {
  expect(matrixShapeOf({ opcode: 'HMMA', modifiers: ['16816'] })).toEqual({ m: 16, n: 8, k: 16 });
  expect(matrixShapeOf({ opcode: 'DMMA', modifiers: ['8x8x4'] })).toEqual({ m: 8, n: 8, k: 4 });
});

test('the passes refuse an opcode with no entry', () => {
  const operation = { opcode: 'FROB', modifiers: [], operands: [] };
  const kernel = { ...kernelOf('sm_80', 'EXIT'), instructions: [{ operation }] };
  expect(() => runPasses(kernel)).toThrow('nothing says what FROB does');
});
