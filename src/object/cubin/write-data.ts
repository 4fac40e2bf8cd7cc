/** Writes a planned section of plain data. */
import { MOST_FILE_BYTES } from '../elf/write.js';
import { wordBytes } from './attributes.js';
import type { DataItem, PlannedSection } from './plan.js';
import { refuse, type Resolver } from './resolver.js';
import { WORD_BYTES } from '../../target/arch.js';

function sizeOf(item: DataItem): number {
  if (typeof item === 'number') return item;
  return item instanceof Uint8Array ? item.length : item.length * WORD_BYTES;
}

export function dataSize(items: readonly DataItem[]): number {
  return items.reduce<number>((sum, item) => sum + sizeOf(item), 0);
}

export function dataBytes(
  resolver: Resolver,
  section: PlannedSection,
  items: readonly DataItem[],
): Uint8Array {
  const size = dataSize(items);
  if (size > MOST_FILE_BYTES) refuse('the section is larger than 1 GiB', section.location);
  const owner = resolver.owner(section.id);
  const bytes = new Uint8Array(size);
  let offset = 0;
  for (const item of items) {
    if (item instanceof Uint8Array) bytes.set(item, offset);
    else if (typeof item !== 'number') {
      bytes.set(wordBytes(item.map((word) => resolver.word(word, owner))), offset);
    }
    offset += sizeOf(item);
  }
  return bytes;
}
