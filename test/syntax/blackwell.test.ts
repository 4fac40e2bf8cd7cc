import { describe, expect, it } from 'vitest';
import { randomInstances, withLongImmediates } from '../../tools/derive/encodings/instances.js';
import { decodeCode, encodeCode } from '../../src/encoding/code.js';
import { formatOperation } from '../../src/encoding/format.js';
import { instructionSetOf } from '../../src/encoding/instruction-set.js';
import { readNumber, writeNumber } from '../../src/encoding/number-field.js';
import { registerFilesOf } from '../../src/encoding/slots.js';
import { packWords } from '../../src/encoding/word-layout.js';
import { wordOf } from '../../src/encoding/word.js';
import { readListedOperation } from '../../src/import/operation.js';
import { seededRandom } from '../../src/support/random.js';
import { readSingleInstruction } from '../../src/syntax/single-instruction.js';
import { finish } from '../passes/support.js';
import { diagnosticsOf, errorsOf, textsOf } from './support.js';

const SM_100 = { arch: 'sm_100a' };
const SM_120 = { arch: 'sm_120' };

function respelt(arch, text) {
  return formatOperation(readSingleInstruction(arch, `${text};`), 'source');
}

async function allocated(text, options) {
  return (await finish(text, options.arch)).texts;
}

/** A field of 8 bits has room for uniform registers that no chip has. */
function withRealUniforms(form, bits) {
  const word = wordOf(bits);
  for (const { shape, numbers } of form.slots) {
    for (const field of numbers.filter((_, place) => registerFilesOf(shape)[place] === 'UR')) {
      const index = readNumber(field, word);
      if (index >= 79 && index !== 255) writeNumber(field, word, index % 64);
    }
  }
  return word;
}

describe('random instances of every Blackwell form', () => {
  it.each(['sm_100', 'sm_103', 'sm_110', 'sm_120'])(
    'print and parse to their bits on %s',
    (arch) => {
      const random = seededRandom(14);
      const words = instructionSetOf(arch).entries.flatMap((entry) => {
        const form = entry.form();
        const instances = randomInstances(form, random, 4).slice(0, 12);
        return withLongImmediates(form, random, instances).map((bits) =>
          withRealUniforms(form, bits),
        );
      });
      const faults = [];
      for (const word of words) {
        const code = packWords(arch, [word]);
        const [{ operation, control }] = decodeCode(arch, code);
        const text = formatOperation(operation, 'source');
        try {
          const parsed = readSingleInstruction(arch, `${text};`);
          const again = encodeCode(arch, [{ operation: parsed, control }]);
          if (!Buffer.from(again).equals(code)) faults.push(`${text}: other bits`);
        } catch (error) {
          faults.push(`${text}: ${error.message}`);
        }
      }
      expect(faults.slice(0, 20)).toEqual([]);
      expect(words.length).toBeGreaterThan(3000);
    },
  );
});

