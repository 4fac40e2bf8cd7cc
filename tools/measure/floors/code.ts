/** Takes bare code out of cubins, and even samples out of libraries. */
import { createHash } from 'node:crypto';
import { statSync } from 'node:fs';
import { basename } from 'node:path';
import { fileSource, type ByteSource } from '../../../src/object/byte-source.js';
import { readElfOutline } from '../../../src/object/elf/read.js';
import { allCubins, type Library } from '../../reference/libraries.js';
import { layoutOf } from './layouts.js';
import { asBuffer } from '../../../src/host/files.js';

export interface Code {
  readonly file: string;
  readonly name: string;
  readonly bytes: Buffer;
  /** It was cut out of a function, so its branches lead nowhere. */
  readonly isExcerpt?: boolean;
}

const CODE_PREFIX = '.text.';

export function functionsOf(source: ByteSource): Code[] {
  return readElfOutline(source)
    .sections.filter(({ name, size }) => name.startsWith(CODE_PREFIX) && size > 0)
    .map(({ name, offset, size }) => ({
      file: source.name,
      name: name.slice(CODE_PREFIX.length),
      bytes: asBuffer(source.read(offset, size)),
    }));
}

export function placeOf({ file, name }: Code, offset: number): string {
  return `${basename(file)} ${name.slice(0, 60)}+0x${offset.toString(16)}`;
}

export function cubinsFor(library: Library, chip: string): string[] {
  const paths = allCubins(library, chip);
  return ['', 'a', 'f'].flatMap((variant) =>
    paths.filter((path) => path.endsWith(`.${chip}${variant}.cubin`)),
  );
}

const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/** The items in an order of which every beginning is spread evenly over the whole list. */
export function spread<Item>(items: readonly Item[]): Item[] {
  return items
    .map((item, index) => ({ item, rank: ((index + 1) * GOLDEN_RATIO) % 1 }))
    .sort((one, other) => one.rank - other.rank)
    .map(({ item }) => item);
}

/** An even choice of the files, of about this many bytes in all. */
export function someFiles(paths: readonly string[], bytes: number): string[] {
  let left = bytes;
  return spread(paths).filter((path) => {
    const { size } = statSync(path);
    if (size > left) return false;
    left -= size;
    return true;
  });
}

const SAMPLED_FILE_BYTES = 12 << 20;
/** No function takes more than this share of a sample. */
const LARGEST_SHARE = 1 / 4;

/** Distinct functions with about this many instructions in all, taken from the files in turn. */
export function sampleOf(library: Library, chip: string, instructions: number): Code[] {
  const budget = instructions * layoutOf(chip).instructionBytes;
  const turns = someFiles(cubinsFor(library, chip), SAMPLED_FILE_BYTES)
    .flatMap((path) => spread(functionsOf(fileSource(path))).map((code, turn) => ({ code, turn })))
    .sort((one, other) => one.turn - other.turn);
  const chosen = new Map<string, Code>();
  let left = budget;
  for (const { code } of turns) {
    if (code.bytes.length > Math.min(left, budget * LARGEST_SHARE)) continue;
    const digest = createHash('md5').update(code.bytes).digest('hex');
    if (chosen.has(digest)) continue;
    chosen.set(digest, code);
    left -= code.bytes.length;
  }
  return [...chosen.values()];
}
