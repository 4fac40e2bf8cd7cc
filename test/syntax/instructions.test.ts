import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { diagnosticsOf, errorsOf, kernelOf, textsOf } from './support.js';

describe('operands', () => {
  test.each([
    ['sm_35', '@!P1 LD.E.64 R2, [R4+-0x8]'],
    ['sm_50', 'FADD R0, -|R1|.reuse, -c[0x0][0x140]'],
    ['sm_50', 'FADD R0, R1, 0.5.NEG'],
    ['sm_50', 'FMUL R0, R1, -INF'],
    ['sm_50', 'FADD32I R0, R1, -QNAN(0x1)'],
    ['sm_50', 'FADD R0, R1, -0.0'],
    ['sm_50', 'DEPBAR {2,1}'],
    ['sm_50', 'LDC R0, c[0x3][R2+0x4]'],
    ['sm_50', 'TLD.B.LZ.P R0, R4, R5, 0x0, 1D, 0xf'],
    ['sm_50', 'MOV R0, R1 .flip 0x100'],
    ['sm_50', '.raw 0xffffffffffffffff'],
    ['sm_86', 'LDG.E R0, desc[UR8][R16.64+0x10]'],
    ['sm_86', 'LDS R0, [R2.X4+UR4+0x10]'],
    ['sm_86', 'HFMA2 R0, -R1.H0_H0, 1, 0.5, R2'],
    ['sm_86', '@!UP0 UIADD3 UR4, UR5, -0x1, URZ'],
    ['sm_86', 'S2R R0, SR_CTAID.X'],
  ])('%s reads `%s` as it prints it', async (arch, text) => {
    expect(await textsOf(`${text};`, { arch })).toEqual([text]);
  });

  test('text pasted from nvdisasm', async () => {
    const listing = `
      .L_x_3:
      /*0008*/  {  @P0 MOV R0, c[0x0] [0x188] ;   /* 0x4c98078006270000 */
      /*0010*/     S2R R11, SR_TID.X         }
      /*0018*/     SYNC   (*"TARGET= .L_x_3 "*);
      /*0028*/     BRA \`(.L_x_3) ;`;
    expect(await textsOf(listing)).toEqual([
      '@P0 MOV R0, c[0x0][0x188]',
      'S2R R11, SR_TID.X',
      'SYNC',
      'BRA .L_x_3',
    ]);
  });

  test('an indirect jump has no comma, and nothing else may lack one', async () => {
    const { instructions } = await kernelOf('BRX R2 -0x10;', { arch: 'sm_86' });
    expect(instructions[0].operation.operands).toHaveLength(2);
    expect(await errorsOf('FADD R0 R1, R2;')).toEqual(['1:9 expected a comma before this']);
  });

  test('a numeric jump into the kernel becomes a label', async () => {
    const { labels, instructions } = await kernelOf('NOP;\nNOP;\nBRA 0x10;', { arch: 'sm_75' });
    const [target] = instructions[2].operation.operands;
    expect(labels.get(target.name)).toBe(1);
  });

  test('lower case reads as upper case, but declared names keep theirs', async () => {
    const source =
      '.reg b0\n@!p0 lds.u.128 r4, [b0+0X10];\ns2r b0, sr_tid.x;\nfadd r0, r1.REUSE, rz;';
    expect(await textsOf(source)).toEqual([
      '@!P0 LDS.U.128 R4, [b0+0x10]',
      'S2R b0, SR_TID.X',
      'FADD R0, R1.reuse, RZ',
    ]);
  });

  test('among declared names, an undeclared `r1` is a slip and not R1', async () => {
    expect(await errorsOf('.reg r0\nMOV r0, r1;')).toEqual([
      expect.stringMatching(/^2:9 `r1` is not/),
    ]);
  });

  test('parameters and launch dimensions have names', async () => {
    const source =
      '.kernel k\n.param ptr C\n.param f32 a\nMOV R0, C[1];\nFADD R0, R0, -a;\nMOV R0, gridDimX;';
    expect(await textsOf(source)).toEqual([
      'MOV R0, c[0x0][0x144]',
      'FADD R0, R0, -c[0x0][0x148]',
      'MOV R0, c[0x0][0x14]',
    ]);
  });
});