describe('Blackwell source', () => {
  it.each([
    ['sm_100a', 'ldtm.16DP256BIT.X4 r16, TMEM[ur4+0x10]', 'LDTM.16dp256bit.x4 R16, tmem[UR4+0x10]'],
    ['sm_100', 'fmul2 r4, r8.f32x2.hi_lo, r6.f32', 'FMUL2 R4, R8.F32x2.HI_LO, R6.F32'],
    ['sm_100', 's2r r0, sr_cgactaid', 'S2R R0, SR_CgaCtaId'],
    ['sm_120', 'MOV.64 R2, 0xfedcba9876543211', 'MOV.64 R2, 0xfedcba9876543211'],
    ['sm_120', 'MOV.64 R2, 0x3ff0000000000000', 'MOV.64 R2, 0x3ff0000000000000'],
    ['sm_120', 'MOV.64 R2, -0x7edcba9876543211', 'MOV.64 R2, 0x8123456789abcdef'],
  ])('%s reads %s', (arch, written, printed) => {
    expect(respelt(arch, written)).toBe(printed);
  });

  it('reads a listing in small letters', () => {
    const operation = readListedOperation('sm_100a', 'ldtm.16dp256bit.x4 r16, tmem[ur4]');
    expect(formatOperation(operation, 'source')).toBe('LDTM.16dp256bit.x4 R16, tmem[UR4]');
  });

  it.each([
    ['sm_120', 'MOV.64 R2, 18364758544493064721'],
    ['sm_120', 'MOV.64 R2, 1.5'],
    ['sm_120', 'DADD R2, R4, 0x3ff0000000000001'],
    ['sm_80', 'DADD R2, R4, 0x3ff0000000000001'],
  ])('%s never rounds the number of %s', (arch, text) => {
    expect(() => respelt(arch, text)).toThrow(/does not fit/);
  });

  it('has 80 uniform registers', async () => {
    expect(await textsOf('UMOV UR79, URZ;', SM_120)).toEqual(['UMOV UR79, URZ']);
    expect(await errorsOf('UMOV UR80, URZ;', SM_120)).toEqual([
      '1:6 there is no register UR80: the last is UR79',
    ]);
  });

  it.each([
    ['ULDC.64 UR4, c[0x0][0x358];', 'sm_120 has no instruction ULDC', 'LDCU does its work here'],
    [
      'FADD R0, R1, c[0x0][0x380];',
      'on sm_120, FADD cannot read a constant or a parameter',
      'load it into a register first, with LDC or LDCU',
    ],
    [
      'LDG.E R0, [R2.64];',
      'this access needs a memory descriptor, and none is loaded on every path to it',
      'declare `.ureg memory<0-1>`, and start with `LDCU.64 memory, c[0x0][0x358];`',
    ],
  ])('says what to write for %s', async (text, message, note) => {
    expect(await diagnosticsOf(`.kernel k\n${text}`, { ...SM_120, bare: false })).toMatchObject([
      { message, notes: [note] },
    ]);
  });

  it('gives an access the descriptor that was loaded, through a copy too', async () => {
    const source = `.kernel k
      LDCU.64 UR8, c[0x0][0x358];
      LDG.E R0, [R2.64+0x4];
      UMOV.64 UR4, UR8;
      UMOV UR8, URZ;
      STG.E [R2.64], R0;`;
    expect((await textsOf(source, SM_120)).filter((text) => text.includes('R2'))).toEqual([
      'LDG.E R0, desc[UR8][R2.64+0x4]',
      'STG.E desc[UR4][R2.64], R0',
    ]);
  });
});

describe('an access that would not get the loaded descriptor', () => {
  it.each([
    ['sm_90', 'ATOMG.E.ADD.STRONG.GPU PT, R0, [R2.64], R0;', 1],
    ['sm_90', 'ATOMG.E.ADD.STRONG.GPU PT, R0, desc[UR4][R2.64], R0;', 0],
    ['sm_90', 'LDG.E R0, [R2.64];', 0],
    ['sm_80', 'ATOMG.E.ADD.STRONG.GPU PT, R0, [R2.64], R0;', 0],
    ['sm_120', 'ATOMG.E.ADD.STRONG.GPU PT, R0, [R2.64], R0;', 0],
    ['sm_120', 'LDGSTS.E [R0], [R2.64];', 0],
  ])('%s: %s has %i warnings', async (arch, text, count) => {
    const { warnings } = await finish(text, arch);
    expect(warnings.filter(({ message }) => /names no descriptor/.test(message))).toHaveLength(
      count,
    );
  });
});

describe('named registers on Blackwell', () => {
  const product = (pair) => `.ureg odd, a<0-1>, b<0-1>, sum, pair<0-1>, other
    .reg v<0-7>
    ${'odd a0 a1 b0 b1 sum pair0 pair1 other'.replace(/\w+/g, 'UMOV $&, 0x1;\n')}
    UTCHMMA gdesc[a], gdesc[b], tmem[sum], ${pair}, UPT;
    LDTM.x8 v, tmem[sum+0x8];
    STTM.x8 tmem[odd], v;
    STTM.x8 tmem[other], v;`;

  it('put idesc right after the tmem before it, in an aligned pair', async () => {
    const texts = await allocated(product('tmem[pair0], idesc[pair1]'), SM_100);
    const [, first, second] = /tmem\[UR(\d+)\], idesc\[UR(\d+)\]/.exec(texts.join()).map(Number);
    expect([first % 2, second - first]).toEqual([0, 1]);
  });

  it.each([
    'tmem[pair1], idesc[pair0]',
    'tmem[pair1], idesc[other]',
    'tmem[UR4], idesc[pair1]',
    'tmem[pair0], idesc[UR5]',
  ])('refuse %s', async (pair) => {
    expect((await errorsOf(product(pair), SM_100)).join()).toMatch(/register after|this register/);
  });

  it('fill all 80 uniform registers, and no more', async () => {
    const holding = (count) => {
      const each = (line) => Array.from({ length: count }, (_, at) => line(`u${at}`)).join('\n');
      return `.ureg u<0-${count - 1}>
        ${each((name) => `UMOV ${name}, 0x1;`)}
        ${each((name) => `STS [${name}], RZ;`)}`;
    };
    expect((await allocated(holding(80), SM_120)).join()).toContain('UR79');
    await expect(allocated(holding(81), SM_120)).rejects.toThrow(/only 80 may be/);
  });
});
