import { expect, test } from 'vitest';
import { countRegisters } from '../../src/ir/resources.js';
import { finish } from './support.js';

const each = (count, line) => Array.from({ length: count }, (_, index) => line(index)).join('\n');
const failure = (source, arch?) =>
  finish(source, arch).then(
    () => undefined,
    (error) => error.diagnostics[0],
  );

test('names whose lives do not overlap share a register', async () => {
  const chain = each(40, (at) => `FADD t${at + 1}, t${at}, t${at};`);
  const { kernel } = await finish(`.reg t<0-40>\n MOV t0, RZ;\n ${chain}\n STS [RZ], t40;`);
  expect(countRegisters(kernel)).toBe(1);
});

test('a value that is live round a loop keeps its register all the way', async () => {
  const { homeOf } = await finish(`
    .reg carried, passing
    MOV carried, RZ;
    TOP: STS [RZ], carried;
    MOV passing, 1;
    STS [0x4], passing;
    @P0 BRA TOP;
    EXIT;`);
  expect(homeOf('carried')).not.toBe(homeOf('passing'));
});

test('vectors are aligned and consecutive, and keep clear of a pinned register', async () => {
  const { homeOf } = await finish(`
    .reg quad<0-3>, pair<0-1>
    .reg pinned = R1
    MOV pinned, RZ;
    LDS.64 pair0, [pinned];
    LDS.128 quad0, [pinned];
    STS.64 [pinned], pair0;
    STS.128 [pinned], quad0;`);
  expect([homeOf('quad0') % 4, homeOf('quad3') - homeOf('quad0'), homeOf('pair0') % 2]).toEqual([
    0, 3, 0,
  ]);
  expect(Math.min(homeOf('quad0'), homeOf('pair0'))).toBeGreaterThan(1);
});

test('vectors that cannot both be aligned are refused', async () => {
  const { message } = await failure('.reg v<0-4>\n LDS.128 v0, [RZ];\n STS.64 [RZ], v1;');
  expect(message).toMatch(/`v1` and `v0` overlap/);
});

test.each(['sm_35', 'sm_50', 'sm_86'])('sources go to different banks on %s', async (arch) => {
  const loads = each(12, (at) => `LDS x${at}, [${4 * at}];`);
  const products = each(
    4,
    (at) => `FFMA x${at}, x${at + 4}, x${at + 8}, x${at};\n STS [RZ], x${at};`,
  );
  const { counts } = await finish(`.reg x<0-11>\n ${loads}\n ${products}`, arch);
  expect(counts.bankConflicts).toBe(0);
});

test('a conflict that cannot be avoided is kept out of the loop', async () => {
  const { homeOf } = await finish(`
    .reg x
    LDS x, [RZ];
    ${each(3, (bank) => `FADD R8, x, R${bank};\n FADD R9, R${bank}, x;\n`.repeat(1 + bank))}
    TOP: FADD R10, x, R3;
    @P0 BRA TOP;
    EXIT;`);
  expect(homeOf('x') % 4).not.toBe(3);
});

test('bank hints are honoured', async () => {
  const { homeOf } = await finish('.reg a[3], b[2]\n LDS a, [RZ];\n LDS b, [RZ];\n STS [a], b;');
  expect([homeOf('a') % 4, homeOf('b') % 4]).toEqual([3, 2]);
});

test('a `~` name keeps to its range, and off a fixed name that is live there', async () => {
  const { homeOf, warnings } = await finish(`
    <REGISTER_MAPPING>
      8-9 ~ temporary
      8   : fixed
    </REGISTER_MAPPING>
    MOV fixed, RZ;
    MOV temporary, 1;
    STS [fixed], temporary;`);
  expect([homeOf('temporary'), warnings]).toEqual([9, []]);
});

test('a register that written codes leave in flight is not given away', async () => {
  const { homeOf, errors } = await finish(`
    .reg stored, next
    --:-:-:-:6 MOV stored, RZ;
    --:-:-:-:1 STS [RZ], stored;
    --:-:-:-:6 MOV next, 1;
    --:-:-:-:1 STS [0x4], next;`);
  expect(homeOf('stored')).not.toBe(homeOf('next'));
  expect(errors).toEqual([]);
});

test("the two values of Maxwell's compare-and-swap stay side by side", async () => {
  const source = (second) =>
    `.reg old, v<0-2>\n MOV v0, RZ;\n MOV v1, 1;\n MOV v2, 2;\n ATOMS.CAS old, [v2], v0, ${second};\n STS [v2], v1;`;
  const { homeOf } = await finish(source('v1'));
  expect([homeOf('v0') % 2, homeOf('v1') - homeOf('v0')]).toEqual([0, 1]);
  expect((await failure(source('v2'))).location.line).toBe(5);
});

test('predicates and uniform registers are allocated too', async () => {
  const tests = each(10, (at) => `ISETP.LT.AND p${at}, PT, R0, u0, PT;\n @p${at} MOV R1, R2;`);
  const { homeOf } = await finish(
    `.pred p<0-9>\n .ureg u<0-1>\n ULDC.64 u0, c[0x0][0x160];\n ${tests}`,
    'sm_86',
  );
  expect(homeOf('p9')).toBeLessThan(7);
  expect(homeOf('u0') % 2).toBe(0);
});

test('a budget that cannot be met shows what is live at the worst point', async () => {
  const loads = each(9, (at) => `LDS x${at}, [RZ];`);
  const stores = each(9, (at) => `STS [RZ], x${at};`);
  const { message, location, notes } = await failure(
    `.max_registers 8\n.reg x<0-8>\n${loads}\n${stores}`,
  );
  expect(message).toBe('9 registers are live here, and only 8 may be');
  expect(location.line).toBe(11);
  expect(notes[0]).toBe('live: x<0-8>');
});

test('an eighth live predicate is refused', async () => {
  const tests = each(8, (at) => `ISETP.LT.AND p${at}, PT, R0, R1, PT;`);
  const uses = each(8, (at) => `@p${at} MOV R2, R3;`);
  expect((await failure(`.pred p<0-7>\n${tests}\n${uses}`)).message).toMatch(
    /^8 predicates are live/,
  );
});
