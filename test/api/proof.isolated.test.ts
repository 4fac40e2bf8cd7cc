import { afterEach, describe, expect, test, vi } from 'vitest';
import { mapRegisters } from '../../src/target/operation.js';
import { readOperation } from '../../src/encoding/read.js';
import { resolveOperation } from '../../src/encoding/resolve.js';
import { assemble } from '../../src/api/assemble.js';
import { finish } from '../passes/support.js';

/** What a test does to the passes: spoil their result, or hide a rule from them. */
const fault = vi.hoisted(() => ({ spoil: undefined, forgets: '' }));
afterEach(() => Object.assign(fault, { spoil: undefined, forgets: '' }));

vi.mock('../../src/passes/pipeline.js', async (original) => {
  const real = await original();
  const runPasses = (...all) => {
    const kernel = real.runPasses(...all);
    return fault.spoil ? { ...kernel, instructions: fault.spoil(kernel) } : kernel;
  };
  return { ...real, runPasses };
});
vi.mock('../../src/passes/allocate/shared-lives.js', async (original) => {
  const real = await original();
  const forgetful = (name) => [
    name,
    (...all) => (fault.forgets === name ? [] : real[name](...all)),
  ];
  return Object.fromEntries(Object.keys(real).map(forgetful));
});

const lines = (text) => text.replaceAll(/;\s*/g, ';\n');
const block = (text) => `<SCHEDULE_BLOCK>\n${lines(text)}\n</SCHEDULE_BLOCK>\nEXIT;`;
const swapFirstTwo = ({ instructions: [first, second, ...rest] }) => [second, first, ...rest];

const ORDERED_PAIRS = [
  ['sm_86', 'BAR.SYNC 0; VOTE.ANY R3, PT, PT;'],
  ['sm_50', 'BAR.SYNC 0; SHFL.IDX PT, R4, R5, RZ, 0x1f;'],
  ['sm_86', 'BAR.SYNC 0; MATCH.ANY R3, R4;'],
  ['sm_86', 'BAR.SYNC 0; REDUX UR6, R4;'],
  ['sm_86', 'BAR.SYNC 0; MOVM.16.MT88 R4, R5;'],
  ['sm_86', 'BAR.SYNC 0; HMMA.1688.F32 R4, R8, R10, R4;'],
  ['sm_86', 'BAR.SYNC 0; ULDC UR6, c[0x0][0x0];'],
  ['sm_86', 'WARPSYNC 0xffffffff; VOTE.ANY R3, PT, PT;'],
  ['sm_86', 'YIELD; SHFL.IDX PT, R4, R5, RZ, 0x1f;'],
  ['sm_86', 'STG.E [R2.64], R4; LDGSTS.E [R0], [R6.64];'],
  ['sm_86', 'LDGSTS.E [R0], [R6.64]; LDGDEPBAR;'],
  ['sm_86', '@!PT LDS RZ, [RZ]; LDGSTS.E [R0], [R6.64];'],
  ['sm_86', 'STS [R0], R1; @!PT LDS RZ, [RZ];'],
  ['sm_75', 'LDG.E.STRONG.GPU R4, [R2]; LDG.E.STRONG.GPU R5, [R6+4];'],
  ['sm_90a', 'WARPGROUP.DEPBAR.LE gsb0, 0x0; FADD R0, R24, R25;'],
  ['sm_50', '.raw 0xffffffffffffffff; S2R R4, SR_TID.X;'],
];

describe.each(ORDERED_PAIRS)('on %s, %s', (arch, pair) => {
  test('stays in order', async () => {
    const written = await finish(lines(`${pair} EXIT;`), arch);
    const { texts } = await finish(block(pair), arch);
    expect(texts).toEqual(written.texts);
  });

  test('is caught when a pass swaps it', async () => {
    const { kernel } = await finish(block(pair), arch);
    const own = kernel.instructions.filter(({ operation }) => {
      const isAdded = operation.guard?.invert && !pair.includes('@!PT');
      return operation.opcode !== 'NOP' && !isAdded;
    });
    expect(own.length).toBeGreaterThanOrEqual(3);
    fault.spoil = () => swapFirstTwo({ instructions: own });
    await expect(finish(block(pair), arch)).rejects.toThrow(/could not be proved equal/);
  });
});

const SUM = `.arch sm_50\n.kernel sum\n.reg a, b, at\n${lines(
  'S2R at, SR_TID.X; LDS a, [at]; LDS b, [at+4]; FADD a, a, b; STS [at], a; EXIT;',
)}`;

test.each([true, false])(
  'two live names in one register are caught, with check: %s',
  async (check) => {
    fault.spoil = ({ instructions, registers }) => {
      const [a, b] = ['a', 'b'].map((name) => registers.find((each) => each.name === name).index);
      const merge = (each) => (each.index === b ? { ...each, index: a } : each);
      return instructions.map((each) => ({
        ...each,
        operation: mapRegisters(each.operation, merge),
      }));
    };
    await expect(assemble(SUM, { check })).rejects.toThrow(
      /:7:.*FADD at line 7 reads other values/,
    );
  },
);

test('added padding is accepted', async () => {
  const padding = ['NOP', '@!PT LDS RZ, [RZ]'].map((text) => ({
    operation: resolveOperation('sm_50', readOperation(text)),
  }));
  fault.spoil = ({ instructions }) =>
    instructions.flatMap((each) => [...padding.map((pad) => ({ ...each, ...pad })), each]);
  expect((await finish(SUM)).opcodes.length).toBeGreaterThanOrEqual(18);
});

