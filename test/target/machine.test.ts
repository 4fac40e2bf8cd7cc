import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { allArchs } from '../../src/target/arch.js';
import { effectsOf } from '../../src/encoding/effects.js';
import { readOperation } from '../../src/encoding/read.js';
import { opcodesOf, resolveOperation } from '../../src/encoding/resolve.js';
import { longestLatency, knownResultLatency } from '../../src/target/latencies.js';
import { bankOf, classOf, machineOf } from '../../src/target/machine.js';
import {
  formatProfile,
  mergeOverrides,
  parseProfile,
  parseSetting,
} from '../../src/target/profile.js';

function distance(machine, first, second) {
  const [producer, consumer] = [first, second].map((text) =>
    resolveOperation(machine.arch, readOperation(text)),
  );
  const [write] = effectsOf(machine.arch, producer).writes;
  const [read] = effectsOf(machine.arch, consumer).reads;
  const cycles = knownResultLatency(machine, producer, write, consumer, read);
  expect(longestLatency(machine, producer)).toBeGreaterThanOrEqual(cycles);
  return cycles;
}

describe.each(allArchs())('%s', (arch) => {
  const machine = machineOf(arch);

  test('every opcode of the encoding tables has a class', () => {
    expect([...opcodesOf(arch)].filter((opcode) => !machine.rules.has(opcode))).toEqual([]);
  });

  test('every class is complete', () => {
    for (const own of machine.classes.values()) {
      expect(own, own.name).toMatchObject({
        pipe: expect.any(String),
        interval: expect.any(Number),
        latency: expect.any(Number),
        completion: expect.stringMatching(/^(fixed|scoreboard|interlock|texdepbar)$/),
      });
    }
  });

  test('the distance tables name only classes and groups that exist', () => {
    const known = [...machine.classes.values()].flatMap(({ name, group }) => [name, group]);
    const names = [machine.readAfterWrite, machine.writeAfterWrite, machine.writeAfterRead]
      .flatMap((table) => Object.values(table))
      .flatMap((rows) => Object.entries(rows))
      .flatMap(([earlier, row]) => [earlier, ...Object.keys(row)])
      .map((name) => name.split('.')[0]);
    expect(names.filter((name) => ![...known, 'any', 'guard'].includes(name))).toEqual([]);
  });
});

test.each([
  ['sm_35', [0, 1, 0, 1, 2, 3, 2, 3, 0]],
  ['sm_52', [0, 1, 2, 3, 0, 1, 2, 3, 0]],
  ['sm_86', [0, 1, 0, 1, 0, 1, 0, 1, 0]],
])('the banks of %s', (arch, banks) => {
  expect(banks.map((_, index) => bankOf(machineOf(arch), index))).toEqual(banks);
});

test('a modifier or a special register can change the class', () => {
  const classify = (text) => classOf(machineOf('sm_86'), readOperation(text));
  expect(classify('IMAD R0, R1, R2, R3').name).toBe('fma');
  expect(classify('IMAD.WIDE.U32 R0, R4, R5, R2').name).toBe('wide');
  expect(classify('CS2R R0, SRZ').pinned).toBeUndefined();
  expect(classify('CS2R R0, SR_CLOCKLO').pinned).toBe(true);
});

test('a saved profile of version 1 loads, and changes only what it names', () => {
  const text = readFileSync(new URL('profile-v1.json', import.meta.url), 'utf8');
  const profile = parseProfile(text, 'profile.json');
  const machine = machineOf(profile.arch, profile.machine);
  expect(machine).toMatchObject({ banks: 8, reuseDepth: 3, ports: 1 });
  expect(bankOf(machine, 13)).toBe(5);
  expect(distance(machine, 'FFMA R0, R1, R2, R3', 'FADD R4, R0, R0')).toBe(4);
  expect(distance(machine, 'FMUL R0, R1, R2', 'FADD R4, R0, R0')).toBe(6);
  expect(classOf(machine, readOperation('LDS R0, [R1]')).latency).toBe(40);
  expect(machineOf('sm_52').banks).toBe(4);
  expect(parseProfile(formatProfile(profile), 'again.json')).toEqual(profile);
});

test('later settings win, entry by entry', () => {
  const settings = [
    'bankMap=0,0,1',
    'latencies.fma=9',
    'banks=2',
    'latencies.LDS=5',
    'dualIssue=false',
  ];
  const machine = machineOf('sm_50', mergeOverrides(settings.map(parseSetting)));
  expect(machine).toMatchObject({ bankMap: [0, 1], dualIssue: false });
  expect(distance(machine, 'FMUL R0, R1, R2', 'FADD R4, R0, R0')).toBe(9);
});

test.each([
  [() => parseSetting('banks'), /write it like banks=8/],
  [() => parseSetting('banks=0'), /`banks=0`: Too small/],
  [() => parseSetting('bank=4'), /Unrecognized key/],
  [
    () => machineOf('sm_50', parseSetting('latencies.FMAD=4')),
    /no instruction class or opcode named `FMAD`/,
  ],
  [() => parseProfile('{', 'p.json'), /p.json is not a device profile/],
  [() => parseProfile('{"version":2,"arch":"sm_50","machine":{}}', 'p.json'), /at version/],
])('a bad override is refused with its cause (%#)', (action, message) => {
  expect(action).toThrow(message);
});

test("Hopper's DFMA keeps no order with the conversions that Volta's queues behind", () => {
  const queueOf = (arch, text) => classOf(machineOf(arch), readOperation(text)).readQueue;
  expect(queueOf('sm_70', 'DFMA R0, R2, R4, R6')).toBe(queueOf('sm_70', 'F2F.F64.F32 R0, R2'));
  expect(queueOf('sm_90', 'DFMA R0, R2, R4, R6')).toBeUndefined();
});

test("Hopper's DMMA keeps its queue, although it is described as like a class of fixed time", () => {
  expect(
    classOf(machineOf('sm_90'), readOperation('DMMA.8x8x4 R4, R0, R2, R4')).queue,
  ).toBeDefined();
});

test.each([
  ['sm_50', 'IMNMX.XHI RZ.CC, RZ, RZ, PT', 'IMNMX.U32.XLO R0, RZ, RZ, PT', 13],
  ['sm_72', 'IMMA.8816.S8.S8 R4, R0.ROW, R1.COL, R4', 'MOV R0, R4', 15],
  ['sm_75', 'MOV R0, R1', 'IMMA.8816.S8.S8 R4, R0.ROW, R1.COL, R4', 8],
  ['sm_75', 'CS2R.32 R0, SR_CLOCKLO', 'MOV R1, R0', 4],
  ['sm_86', 'HADD2.F32 R0, -RZ, R1.H0_H0', 'HADD2 R2, R0, R0', 5],
  ['sm_89', 'QMMA.16832.F32.E4M3.E4M3 R4, R8.ROW, R12.COL, R4', 'MOV R0, R4', 24],
  ['sm_90', 'R2UR P0, UR4, R0', 'SEL R1, RZ, RZ, P0', 8],
])('on %s, ptxas parts `%s` from `%s` by %i cycles', (arch, first, second, cycles) => {
  expect(distance(machineOf(arch), first, second)).toBe(cycles);
});
