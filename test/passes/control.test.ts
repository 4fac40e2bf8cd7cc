import { describe, expect, test } from 'vitest';
import { finish } from './support.js';

const signalOf = ({ writeScoreboard, readScoreboard }) => 1 << (writeScoreboard ?? readScoreboard);

describe('stalls', () => {
  test.each([
    ['sm_35', 9],
    ['sm_50', 6],
    ['sm_86', 4],
  ])('on %s a dependent FFMA is %i cycles behind', async (arch, latency) => {
    const { controls } = await finish('FFMA R0, R1, R2, R3; \n FFMA R4, R0, R2, R3;', arch);
    expect(controls[0].stall).toBe(latency);
  });

  test('instructions in between count towards a distance', async () => {
    const { controls } = await finish(
      'FADD R0, R1, R2;\n MOV R5, R1;\n MOV R6, R1;\n FADD R4, R0, R2;',
    );
    expect(controls.slice(0, 3).map(({ stall }) => stall)).toEqual([1, 1, 4]);
  });

  test('a stall of 12 or more yields', async () => {
    const { codes } = await finish('ISETP.LT.AND P0, PT, R0, R1, PT;\n @P0 MOV R2, R3;');
    expect(codes[0]).toBe('--:-:-:Y:d');
  });

  test('a distance is kept round a back edge', async () => {
    const { controls, errors } = await finish(`
      TOP: @P1 MOV R2, R3;
      ISETP.LT.AND P1, PT, R0, R1, PT;
      @P0 BRA TOP;
      EXIT;`);
    expect(controls[1].stall + controls[2].stall).toBe(13);
    expect(errors).toEqual([]);
  });

  test('arithmetic pairs with an independent load, but not with its own consumer', async () => {
    const { controls } = await finish(
      'FADD R0, R1, R2;\n LDS R4, [R5];\n IADD R6, R1, R2;\n LDS R7, [R6];',
    );
    expect(controls[0].stall).toBe(0);
    expect(controls[2].stall).toBeGreaterThan(1);
  });
});

