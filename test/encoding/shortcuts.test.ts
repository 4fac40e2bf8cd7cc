/** The decoder's stencils and the skimmer are short cuts. Each must give what the long way gives. */
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { decodeCode, encodeCode } from '../../src/encoding/code.js';
import { effectsOf } from '../../src/encoding/effects.js';
import { instructionSetOf } from '../../src/encoding/instruction-set.js';
import { skimCode } from '../../src/encoding/fast/skim.js';
import { packWords } from '../../src/encoding/word-layout.js';
import { impose, scatterBits, writeRun } from '../../src/encoding/word.js';

/** Whole bundles on every chip. */
const SIBLINGS = 21;
const dice = fc.infiniteStream(fc.nat({ max: 2 ** 32 - 1 }), { noHistory: true });

/** Words of one form with the same choices, whose numbers are often all zeros or all ones. */
function siblings(form, rolls) {
  const roll = () => rolls.next().value;
  const parent = form.template.slice();
  for (const { bits, options } of form.choices) {
    scatterBits(parent, bits, [...options.keys()][roll() % options.size]);
  }
  return Array.from({ length: SIBLINGS }, () => {
    const word = parent.slice();
    for (const { numbers, omittedWhen } of form.slots) {
      for (const { segments } of numbers) {
        const fill = [0, -1][roll() % 4];
        for (const segment of segments) writeRun(word, segment, fill ?? roll());
      }
      if (omittedWhen && roll() % 2) impose(word, omittedWhen);
    }
    return word;
  });
}

function forSomeCode(arch, entries, check) {
  const property = fc.property(fc.constantFrom(...entries), fc.noBias(dice), (entry, rolls) => {
    check(packWords(arch, siblings(entry.form(), rolls)));
  });
  fc.assert(property, { numRuns: 120 });
}

function generalAccesses(accesses) {
  return accesses
    .filter(({ file, count }) => file === 'R' && count > 0)
    .map(({ index, count, slot }) => ({ index, count, slot }));
}

function expectSkimToAgree(arch, bytes) {
  const decoded = decodeCode(arch, bytes).values();
  skimCode(arch, bytes, (word, reader) => {
    const { operation } = decoded.next().value;
    if (reader === undefined || operation.flippedBits) return;
    reader.read(word);
    const { reads, writes } = effectsOf(arch, operation);
    expect(generalAccesses(reader.reads)).toEqual(generalAccesses(reads));
    expect(generalAccesses(reader.writes)).toEqual(generalAccesses(writes));
  });
}

describe.each(['sm_35', 'sm_61', 'sm_75', 'sm_90'])('%s', (arch) => {
  const { entries } = instructionSetOf(arch);

  it('words that share a stencil encode back, and have the effects of a fresh copy', () => {
    forSomeCode(arch, entries, (bytes) => {
      const decoded = decodeCode(arch, bytes);
      const copies = structuredClone(decoded);
      expect(encodeCode(arch, copies)).toEqual(bytes);
      const effects = (code) => code.map(({ operation }) => effectsOf(arch, operation));
      expect(effects(decoded)).toEqual(effects(copies));
    });
  });

  it('skimming finds the general registers that decoding does', () => {
    forSomeCode(arch, entries, (bytes) => expectSkimToAgree(arch, bytes));
  });
});

it('skimming knows that F2F has a reuse slot for doubles alone', () => {
  const conversions = instructionSetOf('sm_61').entries.filter(({ opcode }) => opcode === 'F2F');
  forSomeCode('sm_61', conversions, (bytes) => expectSkimToAgree('sm_61', bytes));
});
