import { expect, test } from 'vitest';
import { findingsOf, found } from './snippet.js';

const pair = (first, second) => `--:-:-:-:0 ${first}\n--:-:-:-:1 ${second}`;

test('arithmetic pairs with a memory operation', () => {
  expect(found('sm_50', pair('FFMA R0, R1, R2, R3', 'STS [R4], R5'))).toEqual([]);
});

test.each([
  ['FFMA R0, R1, R2, R3', 'FFMA R4, R5, R6, R7', 'both need the alu pipe'],
  ['STS [R0], R1', 'STS [R4], R5', 'both need the lsu pipe'],
  ['IADD R4, R1, R2', 'STS [R4], R5', '`R4`, which the first writes'],
])('`%s` cannot pair with `%s`', (first, second, reason) => {
  const [finding] = findingsOf('sm_50', pair(first, second));
  expect(finding).toMatchObject({ kind: 'dual-issue', severity: 'error', instruction: 0 });
  expect(finding.notes.join()).toContain(reason);
});

test('three instructions cannot issue together', () => {
  const code = `--:-:-:-:0 MOV R8, R9\n${pair('STS [R4], R5', 'FFMA R0, R1, R2, R3')}`;
  expect(found('sm_50', code)).toEqual(['dual-issue@1']);
});

test('a fence with a stall of 0 is an error unless it yields, as in ptxas', () => {
  const severities = ['-', 'Y'].map((flag) => {
    return findingsOf('sm_50', `--:-:-:${flag}:0 MEMBAR.SYS\n--:-:-:-:1 MOV R0, R1`)[0].severity;
  });
  expect(severities).toEqual(['error', 'warning']);
});

test('Volta and later have no dual issue', () => {
  expect(found('sm_86', pair('FFMA R0, R1, R2, R3', 'STS [R4], R5'))).toEqual([
    'illegal-control@0',
  ]);
});

test('Kepler pairs two arithmetic instructions', () => {
  expect(found('sm_35', 'K:0 FFMA R0, R1, R2, R3\nK:1 FFMA R4, R5, R6, R7')).toEqual([]);
});