describe('barriers', () => {
  const filler = 'FADD R20, R21, R22;\n'.repeat(50);

  test('a group of loads signals once, and its first use waits', async () => {
    const loads = 'LDS R0, [R8];\n LDS R1, [R8+4];\n LDS R2, [R8+8];\n';
    const { controls, errors } = await finish(`${loads}${filler} FFMA R3, R0, R1, R2;`);
    expect(controls.slice(0, 2).map(({ writeScoreboard }) => writeScoreboard)).toEqual([
      null,
      null,
    ]);
    expect(controls.at(-1)!.waitMask).toBe(signalOf(controls[2]));
    expect(errors).toEqual([]);
  });

  test('a slow load and a quick one do not share', async () => {
    const { controls } = await finish(
      'LDG.E R0, [R4];\n LDS R1, [R8];\n FADD R2, R1, R1;\n FADD R3, R0, R0;',
    );
    expect(controls[2].waitMask).toBe(signalOf(controls[1]));
    expect(controls[3].waitMask).toBe(signalOf(controls[0]));
    expect(controls[0].writeScoreboard).not.toBe(controls[1].writeScoreboard);
  });

  test('more loads than barriers still come out right', async () => {
    const loads = Array.from({ length: 10 }, (_, at) => `LD.E R${at}, [R20+${4 * at}];`);
    const uses = Array.from({ length: 10 }, (_, at) => `FADD R30, R30, R${at};`);
    const { controls, errors } = await finish([...loads, ...uses].join('\n'));
    expect(new Set(controls.slice(0, 10).map(({ writeScoreboard }) => writeScoreboard)).size).toBe(
      6,
    );
    expect(errors).toEqual([]);
  });

  test('a store signals only if its source is overwritten', async () => {
    const { controls } = await finish('STS [R8], R0;\n MOV R0, RZ;\n STS [R8], R1;\n EXIT;');
    expect(controls[1].waitMask).toBe(signalOf(controls[0]));
    expect(controls[2].readScoreboard).toBeNull();
  });

  test('a load at the bottom of a loop is waited for at the top', async () => {
    const { controls } = await finish(
      'TOP: FADD R1, R1, R0;\n LDS R0, [R8];\n @P0 BRA TOP;\n EXIT;',
    );
    expect(controls[0].waitMask).toBe(signalOf(controls[1]));
  });

  test("a subroutine's store is waited for before it returns", async () => {
    const { controls } = await finish(
      'CAL SAVE;\n MOV R0, RZ;\n EXIT;\n SAVE: STS [R8], R0;\n RET;',
    );
    expect(controls[4].waitMask).toBe(signalOf(controls[3]));
  });

  test('nothing is in flight at a return to an unseen caller', async () => {
    const { controls } = await finish('LDG.E R4, [R4];\n RET;');
    expect(controls[1].waitMask).toBe(signalOf(controls[0]));
  });

  test('nor at the return of a function that only a pointer leads to', async () => {
    const source = 'CALL.REL.NOINC R10 0x0;\n EXIT;\n LDL R2, [R1];\n RET.REL.NODEC R20 0x0;';
    const { controls } = await finish(source, 'sm_86');
    expect(controls[3].waitMask).toBe(signalOf(controls[2]));
  });

  test('the barrier that counts groups of LDGSTS is used for nothing else', async () => {
    const source = `
      LDGSTS.E.128 [R0], [R2.64];
      LDGDEPBAR;
      LDS R4, [R1];
      FADD R5, R4, R4;
      DEPBAR.LE SB0, 0x0;`;
    const { controls } = await finish(source, 'sm_86');
    expect(controls[1].writeScoreboard).toBe(0);
    expect(controls[2].writeScoreboard).toBeGreaterThan(0);
  });

  test('Kepler waits for its texture path with a count', async () => {
    const source = 'LDG.E R0, [R4];\n LDG.E R1, [R6];\n FADD R2, R0, R0;\n FADD R3, R1, R1;';
    const { texts, errors } = await finish(source, 'sm_35');
    expect([texts[2], texts[4]]).toEqual(['TEXDEPBAR 0x1', 'TEXDEPBAR 0x0']);
    expect(errors).toEqual([]);
  });
});

describe('written codes', () => {
  test('a computed use waits on the written barrier', async () => {
    const { codes } = await finish('--:-:4:-:2 LDS R0, [R8];\n FADD R1, R0, R0;');
    expect(codes).toEqual(['--:-:4:-:2', '08:-:-:-:1']);
  });

  test('are kept, and a NOP carries the wait that they lack', async () => {
    const { codes, opcodes, errors } = await finish('LDS R0, [R8];\n --:-:-:Y:3 FADD R1, R0, R0;');
    expect(opcodes).toEqual(['LDS', 'NOP', 'FADD']);
    expect(codes[2]).toBe('--:-:-:Y:3');
    expect(errors).toEqual([]);
  });

  test('are kept, and a NOP carries the stall that they lack', async () => {
    const { codes, opcodes } = await finish('--:-:-:-:1 FADD R0, R1, R1;\n FADD R2, R0, R0;');
    expect(opcodes).toEqual(['FADD', 'NOP', 'FADD']);
    expect(codes[0]).toBe('--:-:-:-:1');
  });

  test('a mistake between two of them is left for the checker', async () => {
    const source = 'MOV R9, RZ;\n --:-:-:-:1 FADD R0, R1, R1;\n --:-:-:-:1 FADD R2, R0, R0;';
    const { opcodes, errors } = await finish(source);
    expect(opcodes).toEqual(['MOV', 'FADD', 'FADD']);
    expect(errors).toHaveLength(1);
  });

  test('a written pair is undone when something is put between the two', async () => {
    const source = '--:-:-:-:0 FADD R0, R1, R1;\n FADD R2, R1, R1;\n --:-:-:-:1 LDS R4, [R5];';
    const { controls, errors } = await finish(source);
    expect(controls[0].stall).toBe(1);
    expect(errors).toEqual([]);
  });
});
