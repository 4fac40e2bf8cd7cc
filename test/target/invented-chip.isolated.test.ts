/** A chip that no line of `src` knows: a record, an encoding table and a device, all as data. */
import { expect, test } from 'vitest';
import { packageText } from '../../src/support/package-files.js';
import { overlayPackageFiles } from '../support/overlay.js';

function withEntries(entriesFor) {
  return (text) => JSON.stringify({ ...JSON.parse(text), ...entriesFor(JSON.parse(text)) });
}

/** Hopper's forms, with 8 bits for each uniform register that is an operand of its own. */
const TABLE = packageText('isa-tables/encodings/volta.txt')
  .replace(/^(form .*) \S*90$/gm, '$1 200')
  .replace(/^( {2}slot UR at=\d+):6\b/gm, '$1:8');

overlayPackageFiles({
  'isa-tables/encodings/invented.txt': TABLE,
  'isa-tables/control-codes.txt': (text) => text.replace(/^(\s*on \S*90) /gm, '$1,200 '),
  'isa-tables/timing.json': withEntries(() => ({ invented: { like: 'hopper' } })),
  'isa-tables/devices/devices.json': withEntries(({ h100 }) => ({
    x1: { ...h100, title: 'X1', aliases: [], chip: 'sm_200' },
  })),
  'isa-tables/targets.json': withEntries(({ sm_90: model, sm_100: newer }) => ({
    sm_200: {
      ...model,
      generation: 'invented',
      encodings: 'invented',
      registers: { ...model.registers, UR: 80 },
      constants: {
        ...model.constants,
        parameters: 0x380,
        descriptor: 0x358,
        zeros: [0x358, 0x35c],
      },
      elf: newer.elf,
    },
    sm_200a: { extends: 'sm_200' },
  })),
});
const warpas = await import('../../src/index.js');

function source(body: string, arch = 'sm_200') {
  return `.arch ${arch}
.kernel add
.param ptr data
.param u32 amount
.reg address<0-1>, value
.ureg memory<0-1>
ULDC.64 memory, c[0x0][0x358];
MOV address0, data[0];
MOV address1, data[1];
LDG.E value, desc[memory][address.64];
${body}
STG.E desc[memory][address.64], value;
EXIT;
`;
}

/** UR15 is where UR79 would land in six bits, and UR63 is what spells URZ there. */
const HIGH_REGISTERS = `
ULDC UR79, amount;
UMOV UR15, 0x100;
UMOV UR63, 0x1000;
UIADD3 UR64, UR79, UR15, URZ;
UIADD3 UR79, UR64, UR63, UR79;
IADD3 value, value, UR79, RZ;`;

async function resultOf(bytes: Uint8Array) {
  const data = Uint32Array.of(1);
  const values = [warpas.bufferArgument(data), warpas.scalarArgument('u32', 0x10)];
  await warpas.run(bytes, { grid: [1, 1, 1], block: [1, 1, 1], arguments: values, backend: 'sim' });
  return data[0];
}

test.each(['sm_200', 'sm_200a'])('a kernel for %s assembles, checks and runs', async (arch) => {
  const { bytes } = await warpas.assemble(source(HIGH_REGISTERS, arch));
  expect(await warpas.check(bytes)).toEqual([]);
  expect(await resultOf(bytes)).toBe(0x1121);
  expect(await warpas.analyze(bytes)).toMatchObject([{ arch, undecoded: 0 }]);
  expect(await warpas.disassemble(bytes, { format: 'nvdisasm' })).toContain(
    'ULDC UR79, c[0x0][0x388]',
  );
  expect([...bytes.subarray(7, 9)]).toEqual([0x41, 8]);
  expect((await warpas.assemble(await warpas.disassemble(bytes))).bytes).toEqual(bytes);
});

test('the allocator uses all 80 uniform registers', async () => {
  const numbers = Array.from({ length: 78 }, (_, number) => number);
  const body = [
    `.ureg ${numbers.map((number) => `u${number}`).join(', ')}`,
    ...numbers.map((number) => `UMOV u${number}, ${number};`),
    ...numbers.map((number) => `IADD3 value, value, u${number}, RZ;`),
  ];
  const { bytes } = await warpas.assemble(source(body.join('\n')));
  expect(await resultOf(bytes)).toBe(1 + (77 * 78) / 2);
  expect(await warpas.disassemble(bytes)).toContain('UR79');
  await expect(warpas.assemble(source(body.join('\n'), 'sm_90'))).rejects.toThrow(/uniform/);
});

test('the checker sees a hazard on UR79', async () => {
  const hasty = '--:-:-:-:1 UMOV UR79, 0x1;\n--:-:-:-:6 UIADD3 UR70, UR79, 0x1, URZ;';
  const { bytes } = await warpas.assemble(source(hasty), { check: false });
  expect(await warpas.check(bytes)).toContainEqual(
    expect.objectContaining({ severity: 'error', message: expect.stringContaining('UR79') }),
  );
});

test.each([
  ['sm_200', 'UMOV UR80, 0x1;', 'UR79'],
  ['sm_200', 'UMOV UR1, 0x1;\n.ureg high = UR80', 'UR79'],
  ['sm_90', 'UMOV UR79, 0x1;', 'UR62'],
  ['sm_90', '.ureg high = UR79', 'UR62'],
])('%s refuses %j', async (arch, body, last) => {
  await expect(warpas.assemble(source(body, arch))).rejects.toThrow(`the last is ${last}`);
});