describe('constant expressions', () => {
  test.each([
    ['4x<16*128 + 08>', 8224],
    ['4x<3/2>', 6],
    ['1x<2 + 3 * 4 - 1>', 13],
    ['1x<10 - 3 - 2>', 5],
    ['1x<2 ** 3 ** 2>', 512],
    ['1x<-2 ** 2 + 10>', 6],
    ['1x<-7 % 4>', 1],
    ['1x<1 << 4 | 3 & 1>', 17],
    ['1x<(64 >> 2) + (3 > 2)>', 17],
    ['2x<$wide ? 8 : 1>', 16],
    ['(wide + 1)', 3],
    ['wide', 2],
  ])('%s is %i', async (text, value) => {
    const { instructions } = await kernelOf(`MOV R0, ${text};`, { defines: { wide: '2' } });
    expect(instructions[0].operation.operands[1].value).toBe(value);
  });

  test('precedence is that of C', async () => {
    const step = fc.tuple(fc.constantFrom('+', '-', '*', '&', '|'), fc.nat(9));
    const property = fc.asyncProperty(
      fc.nat(9),
      fc.array(step, { maxLength: 4 }),
      async (first, steps) => {
        const text = [first, ...steps.flat()].join(' ');
        const { instructions } = await kernelOf(`MOV R0, 1x<${text}>;`);
        expect(instructions[0].operation.operands[1].value + 0).toBe(eval(text) + 0);
      },
    );
    await fc.assert(property);
  });

  test.each([
    ['1x<3/2>', /1\.5, which is not a whole number/],
    ['1x<1/0>', /divides by zero/],
    ['1x<size>', /`size` has no numeric value/],
    ['1x<1 << 1e9>', /too large/],
    [`1x<${'('.repeat(5000)}1>`, /at most 200 signs/],
  ])('refuses a bad one (%#)', async (text, message) => {
    expect(await errorsOf(`MOV R0, ${text};`)).toEqual([expect.stringMatching(message)]);
  });

  test('<CONSTANT_MAPPING> replaces text, before or after its block', async () => {
    const source = `
      --:-:-:Y:1 MOV R0, out[1];
      <CONSTANT_MAPPING>
        out[1] : c[0x0][0x144] // the high word
        Y      : (4*8)
        next   : 4x<Y + 1>
      </CONSTANT_MAPPING>
      LDS R0, [R1 + next];`;
    expect(await textsOf(source)).toEqual(['MOV R0, c[0x0][0x144]', 'LDS R0, [R1+0x84]']);
  });
});

describe('control codes', () => {
  test('are kept when written, and left open when not', async () => {
    const { instructions } = await kernelOf('21:3:2:Y:d NOP;\nNOP;\n--:-:-:-:1 NOP;');
    expect(instructions.map(({ control }) => control)).toEqual([
      { waitMask: 0x21, readScoreboard: 2, writeScoreboard: 1, yield: true, stall: 13 },
      undefined,
      { waitMask: 0, readScoreboard: null, writeScoreboard: null, yield: false, stall: 1 },
    ]);
  });

  test("Kepler's have their own notation", async () => {
    const { instructions } = await kernelOf('K:9 NOP;', { arch: 'sm_35' });
    expect(instructions[0].control.stall).toBe(9);
    expect(await errorsOf('K:9 NOP;')).toEqual(['1:1 `K:9` is not a control code of sm_50']);
  });
});

