/**
 * Keeps the debug sections right after an edit.
 *
 * A plan holds them as they were, in terms of the old addresses. Each instruction that they mention
 * carries its old address as an origin. If any origin has moved, the sections are rewritten.
 */
import type { Arch } from '../../../target/arch.js';
import { addressOf, indexAt, jumpAddressOf } from '../../../encoding/layout.js';
import { groupBy } from '../../../support/group.js';
import { SECTION_TYPES, viewOf, writeInteger } from '../../elf/format.js';
import { isDebugSection } from '../constants.js';
import {
  nameOf,
  originOf,
  type CubinPlan,
  type FunctionImage,
  type Id,
  type PlannedRelocation,
  type PlannedSection,
} from '../plan.js';
import { Resolver } from '../resolver.js';
import { dataBytes } from '../write-data.js';
import type { CodePointer } from './cursor.js';
import { addressField, moveDistances } from './sections.js';

type Mover = (address: number) => number;
/** An old address and the new one. */
type DebugPoint = readonly [number, number];

/** An instruction with no origin keeps its distance from the last one that has. Order is kept. */
function makeMover(
  arch: Arch,
  points: readonly DebugPoint[],
  [oldSize, newSize]: DebugPoint,
): Mover {
  const indexOf = (address: number): number => indexAt(arch, address) ?? 0;
  const known = new Map<number, number>();
  for (const [old, now] of points)
    if (!known.has(indexOf(old))) known.set(indexOf(old), indexOf(now));
  const count = indexOf(newSize);
  const pairs = [[0, 0], ...known].sort(([first], [second]) => first - second);
  for (let at = 1; at < pairs.length; at++) pairs[at][1] = Math.max(pairs[at][1], pairs[at - 1][1]);
  return (address) => {
    const index = indexAt(arch, address);
    if (address === 0 || index === undefined) return Math.min(address, newSize);
    if (address >= oldSize) return address === oldSize ? newSize : Math.max(address, newSize);
    let [low, high] = [0, pairs.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (pairs[middle][0] <= index) low = middle;
      else high = middle;
    }
    const moved = Math.min(pairs[low][1] + index - pairs[low][0], pairs[high]?.[1] ?? count);
    const place = address === jumpAddressOf(arch, index) ? jumpAddressOf : addressOf;
    return Math.min(place(arch, moved), newSize);
  };
}

/** A mover for each function whose code has moved. */
function moversOf(resolver: Resolver): Map<Id, Mover> {
  const movers = new Map<Id, Mover>();
  const symbols = groupBy(resolver.symbols, ({ section }) => section);
  for (const { id, content, location } of resolver.plan.sections) {
    if (content.kind !== 'code' || content.originSize === undefined) continue;
    const { code, places } = resolver.image(content.function, location);
    const starts = (symbols.get(id) ?? []).flatMap(({ origin, value }): DebugPoint[] => {
      return origin === undefined ? [] : [[origin, resolver.offset(value, content.function)]];
    });
    const instructions = [...places].flatMap(([name, address]): DebugPoint[] => {
      const origin = originOf(name);
      return origin === undefined ? [] : [[origin, address]];
    });
    const [points, sizes] = [
      [...starts, ...instructions],
      [content.originSize, code.length] as const,
    ];
    if ([...points, sizes].every(([old, now]) => old === now)) continue;
    movers.set(content.function, makeMover(resolver.plan.arch, points, sizes));
  }
  return movers;
}

interface Pointer extends CodePointer<Mover> {
  readonly offset: number;
  /** Where its symbol lies now. */
  readonly base: number;
}

function pointerOf(
  resolver: Resolver,
  movers: ReadonlyMap<Id, Mover>,
  bytes: Uint8Array,
  { type, offset, addend, ...relocation }: PlannedRelocation,
  hasAddend: boolean,
): Pointer | undefined {
  const symbol = resolver.symbol(relocation.symbol, relocation.location);
  const id = resolver.code(symbol?.section)?.function;
  const owner = id === undefined ? undefined : movers.get(id);
  if (!symbol || !owner || typeof offset !== 'number' || typeof addend !== 'number')
    return undefined;
  const field = addressField(bytes, { type, offset, addend: hasAddend ? addend : undefined });
  const base = resolver.offset(symbol.value, id);
  return (
    field && {
      owner,
      offset,
      base,
      size: field.size,
      address: (symbol.origin ?? base) + field.addend,
    }
  );
}

/** The section and the tables of relocations that patch it, rewritten. */
function moveSection(
  resolver: Resolver,
  movers: ReadonlyMap<Id, Mover>,
  section: PlannedSection,
  tables: readonly PlannedSection[],
): PlannedSection[] {
  if (section.content.kind !== 'data') return [];
  const bytes = dataBytes(resolver, section, section.content.items);
  const relocationsOf = ({ content }: PlannedSection): readonly PlannedRelocation[] =>
    content.kind === 'relocations' ? content.relocations : [];
  const pointers = new Map<PlannedRelocation, Pointer>();
  for (const table of tables) {
    for (const relocation of relocationsOf(table)) {
      const pointer = pointerOf(
        resolver,
        movers,
        bytes,
        relocation,
        table.type === SECTION_TYPES.RELA,
      );
      if (pointer) pointers.set(relocation, pointer);
    }
  }
  const byOffset = new Map([...pointers.values()].map((pointer) => [pointer.offset, pointer]));
  const moved = moveDistances(nameOf(section.id), bytes, byOffset, (move, address) =>
    move(address),
  );

  const moveRelocation = (
    table: PlannedSection,
    relocation: PlannedRelocation,
  ): PlannedRelocation => {
    if (typeof relocation.offset !== 'number') return relocation;
    const offset = moved.offsetOf(relocation.offset);
    const pointer = pointers.get(relocation);
    if (!pointer) return { ...relocation, offset };
    const addend = pointer.owner(pointer.address) - pointer.base;
    if (table.type === SECTION_TYPES.RELA) return { ...relocation, offset, addend };
    writeInteger(viewOf(moved.bytes), offset, pointer.size, addend);
    return { ...relocation, offset };
  };
  const movedTables = tables.map((table): PlannedSection => {
    const relocations = relocationsOf(table).map((each) => moveRelocation(table, each));
    return { ...table, content: { kind: 'relocations', relocations } };
  });
  return [{ ...section, content: { kind: 'data', items: [moved.bytes] } }, ...movedTables];
}

export function withDebugSectionsMoved(
  plan: CubinPlan,
  images: ReadonlyMap<Id, FunctionImage>,
): CubinPlan {
  const debugSections = plan.sections.filter(({ id }) => isDebugSection({ name: id }));
  if (debugSections.length === 0) return plan;
  const resolver = new Resolver(plan, images);
  const movers = moversOf(resolver);
  if (movers.size === 0) return plan;
  const allTables = plan.sections.filter(({ content }) => content.kind === 'relocations');
  const tables = groupBy(allTables, ({ info }) => info);
  const moved = debugSections.flatMap((section) => {
    return moveSection(resolver, movers, section, tables.get(section.id) ?? []);
  });
  const byId = new Map(moved.map((section) => [section.id, section]));
  return { ...plan, sections: plan.sections.map((section) => byId.get(section.id) ?? section) };
}
