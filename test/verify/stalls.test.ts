import { expect, test } from 'vitest';
import { findingsOf, found } from './snippet.js';

const control = (stall) => `--:-:-:Y:${stall.toString(16)}`;

test.each([
  ['sm_50', 'FADD R0, R1, R2', 'FMUL R3, R0, R0', 6],
  ['sm_50', 'IADD R0, R1, R2', 'LDG R3, [R0]', 2],
  ['sm_50', 'ISETP.LT.AND P0, PT, R1, R2, PT', '@P0 MOV R3, R4', 13],
  ['sm_61', 'IADD R0.CC, R1, R2', 'IADD.X R3, R4, R5', 6],
  ['sm_70', 'FADD R0, R1, R2', 'FMUL R3, R0, R0', 4],
  ['sm_75', 'IADD3 R0, R1, R2, RZ', 'FMUL R3, R0, R0', 5],
  ['sm_75', 'ISETP.LT.AND P0, PT, R1, R2, PT', '@P0 MOV R3, R4', 12],
  ['sm_86', 'ISETP.LT.AND P0, PT, R1, R2, PT', '@P0 MOV R3, R4', 13],
  ['sm_86', 'ISETP.LT.AND P0, PT, R1, R2, PT', 'SEL R3, R4, R5, P0', 4],
  ['sm_86', 'IMAD.WIDE R0, R4, R5, R6', 'IADD3 R3, R1, R2, RZ', 5],
  ['sm_90', 'IMAD.WIDE R0, R4, R5, R6', 'IMAD.WIDE R8, R0, R2, R6', 4],
  ['sm_90', 'UIADD3 UR4, UR5, UR6, URZ', 'IADD3 R3, R1, UR4, RZ', 6],
])('%s: `%s` then `%s` needs exactly %i cycles', (arch, producer, consumer, cycles) => {
  const code = (stall) => `${control(stall)} ${producer}\n${control(1)} ${consumer}`;
  expect(found(arch, code(cycles))).toEqual([]);
  expect(found(arch, code(cycles - 1))).toEqual(['short-stall@1']);
});

test("the latency of Volta's matrix product goes by the type of its result", () => {
  const code = (types) =>
    `--:-:1:Y:a HMMA.884.${types}.STEP0 R0, R4.ROW, R6.COL, R8\n01:-:-:Y:1 FADD R3, R0, R0`;
  expect(found('sm_70', code('F32.F16'))).toEqual([]);
  expect(found('sm_70', code('F16.F16'))).toEqual(['short-stall@1']);
});

test('Kepler needs stalls for arithmetic, but scoreboards its loads itself', () => {
  expect(found('sm_35', 'K:9 FADD R0, R1, R2\nK:1 FMUL R3, R0, R0')).toEqual([]);
  expect(found('sm_35', 'K:8 FADD R0, R1, R2\nK:1 FMUL R3, R0, R0')).toEqual(['?short-stall@1']);
  expect(found('sm_35', 'K:2 LDS R0, [R1]\nK:1 FMUL R3, R0, R0')).toEqual([]);
});

test('the finding names the producer, the shortfall and the stall to write', () => {
  const [finding] = findingsOf(
    'sm_50',
    `--:-:-:-:1 FADD R0, R1, R2
     --:-:-:-:2 MOV R5, R6
     --:-:-:-:1 FMUL R3, R0, R0`,
  );
  expect(finding).toMatchObject({ address: 0x18, producer: 0x8, severity: 'error' });
  expect(finding.message).toBe('`R0` is read 3 cycles before it is ready');
  expect(finding.notes.at(-1)).toContain('raise the stall of MOV at 0x10 to 5');
});

test('a stall of 13 without the yield flag is not 13 cycles', () => {
  const [finding] = findingsOf(
    'sm_50',
    `--:-:-:-:d ISETP.LT.AND P0, PT, R1, R2, PT
     --:-:-:-:1 @P0 MOV R3, R4`,
  );
  expect(finding.notes.at(-1)).toContain('without the yield flag');
});