test('a load may pass a store only on the word of .noalias', async () => {
  const pair = block('STS [to], R4; LDS R5, [from];');
  const names = '.reg to = R0\n.reg from = R1\n';
  fault.spoil = ({ instructions }) =>
    ['LDS', 'STS', 'EXIT'].map((name) =>
      instructions.find((each) => each.operation.opcode === name),
    );
  expect((await finish(`${names}.noalias to\n${pair}`)).opcodes[0]).toBe('LDS');
  await expect(finish(names + pair)).rejects.toThrow(/changed places/);
});

test('an argument that only unseen code reads must not be overwritten', async () => {
  const source = `<REGISTER_MAPPING>\n8-9 ~ t\n</REGISTER_MAPPING>\n${lines(
    'MOV R4, 1; S2R t, SR_TID.X; STS [t], t; RET;',
  )}`;
  expect([8, 9]).toContain((await finish(source)).homeOf('t'));
  const toArgument = (each) => (each.index < 255 ? { ...each, index: 4 } : each);
  fault.spoil = ({ instructions }) =>
    instructions.map((each) => ({ ...each, operation: mapRegisters(each.operation, toArgument) }));
  await expect(finish(source)).rejects.toThrow(/RET at line \d+ reads other values/);
});

describe('uniform names', () => {
  const START = '.ureg a, b\nS2R R0, SR_TID.X; ISETP.EQ.AND P0, PT, R0, RZ, PT; UMOV a, 1;';
  const USE_A = 'MOV R1, a; STS [R0], R1;';
  const USE_B = 'UMOV b, 2; MOV R2, b; STS [R0], R2;';
  const APART = {
    'in two arms': `BSSY B0, END; @P0 BRA ELSE; ${USE_A} BRA JOIN; ELSE:\n${USE_B} JOIN:\nBSYNC B0; END:\nEXIT;`,
    'where paths meet with no BSYNC': `@P0 BRA JOIN; STS [R0], R0; JOIN:\n${USE_A} ${USE_B} EXIT;`,
    'in a loop that some lanes have left': `BSSY B0, END; TOP:\n${USE_B} UMOV a, 1; @P0 BRA TOP; ${USE_A} BSYNC B0; END:\nEXIT;`,
    'in a function that one arm calls': `BSSY B0, END; @P0 BRA ELSE; ${USE_A} BRA JOIN; ELSE:\nMOV R20, JOIN; CALL.REL.NOINC F; JOIN:\nBSYNC B0; END:\nEXIT; F:\n${USE_B} RET.REL.NODEC R20 0x0;`,
  };

  test.each(Object.entries(APART))('are kept apart %s, and caught if not', async (_, body) => {
    const { homeOf } = await finish(lines(START + body), 'sm_86');
    expect(homeOf('a')).not.toBe(homeOf('b'));
    fault.forgets = 'separationsAcrossArms';
    await expect(finish(lines(START + body), 'sm_86')).rejects.toThrow(/went the other way/);
  });

  test('share a register where the warp cannot part', async () => {
    const source = START.replace('SR_TID', 'SR_CTAID') + APART['in two arms'];
    const { homeOf } = await finish(lines(source), 'sm_86');
    expect(homeOf('a')).toBe(homeOf('b'));
  });

  test('that do not fit apart get a warning', async () => {
    const uses = [...Array(9).keys()].map(
      (at) => `UISETP.EQ.AND u${at}, UPT, URZ, URZ, UPT; @u${at} UMOV UR6, ${at};`,
    );
    const source = `.upred u<0-8>\n${START} @P0 BRA ON; STS [R0], R0; ON:\n${uses.join('')} EXIT;`;
    const { warnings } = await finish(lines(source), 'sm_86');
    expect(warnings.map(({ message }) => message).join()).toMatch(/too few UP registers/);
  });
});

test('a warpgroup product keeps its registers until the wait', async () => {
  const others = [...Array(8).keys()].map((at) => `S2R t${at}, SR_TID.X;`).join('');
  const source = lines(`.reg a<0-3>, sum<0-3>, t<0-7>
    LDS.128 a, [RZ]; LDS.128 sum, [RZ+16]; WARPGROUP.ARRIVE;
    HGMMA.64x8x16.F32 sum, a, gdesc[UR4], sum, gsb0; ${others}
    WARPGROUP.DEPBAR.LE gsb0, 0x0; STS.128 [RZ], sum; STS.128 [RZ], t0; STS.128 [RZ], t4; EXIT;`);
  const { homeOf } = await finish(source, 'sm_90a');
  expect([homeOf('t0'), homeOf('t4')]).not.toContain(homeOf('a0'));
  fault.forgets = 'separationsFromProducts';
  await expect(finish(source, 'sm_90a')).rejects.toThrow(/HGMMA at line \d+ is still using/);
});

test('a name that lives across USETMAXREG stays within its count', async () => {
  const loads = [...Array(10).keys()].map((at) => `LDS.128 v${4 * at}, [RZ+${16 * at}];`);
  const stores = [...Array(10).keys()].map((at) => `STS.128 [RZ], v${4 * at};`);
  const source = lines(`.reg v<0-39>, kept
    ${loads.join('')} S2R kept, SR_TID.X; ${stores.join('')}
    USETMAXREG.DEALLOC.CTAPOOL 0x18; STS [kept], kept; EXIT;`);
  expect((await finish(source, 'sm_90a')).homeOf('kept')).toBeLessThan(22);
  fault.forgets = 'separationsFromLimits';
  expect((await finish(source, 'sm_90a')).homeOf('kept')).toBeGreaterThan(22);
});
