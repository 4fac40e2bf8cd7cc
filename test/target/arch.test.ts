import { describe, expect, it } from 'vitest';
import { instructionSetOf } from '../../src/encoding/instruction-set.js';
import { attributeCodes } from '../../src/object/cubin/attributes.js';
import { RELOCATION_TYPES } from '../../src/object/cubin/relocations.js';
import {
  allArchs,
  buildTarget,
  chipRuns,
  driverLoads,
  nearestArch,
  targetOf,
} from '../../src/target/arch.js';
import { readDataFile } from '../../src/target/data-file.js';
import { defaultDevice } from '../../src/target/devices.js';
import { machineOf } from '../../src/target/machine.js';

const records = readDataFile('targets');

function faultsWith(record) {
  try {
    buildTarget({ ...records, sm_190: record }, 'sm_190');
    return [];
  } catch (error) {
    return error.diagnostics[0].notes;
  }
}

describe("a chip's record", () => {
  it.each(allArchs())('of %s is valid, and all that it names exists', (arch) => {
    const { generation, elf } = targetOf(arch);
    expect(readDataFile('timing')).toHaveProperty(generation);
    expect(instructionSetOf(arch).opcodes).toContain('EXIT');
    expect(machineOf(arch).classes.size).toBeGreaterThan(0);
    expect(chipRuns(defaultDevice(arch).chip, arch)).toBe(true);
    const attributes = [
      ...elf.kernelAttributes,
      ...elf.textureAttributes,
      ...elf.optionalAttributes,
    ];
    expect(attributeCodes(attributes)).not.toContain(undefined);
    expect(Object.keys(RELOCATION_TYPES)).toEqual(
      expect.arrayContaining([elf.lowRelocation, elf.highRelocation, elf.callRelocation]),
    );
  });

  it('gives only what differs from the one that it extends', () => {
    expect(targetOf('sm_90a')).toEqual({ ...targetOf('sm_90'), arch: 'sm_90a', variant: 'a' });
    expect(targetOf('sm_89').limits).toEqual({ ...targetOf('sm_86').limits, blocksPerSm: 24 });
  });

  it('cannot make a new generation like an old one', () => {
    expect(faultsWith({ extends: 'sm_90' })).toEqual([
      'it extends sm_90, which is no earlier chip of its major version',
    ]);
  });

  it('is refused with each field that is missing, unknown or out of range', () => {
    const { machine, registers, ...rest } = records.sm_90;
    expect(faultsWith(records.sm_90)).toEqual([]);
    expect(faultsWith({ ...rest, mashine: machine, registers: { ...registers, UR: 300 } })).toEqual(
      ['`machine` is missing', '`registers.UR` cannot be 300', '`mashine` is not a field'],
    );
  });
});

describe('chips by name', () => {
  it.each([
    ['sm_86', 'sm_80', true, true],
    ['sm_80', 'sm_86', false, false],
    ['sm_90', 'sm_86', false, false],
    ['sm_87', 'sm_80', true, false],
    ['sm_90', 'sm_90a', true, true],
    ['sm_103', 'sm_100a', false, false],
    ['sm_103', 'sm_100f', true, true],
  ])('%s with code for %s', (chip, code, runs, loads) => {
    expect([chipRuns(chip, code), driverLoads(chip, code)]).toEqual([runs, loads]);
  });

  it('finds a stand-in for a chip with no record', () => {
    expect(['sm_30', 'sm_54', 'sm_86'].map(nearestArch)).toEqual(['sm_35', 'sm_53', 'sm_86']);
  });
});
