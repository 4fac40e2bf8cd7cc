import { expect, test } from 'vitest';
import { Liveness } from '../../src/ir/liveness.js';
import { registerId, registerOfId } from '../../src/ir/register-set.js';
import { kernelOf } from './snippet.js';

const pressureOf = (text) => [...new Liveness(kernelOf('sm_75', text)).pressure()];

test('a value lives from its write to its last read, and a vector counts in full', () => {
  const text =
    'MOV R0, RZ\nLDS.128 R4, [R0]\nFADD R1, R4, R5\nFFMA R1, R6, R7, R1\nSTS [R0], R1\nEXIT';
  expect(pressureOf(text)).toEqual([1, 5, 4, 2, 0, 0]);
});

test('a value that the next pass reads lives all round a loop', () => {
  const text = 'MOV R0, RZ\nTOP:\nMOV R1, R0\nSTS [RZ], R1\n@P0 BRA TOP\nEXIT';
  expect(pressureOf(text)).toEqual([1, 2, 1, 1, 0]);
});

test('a guarded write ends no earlier life, but may begin one', () => {
  expect(pressureOf('MOV R0, RZ\n@P0 MOV R0, 0x1\nSTS [RZ], R0\nEXIT')).toEqual([1, 1, 0, 0]);
  expect(pressureOf('NOP\n@P0 MOV R0, 0x1\n@P0 STS [RZ], R0\nEXIT')).toEqual([0, 1, 0, 0]);
});

test('each register, allocated or not, has an id of its own', () => {
  const registers = ['R', 'UR', 'P', 'UP'].flatMap((file) =>
    [0, 6, 256, 999].map((index) => ({ file, index })),
  );
  const all = [...registers, { file: 'B', index: 15 }, { file: 'CC', index: 0 }];
  expect(all.map(({ file, index }) => registerOfId(registerId(file, index)))).toEqual(all);
});