test('a hazard across the back edge of a loop is found', () => {
  const loop = (stall) => `
    TOP:
    --:-:-:-:1 @P1 FADD R3, R3, R2
    --:-:-:-:${stall} ISETP.LT.AND P1, PT, R1, R2, PT
    --:-:-:-:5 @P0 BRA TOP
    --:-:-:-:5 EXIT`;
  expect(found('sm_50', loop(8))).toEqual([]);
  expect(found('sm_50', loop(7))).toEqual(['short-stall@0']);
});

test('the shortest of two paths counts', () => {
  const code = `
    --:-:-:-:1 ISETP.LT.AND P1, PT, R1, R2, PT
    --:-:-:-:5 @P0 BRA JOIN
    --:-:-:Y:f MOV R5, R6
    JOIN:
    --:-:-:-:1 @P1 MOV R3, R4`;
  expect(found('sm_50', code)).toEqual(['short-stall@3']);
});

test('opposite guards exclude each other, but different ones do not', () => {
  const code = (guard) => `--:-:-:-:1 @P0 MOV R0, R1\n--:-:-:-:1 ${guard} FADD R2, R0, R0`;
  expect(found('sm_50', code('@!P0'))).toEqual([]);
  expect(found('sm_50', code('@P1'))).toEqual(['short-stall@1']);
});

test('a quick write may not overtake a slow one', () => {
  const code = (stall) => `${control(stall)} DADD R0, R2, R4\n${control(1)} MOV R0, R6`;
  expect(found('sm_90', code(1))).toEqual(['short-stall@1']);
  expect(found('sm_90', code(9))).toEqual([]);
});

test('clearing the predicates under a negated guard leaves that guard as it is', () => {
  const code = (source) =>
    `--:-:-:-:2 @!P2 R2P PR, ${source}, 0x5c\n--:-:-:-:1 @P2 R2P PR, R8, 0x5c`;
  expect(found('sm_50', code('RZ'))).toEqual([]);
  expect(found('sm_50', code('R9'))).toEqual(['short-stall@1']);
});

test("a distance that only NVIDIA's hand-tuned code uses is a warning", () => {
  const code = (stall) =>
    `${control(stall)} UIADD3 UR4, UR4, 0x1, URZ\n${control(1)} UMOV UR6, UR4`;
  expect([7, 6, 5].map((stall) => found('sm_80', code(stall)))).toEqual([
    [],
    ['?short-stall@1'],
    ['short-stall@1'],
  ]);
});

test('a wait counts for the least that its instruction can take', () => {
  const code = (wait, stall) => `--:-:-:-:0 MOV32I R14, 0x3f800000
    --:-:6:-:${stall} @!P0 LDG.E R4, [R12]
    ${wait}:-:-:-:1 FADD R17, R19, R14`;
  expect(found('sm_50', code('20', 2))).toEqual([]);
  expect(found('sm_50', code('--', 2))).toEqual(['short-stall@2']);
  expect(found('sm_50', code('10', 2))).toEqual(['short-stall@2']);
  expect(found('sm_50', code('20', 1))).toEqual(['short-stall@2']);
});

test('a wait on work that began earlier counts for nothing', () => {
  const code = `--:-:6:-:1 LDG.E R4, [R12]
    --:-:-:-:2 MOV32I R14, 0x3f800000
    20:-:-:-:1 FADD R17, R4, R14`;
  expect(found('sm_50', code)).toEqual(['short-stall@2']);
});

test('on Hopper a barrier alone covers a DMMA, which Ampere also times', () => {
  const code = (shape) => `--:-:1:-:2 DMMA.${shape} R8, R2, R4, R8
    01:-:-:-:1 STL [R1], R8`;
  expect(found('sm_90', code('8x8x4'))).toEqual([]);
  expect(found('sm_80', code('884'))).toEqual(['short-stall@1']);
});