describe('structure', () => {
  test('blocks, groups, FORCE and .noalias become hints', async () => {
    const { instructions } = await kernelOf(`
      .reg read, write, v
      .noalias write
      NOP;
      <SCHEDULE_BLOCK>
        <ORDERED>
          STS [write], v;
        </ORDERED>
        --:-:-:-:3 LDS v, [read]; // FORCE
      </SCHEDULE_BLOCK>
      <SCHEDULE_BLOCK>
        NOP;
      </SCHEDULE_BLOCK>`);
    expect(instructions.map(({ schedule }) => schedule)).toEqual([
      undefined,
      { block: 0, orderedGroup: 1, exclusiveBase: 'write' },
      { block: 0, keepStall: true },
      { block: 2 },
    ]);
  });

  test('a label may stand before, above or after an instruction, and counts macro steps', async () => {
    const source = 'A: XMAD.LO R0, R1, R2, R3, R4; B:\nNOP;\nC:\nBRA A+0x8;\nD:';
    expect(Object.fromEntries((await kernelOf(source)).labels)).toEqual({ A: 0, B: 3, C: 4, D: 5 });
    expect((await textsOf(source)).at(-1)).toBe('BRA A+0x8');
  });

  test('KERNEL_START needs no definition', async () => {
    const { labels } = await kernelOf('NOP;\nRET.REL.NODEC R2 KERNEL_START;', { arch: 'sm_86' });
    expect([...labels]).toEqual([['KERNEL_START', 0]]);
  });

  test('a block may start on the line of its tag, and a size may be a -D name', async () => {
    const source =
      '.shared SIZE\n.min_registers SIZE\n<SCHEDULE_BLOCK> NOP;\n</SCHEDULE_BLOCK> EXIT;';
    const { instructions, info } = await kernelOf(source, { defines: { SIZE: '64' } });
    expect(instructions.map(({ schedule }) => schedule)).toEqual([{ block: 0 }, undefined]);
    expect(info).toMatchObject({ sharedBytes: 64, minimumRegisters: 64 });
  });

  test('comments of every kind', async () => {
    const source =
      '# a\n// b /* c\n/* d\nBAD; */ NOP; /* e */\n<COMMENT>\nBAD\n</COMMENT>\nEXIT; # f';
    expect(await textsOf(source)).toEqual(['NOP', 'EXIT']);
  });

  test('a second instruction on a line is never dropped', async () => {
    expect(await errorsOf('--:-:-:-:1 NOP; EXIT;')).toEqual([
      '1:17 unexpected text after the semicolon',
    ]);
  });
});

describe('errors', () => {
  test('one run reports them all, in order, each at its column', async () => {
    const source = [
      '.reg total',
      'FFMX R0, R1, R2, R3;',
      'MOV totl, R1;',
      '.sharde 16',
      'MOV R0, R1',
      'MOV R0, R255;',
      '--:-:7:-:1 NOP;',
      'IADD R0, R1, 0x1000000;',
      'BRA NOWHERE;',
      'MOV R0, ¤;',
      '</ORDERED>',
      '<SCHEDULE_BLOCK>',
    ];
    const diagnostics = await diagnosticsOf(source.join('\n'));
    const places = diagnostics.map(({ location }) => `${location.line}:${location.column}`);
    expect(places.join(' ')).toBe('2:1 3:5 4:1 5:11 6:9 7:1 8:14 9:5 10:9 11:1 12:1');
    expect(diagnostics[1].notes).toEqual(['did you mean `total`?']);
  });

  test('a column is that of the written line, not of the one with constants filled in', async () => {
    const source =
      '<CONSTANT_MAPPING>\np : c[0x0][0x140]\n</CONSTANT_MAPPING>\nFFMA R0, R1, p, oops;';
    expect(await errorsOf(source)).toEqual([expect.stringMatching(/^4:17 `oops`/)]);
  });

  test.each([
    ['.raw 0x100000000000000000000000000000000;', '1:6 an instruction has at most 128 bits'],
    ['NOP .flip 0x100000000000000000000000000000000;', '1:11 an instruction has at most 128 bits'],
    ['<INCLUDE file=a.sass>', '1:1 write <INCLUDE file="name"/>'],
    ['// nothing', 'undefined:undefined test.sass has no instructions'],
  ])('%s', async (source, error) => {
    expect(await errorsOf(source)).toEqual([error]);
  });

  test('stop at fifty', async () => {
    const errors = await errorsOf('BAD;\n'.repeat(500));
    expect(errors).toHaveLength(51);
  });
});
