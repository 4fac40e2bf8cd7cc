/** Our control codes against NVIDIA's floors, read from nvdisasm's text and the raw bits. */
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { floorViolations, formatViolation, judge } from '../measure/floors/judge.js';
import { CHIPS, layoutOf } from '../measure/floors/layouts.js';
import { readCode } from '../measure/floors/listing.js';
import { referenceFor } from '../measure/floors/reference.js';
import { recompute, shippedCode } from '../measure/floors/scheduler.js';
import { LADDER } from '../fixtures/programs/catalogue.js';
import { compileCuda } from '../reference/tools.js';

test.each(CHIPS)(
  "recomputed and shipped code is never tighter than NVIDIA's on %s",
  async (chip) => {
    const reference = referenceFor(chip);
    const ours = [...(await recompute(reference.originals)), ...(await shippedCode(chip))];
    const { compared, tighter, broken } = judge(reference, ours);
    expect(compared).toBeGreaterThan(20_000);
    expect([...tighter, ...broken].map(formatViolation)).toEqual([]);
  },
);

/** The first bit of an instruction's control code, counted from the start of its function. */
function controlBit(chip, offset) {
  const { name, groupBytes } = layoutOf(chip);
  if (name === 'volta') return 8 * offset + 105;
  const slot = (offset % groupBytes) / 8 - 1;
  return 8 * (offset - (offset % groupBytes)) + (name === 'kepler' ? 2 + 8 * slot : 21 * slot);
}

/** Sets a field of the control code of every line that `isChosen`, and gives the rules that are then broken. */
function brokenAfter(chip, isChosen, { first, bits, value }) {
  const reference = referenceFor(chip);
  const sgemms = reference.originals.filter(({ name }) => /^sgemm_(naive|shared)$/.test(name));
  const spoiled = [...readCode(chip, sgemms)].map(({ code, lines }) => {
    const bytes = Buffer.from(code.bytes);
    for (const { offset } of lines.filter(isChosen)) {
      for (let bit = 0; bit < bits; bit++) {
        const at = controlBit(chip, offset) + first + bit;
        bytes[at >> 3] = (bytes[at >> 3] & ~(1 << (at & 7))) | (((value >> bit) & 1) << (at & 7));
      }
    }
    return { ...code, bytes };
  });
  const { tighter, broken } = judge(reference, spoiled);
  return [...tighter, ...broken].map(({ rule }) => rule);
}

function opcodeIs(name) {
  return ({ statement }) => statement.base === name;
}

describe('the judge', () => {
  test("passes ptxas's own cubin", () => {
    const cubin = readFileSync(compileCuda(LADDER[0].source, 'sm_86'));
    expect(floorViolations('sm_86', cubin)).toEqual([]);
  });

  test.each([
    ['sm_35', { first: 0, bits: 8, value: 0x21 }],
    ['sm_50', { first: 0, bits: 4, value: 2 }],
    ['sm_86', { first: 0, bits: 4, value: 2 }],
    ['sm_120', { first: 0, bits: 4, value: 2 }],
  ])('finds a cut stall on %s', (chip, field) => {
    expect(brokenAfter(chip, opcodeIs('ISETP'), field)).toContain('RAW P ISETP > EXIT:guard');
  });

  test('finds a shared load too soon after BAR', () => {
    const broken = brokenAfter('sm_86', opcodeIs('BAR'), { first: 0, bits: 4, value: 1 });
    expect(broken).toContain('fence BAR.DEFER_BLOCKING > LDS');
  });

  test('finds a dropped scoreboard', () => {
    const broken = brokenAfter('sm_50', opcodeIs('LDG'), { first: 5, bits: 3, value: 7 });
    expect(broken).toContain('RAW of LDG waits for a scoreboard of its unit');
  });

  test('finds a control code that nvdisasm refuses', () => {
    const broken = brokenAfter('sm_86', opcodeIs('S2R'), { first: 0, bits: 5, value: 0x10 });
    expect(broken).toContain('nvdisasm accepts the word');
  });
});
