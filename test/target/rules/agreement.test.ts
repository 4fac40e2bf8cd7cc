import { expect, test } from 'vitest';
import { SimulationFault } from '../../../src/sim/fault.js';
import { findingsOf } from '../../verify/snippet.js';
import { run } from '../../sim/harness.js';

function simulatorVerdict(arch, lines) {
  try {
    return run(arch, lines.join('\n')).warnings.length > 0 ? 'warning' : 'clean';
  } catch (error) {
    if (error instanceof SimulationFault) return 'error';
    throw error;
  }
}

function checkerVerdict(arch, lines) {
  const severities = findingsOf(arch, lines.join('\n')).map(({ severity }) => severity);
  return ['error', 'warning'].find((each) => severities.includes(each)) ?? 'clean';
}

const code = (stall, text, barriers = '--:-:-') =>
  `${barriers}:${stall > 11 ? 'Y' : '-'}:${stall.toString(16)} ${text}`;

test.each([
  ['sm_86', 'FFMA R0, R1, R1, R1', 'FADD R2, R0, R0', 'error error error clean clean'],
  ['sm_86', 'IMAD.WIDE R2, R0, R0, RZ', 'FADD R4, R2, R2', 'error warning warning clean clean'],
  [
    'sm_86',
    'IMAD.WIDE R2, R0, R0, RZ',
    'IADD3 R4, R2, R2, RZ',
    'error error warning warning clean',
  ],
  ['sm_86', 'HADD2 R0, R1, R1', 'HMNMX2 R2, R0, R0, PT', 'error error error warning clean'],
  ['sm_86', 'FFMA R0, R1, R1, R1', 'LDS R1, [RZ]', 'warning clean clean clean clean'],
  ['sm_86', 'FFMA R0, R1, R1, R1', 'LDS R0, [RZ]', 'error error error error error clean'],
  ['sm_75', 'BAR.SYNC 0x0', 'LDS R1, [RZ]', 'warning warning warning warning clean'],
  [
    'sm_86',
    'BAR.SYNC.DEFER_BLOCKING 0x0',
    'LDS R1, [RZ]',
    'warning warning warning warning warning clean',
  ],
  ['sm_86', 'BAR.SYNC.DEFER_BLOCKING 0x0', 'FADD R1, R0, R0', 'clean clean'],
  ['sm_35', 'FADD R0, R1, R1', 'FADD R2, R0, R0', 'warning warning'],
])('%s: %s, then %s', (arch, first, second, verdicts) => {
  const expected = verdicts.split(' ');
  const programs = expected.map((_, less) => {
    if (arch === 'sm_35') return [`K:${less + 1} ${first}`, `K:9 ${second}`, 'K:15 EXIT'];
    return [code(less + 1, first), code(6, second), code(5, 'EXIT')];
  });
  expect(programs.map((lines) => checkerVerdict(arch, lines))).toEqual(expected);
  expect(programs.map((lines) => simulatorVerdict(arch, lines))).toEqual(expected);
});

test.each([
  ['--:-:-', '--:-:-', 'warning'],
  ['--:-:1', '--:-:-', 'warning'],
  ['--:-:1', '01:-:-', 'clean'],
])('a proxy fence with %s, then a barrier with %s', (fence, barrier, verdict) => {
  const lines = [
    code(2, 'FENCE.VIEW.ASYNC.S', fence),
    code(6, 'BAR.SYNC.DEFER_BLOCKING 0x0', barrier),
    code(5, 'EXIT'),
  ];
  expect([checkerVerdict('sm_90', lines), simulatorVerdict('sm_90', lines)]).toEqual([
    verdict,
    verdict,
  ]);
});
