import { describe, expect, test } from 'vitest';
import { memorySource } from '../../src/object/byte-source.js';
import { readContainer } from '../../src/object/container.js';
import { functionNamesIn } from '../../src/object/fatbin/function-names.js';
import { prepareToUnpack, unpackEntry } from '../../src/object/fatbin/unpack.js';
import { archive, elfObject, fatbin, windowsImage } from '../../tools/fuzz/containers.js';

const payload = (text) => Buffer.from(text.repeat(40));
const code = (chip, changes = {}) => fatbin({ chip, bytes: payload(`sm_${chip}  `), ...changes });
const read = (bytes) => readContainer(memorySource('input', bytes));
const chipsOf = (bytes) => read(bytes).entries.map(({ chip }) => chip);

async function unpackFirst(bytes) {
  const { entries } = read(bytes);
  await prepareToUnpack(entries);
  return Buffer.from(unpackEntry(entries[0]));
}

describe('finding device code', () => {
  const two = Buffer.concat([code(50), Buffer.alloc(5000), code(86), Buffer.alloc(3)]);

  test.each([
    ['fatbins end to end', two, 'fatbin'],
    ['an ELF section', elfObject({ '.nv_fatbin': two }), 'host'],
    ['relocatable code', elfObject({ __nv_relfatbin: two }), 'host'],
    ['linked code first', elfObject({ __nv_relfatbin: code(35), '.nv_fatbin': two }), 'host'],
    ['a DLL', windowsImage({ '.text': payload('x'), '.nv_fatbin': two }), 'host'],
    ['plain data', elfObject({ '.text': code(35).subarray(0, 24), '.rodata': two }), 'host'],
    [
      'a section of any name, after the registered code',
      elfObject({ '.mine': Buffer.concat([payload('x'), code(86)]), '.nv_fatbin': code(50) }),
      'host',
    ],
    [
      'an archive',
      archive({ a: code(50), b: payload('odd'), c: elfObject({ '.nv_fatbin': code(86) }) }),
      'archive',
    ],
  ])('%s', (_, bytes, kind) => {
    expect(read(bytes).kind).toBe(kind);
    expect(chipsOf(bytes)).toEqual(['sm_50', 'sm_86']);
  });

  test('a fatbin among data that cannot be read is named, and a mention of one is not', () => {
    const broken = code(70).fill(0xff, 20, 32);
    const mention = Buffer.concat([code(70).subarray(0, 8), payload('code')]);
    const object = elfObject({ '.text': mention, '.mine': Buffer.concat([broken, two]) });
    for (const bytes of [object, archive({ 'a.o': object })]) {
      expect(chipsOf(bytes)).toEqual(['sm_50', 'sm_86']);
      expect(read(bytes).warnings.map(({ message }) => message)).toEqual([
        expect.stringMatching(/at byte 0xe8 of input.*section \.mine, cannot be read/),
      ]);
    }
  });

  test('text is no container, even if it opens like one', () => {
    expect(read(payload('MZ is a register name\n'))).toBeUndefined();
  });

  test('listing the entries reads none of their payloads', () => {
    const bytes = elfObject({ '.nv_fatbin': code(50, { bytes: Buffer.alloc(1 << 20, 1) }) });
    const whole = memorySource('input', bytes);
    let bytesRead = 0;
    const counting = {
      ...whole,
      read(offset, length) {
        bytesRead += length;
        return whole.read(offset, length);
      },
    };
    expect(readContainer(counting).entries).toHaveLength(1);
    expect(bytesRead).toBeLessThan(1000);
  });
});

describe.each(['none', 'lz4', 'zstd'])('an entry with compression %s', (compression) => {
  test('unpacks', async () => {
    expect(await unpackFirst(code(50, { compression }))).toEqual(payload('sm_50  '));
  });

  test('gives the names of its functions from its first bytes', async () => {
    const names = Array.from({ length: 900 }, (_, index) => `kernel${index}`);
    const table = `\0.shstrtab\0${names.map((name) => `.text.${name}\0.nv.info.${name}\0`).join('')}`;
    const bytes = Buffer.concat([Buffer.alloc(64, 1), Buffer.from(table + table)], 1 << 19);
    const { entries } = read(fatbin({ chip: 50, bytes, compression }));
    await prepareToUnpack(entries);
    expect(functionNamesIn(entries[0], 'entry')).toEqual(names);
  });
});

describe('refusals', () => {
  test.each([
    ['lz4', 2 ** 40, 'damaged or too large'],
    ['zstd', 2 ** 40, 'damaged or too large'],
    ['lz4', 1 << 28, 'more than LZ4 can pack'],
    ['lz4', 281, 'does not unpack'],
    ['lz4', 279, 'does not unpack'],
    ['zstd', 1 << 28, 'does not unpack'],
    ['zstd', 279, 'does not unpack'],
  ])('%s that claims %i bytes', async (compression, claimedSize, message) => {
    await expect(unpackFirst(code(50, { compression, claimedSize }))).rejects.toThrow(message);
  });

  test.each([
    ['fatbin', code(50)],
    ['object', elfObject({ '.nv_fatbin': code(50) })],
    ['DLL', windowsImage({ '.nv_fatbin': code(50) })],
    ['archive', archive({ 'a.fatbin': code(50) })],
  ])('a truncated %s', (_, bytes) => {
    for (let length = 90; length < bytes.length; length += 7) {
      expect(() => read(bytes.subarray(0, length))).toThrow('is truncated or damaged');
    }
  });

  test('a damaged member is named', () => {
    const bytes = archive({ 'a long name for a member.o': code(50).subarray(0, 100) });
    expect(() => read(bytes)).toThrow('input(a long name for a member.o) is truncated');
  });

  test('a thin archive', () => {
    expect(() => read(Buffer.from('!<thin>\n'))).toThrow('only names its members');
  });

  test('too many entries', () => {
    const bytes = Buffer.alloc(16 * 200_001, fatbin());
    expect(() => read(bytes)).toThrow('more than 200,000 entries');
  });
});
