/** Which control codes are legal, against nvdisasm 11.8 and 13.2. */
import { expect, test } from 'vitest';
import { writeCubin } from '../../src/ir/encode.js';
import { assemble } from '../../src/api/assemble.js';
import { kernelOf } from '../../test/verify/snippet.js';
import { complaintsAboutCubins } from '../derive/legal/made-cubins.js';
import { sampleAgreement } from '../derive/legal/sample.js';

const SETTINGS_PER_FORM = 8;
const SEED = 77;

test.each([
  'sm_50',
  'sm_61',
  'sm_70',
  'sm_75',
  'sm_86',
  'sm_89',
  'sm_90',
  'sm_100',
  'sm_120',
] as const)('on %s, nvdisasm takes the control codes that we call legal, and no others', (arch) => {
  const { legal, illegal, disagreements } = sampleAgreement(arch, SETTINGS_PER_FORM, SEED);
  expect(disagreements.slice(0, 20)).toEqual([]);
  expect(Math.min(legal, illegal)).toBeGreaterThan(500);
});

test('on Kepler, nvdisasm takes every control byte', () => {
  const { legal, ...rest } = sampleAgreement('sm_35', SETTINGS_PER_FORM, SEED);
  expect(rest).toEqual({ illegal: 0, disagreements: [] });
  expect(legal).toBeGreaterThan(500);
});

test.each([
  ['sm_50', '--:-:1:-:6 MOV R0, RZ'],
  ['sm_86', '--:-:-:-:0 MOV R0, RZ'],
] as const)('an illegal word in any cubin of this suite is found on %s', async (arch, line) => {
  await assemble('.kernel first\nEXIT;', { arch });
  writeCubin([kernelOf(arch, `--:-:-:-:1 NOP\n${line}\n--:-:-:-:5 EXIT`)]);
  expect(complaintsAboutCubins()).toContainEqual(
    expect.stringContaining('at 0x10 of an illegal word in any cubin'),
  );
});
