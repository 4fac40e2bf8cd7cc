import { describe, expect, test } from 'vitest';
import { assemble } from '../../src/api/assemble.js';
import { optimiseCubin } from '../../src/apps/opt/cubin.js';
import { ATTRIBUTES } from '../../src/object/cubin/attributes.js';
import { readCubin } from '../../src/object/cubin/read.js';
import { printCubin } from '../../src/syntax/print/source.js';

const SOURCE = `.arch sm_120
.kernel first
.param ptr out
.constant table 0x11223344
    MOV R4, 0x1;
    EXIT;
.kernel second
    EXIT;`;

const disassemble = (bytes) => printCubin(readCubin(bytes));
const build = async (source, options) => (await assemble(source, options)).bytes;
const messagesOf = ({ warnings }) => warnings.map(({ message }) => message);
const withNop = (source) => source.replace(/^.*MOV R4.*$/m, '    --:-:-:-:1 NOP;\n$&');

/** A cubin shaped as ptxas's are. The copy goes in under other names, since `asm` would drop it. */
async function withSecondCopy(source = SOURCE) {
  const copy = `.section ".nv.capMERC.text.first" 0x70000016 flags=0x10000000 info=9
    .bytes "0102030405"
.section ".nv.MERC.constant" 0x70000084 flags=0x10000002 same_as=".nv.constant2.first"
`;
  const text = disassemble(await build(source))
    .replace('flags=0x6007804', 'flags=0x6007802')
    .replace(/^\.section "\.nv\.compat".*\n/m, '$&    .bytes "040b0800 50000000 00000000"\n')
    .replace(/^\.segment/m, `${copy}$&`);
  const bytes = Buffer.from(await build(text));
  return Buffer.from(bytes.toString('latin1').replaceAll('MERC', 'merc'), 'latin1');
}

function expectNoCopy(bytes) {
  const { header, sections } = readCubin(bytes).elf;
  expect(Buffer.from(bytes).includes('merc.')).toBe(false);
  expect(header.flags).toBe(0x6007804);
  expect(sections.find(({ name }) => name === '.nv.compat').bytes).toHaveLength(24);
}

describe('the second copy', () => {
  test('survives a round trip, with the bytes that it shares', async () => {
    const original = await withSecondCopy();
    const source = disassemble(original);
    expect(source).toContain('same_as=".nv.constant2.first"');
    for (const options of [{}, { into: original }]) {
      const assembly = await assemble(source, options);
      expect(Buffer.from(assembly.bytes)).toEqual(original);
      expect(assembly.warnings).toEqual([]);
    }
  });

  const edited = (edit) => (original) => assemble(edit(disassemble(original)));
  test.each([
    ['an instruction', edited(withNop)],
    ['an operand', edited((source) => source.replace('R4, 0x1', 'R4, 0x2'))],
    ['a constant', edited((source) => source.replace('0x11223344', '0x5'))],
    ['a declaration', edited((source) => source.replace('.kernel second', '$&\n.block 64'))],
    ['a lost digest', edited((source) => source.replace(/ copy_digest="\w+"/, ''))],
    ['-k', (original) => assemble(disassemble(original), { kernel: 'second' })],
    ['--into', (original) => assemble('.kernel first\nEXIT;', { into: original })],
  ])('goes after %s, with one warning', async (_, change) => {
    const assembly = await change(await withSecondCopy());
    expectNoCopy(assembly.bytes);
    expect(messagesOf(assembly)).toEqual([expect.stringContaining('second copy')]);
  });

  test('is not in the source of one kernel', async () => {
    const cubin = readCubin(await withSecondCopy());
    const source = printCubin(cubin, cubin.kernels.slice(0, 1));
    expect(source).toMatch(/second copy .* is left out/);
    expectNoCopy(await build(source));
  });

  test('goes when opt changes a kernel', async () => {
    const products = Array.from({ length: 16 }, (_, index) => {
      return `    --:-:-:Y:6 FFMA R${8 + 2 * index}, R4, R6, R${8 + 2 * index};`;
    });
    const original = await withSecondCopy(
      SOURCE.replace('    EXIT;', `${products.join('\n')}\n$&`),
    );
    const optimised = optimiseCubin(original);
    expect(optimised.kernels[0].changed).toBe(true);
    expectNoCopy(optimised.bytes);
    expect(messagesOf(optimised)).toEqual([expect.stringContaining('second copy')]);
    expect(optimiseCubin(original, { kernels: ['second'] }).bytes).toEqual(original);
  });
});

describe('attributes that may hold code offsets', () => {
  async function withAttribute(line) {
    const source = disassemble(await build(SOURCE));
    return build(source.replace(/^\.section "\.nv\.info\.first".*\n/m, `$&    ${line}\n`));
  }

  test('a known list follows its instruction', async () => {
    const original = await withAttribute('.attribute IGNOREOOB_CP_ASYNC_BULK_INSTR_OFFSETS 0x10');
    const assembly = await assemble(withNop(disassemble(original)));
    const [{ code, words }] = readCubin(assembly.bytes).kernels[0].attributes;
    expect([code, words]).toEqual([ATTRIBUTES.IGNOREOOB_CP_ASYNC_BULK_INSTR_OFFSETS, [0x20]]);
    expect(assembly.warnings).toEqual([]);
  });

  test('an unknown one is named when its kernel changes, and only then', async () => {
    const original = await withAttribute('.attribute 0x7e 0x10');
    const named = [expect.stringMatching(/`first` has changed.*attribute 0x7e/)];
    const into = (name) => assemble(`.kernel ${name}\nNOP;\nEXIT;`, { into: original });
    expect(messagesOf(await assemble(withNop(disassemble(original))))).toEqual(named);
    expect(messagesOf(await into('first'))).toEqual(named);
    expect(messagesOf(await into('second'))).toEqual([]);
    expect(messagesOf(await assemble(disassemble(original)))).toEqual([]);
  });
});

test.each(['sm_88', 'sm_100', 'sm_100a', 'sm_120f'])(
  'a new cubin names its chip: %s',
  async (arch) => {
    expect(readCubin(await build(SOURCE, { arch })).chip).toBe(arch);
  },
);

test("a family's cubin takes code for the plain chip", async () => {
  const into = await build(SOURCE, { arch: 'sm_120f' });
  const bytes = await build('.kernel first\nEXIT;', { arch: 'sm_120', into });
  expect(readCubin(bytes).chip).toBe('sm_120f');
});

test("the header's flags follow the note that they point at", async () => {
  const debug = '.section ".debug_frame" PROGBITS\n$&';
  const source = disassemble(await build(SOURCE))
    .replace('.section ".nv.callgraph"', debug)
    .replace('flags=0x6007804', 'flags=0x7007804');
  const { header, sections } = readCubin(await build(source, { kernel: 'second' })).elf;
  expect(sections[header.flags >>> 24].name).toBe('.note.nv.cuinfo');
});
