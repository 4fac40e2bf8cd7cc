/** Turns a plan's names back into numbers, and refuses a name that stands for nothing. */
import { InputError, type SourceLocation } from '../../support/errors.js';
import { SECTION_TYPES } from '../elf/format.js';
import { stringAt, StringTable } from '../elf/strings.js';
import {
  nameOf,
  sectionOwners,
  symbolsOf,
  type CodeContent,
  type CubinPlan,
  type FunctionImage,
  type Id,
  type Offset,
  type PlannedSection,
  type PlannedSymbol,
  type PlannedWord,
} from './plan.js';

export function refuse(message: string, location: SourceLocation | undefined): never {
  throw new InputError({ message, location });
}

/** A string table, and the bytes that it had before any name was added. */
interface Strings {
  readonly table: StringTable;
  readonly original: Uint8Array;
}

export class Resolver {
  readonly symbols: readonly PlannedSymbol[];
  readonly symbolNames: Id | number | undefined;
  private readonly owners: Map<Id, Id>;
  private readonly sectionIndices: Map<Id, number>;
  private readonly symbolIndices: Map<Id, number>;
  private readonly strings = new Map<Id | number | undefined, Strings>();

  constructor(
    readonly plan: CubinPlan,
    private readonly images: ReadonlyMap<Id, FunctionImage>,
  ) {
    this.symbols = symbolsOf(plan);
    this.symbolNames = plan.sections.find(({ type }) => type === SECTION_TYPES.SYMTAB)?.link;
    this.owners = sectionOwners(plan);
    this.sectionIndices = new Map(plan.sections.map(({ id }, index) => [id, index + 1]));
    this.symbolIndices = new Map(this.symbols.map(({ id }, index) => [id, index + 1]));
    for (const { id, content } of plan.sections) {
      if (content.kind !== 'strings') continue;
      const table = new StringTable(content.strings);
      this.strings.set(id, { table, original: table.bytes() });
    }
  }

  sectionIndex(section: Id | number | undefined, location?: SourceLocation): number {
    if (typeof section !== 'string') return section ?? 0;
    return this.sectionIndices.get(section) ?? refuse(`there is no section "${section}"`, location);
  }

  section(id: Id | number | undefined, location?: SourceLocation): PlannedSection | undefined {
    return typeof id === 'string'
      ? this.plan.sections[this.sectionIndex(id, location) - 1]
      : undefined;
  }

  symbolIndex(id: Id | 0, location?: SourceLocation): number {
    if (id === 0) return 0;
    return this.symbolIndices.get(id) ?? refuse(`there is no symbol "${id}"`, location);
  }

  symbol(id: Id | 0, location?: SourceLocation): PlannedSymbol | undefined {
    return this.symbols[this.symbolIndex(id, location) - 1];
  }

  /** The function that a section belongs to. */
  owner(section: Id | number | undefined): Id | undefined {
    return typeof section === 'string' ? this.owners.get(section) : undefined;
  }

  /** What a section holds, if that is code. */
  code(section: Id | number | undefined): CodeContent | undefined {
    const content = this.section(section)?.content;
    return content?.kind === 'code' ? content : undefined;
  }

  image(owner: Id | undefined, location: SourceLocation | undefined): FunctionImage {
    if (owner === undefined) refuse('this needs a function, and belongs to none', location);
    return this.images.get(owner) ?? refuse(`there is no kernel or function "${owner}"`, location);
  }

  /** Absent for a place that the code no longer has. */
  findOffset(offset: Offset, owner: Id | undefined): number | undefined {
    if (typeof offset === 'number') return offset;
    return this.image(offset.function ?? owner, offset.location).places.get(offset.name);
  }

  offset(offset: Offset, owner: Id | undefined): number {
    if (typeof offset === 'number') return offset;
    const where = offset.function ?? owner;
    const message = `\`${where}\` has no label or anchor \`${offset.name}\``;
    return this.findOffset(offset, owner) ?? refuse(message, offset.location);
  }

  word(word: PlannedWord, owner: Id | undefined): number {
    if (typeof word === 'number' || word.kind === 'place') return this.offset(word, owner);
    if (word.kind === 'symbol') return this.symbolIndex(word.id, word.location);
    return this.stringsIn(this.symbolNames).table.offsetOf(word.text);
  }

  nameOffset(
    table: Id | number | undefined,
    { id, nameOffset }: Pick<PlannedSymbol, 'id' | 'nameOffset'>,
  ): number {
    const strings = this.stringsIn(table);
    const name = nameOf(id);
    const isThere =
      nameOffset !== undefined && stringAt(strings.original, nameOffset)?.text === name;
    return isThere ? nameOffset : strings.table.offsetOf(name);
  }

  /** Call it once every name has been asked for. */
  stringBytes(table: Id): Uint8Array {
    return this.stringsIn(table).table.bytes();
  }

  private stringsIn(table: Id | number | undefined): Strings {
    const message = `names need a section of type STRTAB, and "${table ?? ''}" is not one`;
    return this.strings.get(table) ?? refuse(message, undefined);
  }
}
