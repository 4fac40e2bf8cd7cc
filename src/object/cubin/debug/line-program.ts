/** `.debug_line`, DWARF 2 to 4: a program whose steps advance an address and a line, and emit rows. */
import { viewOf, writeInteger } from '../../elf/format.js';
import {
  Cursor,
  UnreadableDwarf,
  unsignedBytes,
  type CodePointers,
  type Move,
  type MovedSection,
} from './cursor.js';
import { concatBytes } from '../../../support/bytes.js';

const OPCODES = {
  extended: 0,
  copy: 1,
  advanceAddress: 2,
  advanceLine: 3,
  setFile: 4,
  advanceByConstant: 8,
  advanceByHalf: 9,
} as const;
const EXTENDED_OPCODES = { endSequence: 1, setAddress: 2 } as const;
const LAST_OPCODE = 0xff;
const LAST_VERSION = 4;

interface LineUnit {
  /** The offset and size of its length field. */
  readonly lengthField: number;
  readonly offsetBytes: number;
  readonly end: number;
  readonly addressUnit: number;
  readonly lineBase: number;
  readonly lineRange: number;
  readonly firstSpecial: number;
  readonly operandCounts: Uint8Array;
  /** The program counts them from 1. */
  readonly files: readonly string[];
}

interface LineStep {
  readonly start: number;
  readonly end: number;
  /** The offset of the field that sets the address. */
  readonly addressField?: number;
  readonly advance?: number;
  readonly lineAdvance?: number;
  readonly file?: number;
  readonly emits?: 'row' | 'end';
}

function readFiles(cursor: Cursor): string[] {
  const folders: string[] = [];
  for (let name = cursor.string(); name !== ''; name = cursor.string()) folders.push(name);
  const files: string[] = [];
  for (let name = cursor.string(); name !== ''; name = cursor.string()) {
    const [folderIndex] = [cursor.unsigned(), cursor.unsigned(), cursor.unsigned()];
    const folder = /^([/\\]|\w:)/.test(name) ? undefined : folders[folderIndex - 1];
    files.push(folder === undefined ? name : `${folder}/${name}`);
  }
  return files;
}

/** Leaves the cursor at the unit's first step. */
function readUnit(cursor: Cursor): LineUnit {
  const { end, offsetBytes } = cursor.unit();
  const lengthField = cursor.offset - offsetBytes;
  const version = cursor.fixed(2);
  const program = cursor.fixed(offsetBytes) + cursor.offset;
  const addressUnit = cursor.fixed(1);
  cursor.skip(version === LAST_VERSION ? 2 : 1);
  const lineBase = (cursor.fixed(1) << 24) >> 24;
  const [lineRange, firstSpecial] = [cursor.fixed(1), cursor.fixed(1)];
  if (version > LAST_VERSION || program > end || lineRange * addressUnit === 0) {
    throw new UnreadableDwarf();
  }
  const operandCounts = cursor.bytes.subarray(cursor.skip(firstSpecial - 1), cursor.offset);
  const files = readFiles(new Cursor(cursor.bytes.subarray(0, end), cursor.offset));
  cursor.offset = program;
  return {
    lengthField,
    offsetBytes,
    end,
    addressUnit,
    lineBase,
    lineRange,
    firstSpecial,
    operandCounts,
    files,
  };
}

function readStep(cursor: Cursor, unit: LineUnit): Omit<LineStep, 'start' | 'end'> {
  const opcode = cursor.fixed(1);
  const advanceOf = (special: number): number =>
    Math.floor((special - unit.firstSpecial) / unit.lineRange) * unit.addressUnit;
  if (opcode >= unit.firstSpecial) {
    const lineAdvance = unit.lineBase + ((opcode - unit.firstSpecial) % unit.lineRange);
    return { advance: advanceOf(opcode), lineAdvance, emits: 'row' };
  }
  switch (opcode) {
    case OPCODES.extended: {
      const body = cursor.skip(cursor.unsigned());
      if (cursor.bytes[body] === EXTENDED_OPCODES.endSequence) return { emits: 'end' };
      return cursor.bytes[body] === EXTENDED_OPCODES.setAddress ? { addressField: body + 1 } : {};
    }
    case OPCODES.copy:
      return { emits: 'row' };
    case OPCODES.advanceAddress:
      return { advance: cursor.unsigned() * unit.addressUnit };
    case OPCODES.advanceLine:
      return { lineAdvance: cursor.signed() };
    case OPCODES.setFile:
      return { file: cursor.unsigned() };
    case OPCODES.advanceByConstant:
      return { advance: advanceOf(LAST_OPCODE) };
    case OPCODES.advanceByHalf:
      return { advance: cursor.fixed(2) };
    default:
      for (let count = unit.operandCounts[opcode - 1]; count > 0; count--) cursor.unsigned();
      return {};
  }
}

function* unitsOf(bytes: Uint8Array): Generator<[LineUnit, LineStep[]]> {
  const cursor = new Cursor(bytes);
  while (cursor.offset < bytes.length) {
    const unit = readUnit(cursor);
    const steps: LineStep[] = [];
    while (cursor.offset < unit.end) {
      const start = cursor.offset;
      steps.push({ ...readStep(cursor, unit), start, end: cursor.offset });
    }
    if (cursor.offset !== unit.end) throw new UnreadableDwarf();
    yield [unit, steps];
  }
}

export interface LineRow<Owner> {
  readonly owner: Owner;
  readonly address: number;
  readonly file: string;
  readonly line: number;
}

export function readLineRows<Owner>(
  bytes: Uint8Array,
  pointers: CodePointers<Owner>,
): LineRow<Owner>[] {
  const rows: LineRow<Owner>[] = [];
  for (const [{ files }, steps] of unitsOf(bytes)) {
    let owner: Owner | undefined;
    let [address, file, line] = [0, 1, 1];
    for (const step of steps) {
      if (step.addressField !== undefined) {
        const pointer = pointers.get(step.addressField);
        [owner, address] = [pointer?.owner, pointer?.address ?? 0];
      }
      address += step.advance ?? 0;
      line += step.lineAdvance ?? 0;
      file = step.file ?? file;
      if (step.emits === 'end') [owner, file, line] = [undefined, 1, 1];
      if (step.emits === 'row' && owner !== undefined) {
        rows.push({ owner, address, file: files[file - 1] ?? '', line });
      }
    }
  }
  return rows;
}

/** The same step with another advance. A special opcode keeps only its line advance and its row. */
function respell(step: LineStep, unit: LineUnit, advance: number): Uint8Array {
  const special = step.emits ? [unit.firstSpecial + (step.lineAdvance ?? 0) - unit.lineBase] : [];
  const distance = unsignedBytes(Math.floor(advance / unit.addressUnit));
  return Uint8Array.of(OPCODES.advanceAddress, ...distance, ...special);
}

/** The steps whose advances change, each with its new bytes. */
function changedSteps<Owner>(
  [unit, steps]: [LineUnit, LineStep[]],
  pointers: CodePointers<Owner>,
  move: Move<Owner>,
): [LineStep, Uint8Array][] {
  const changes: [LineStep, Uint8Array][] = [];
  let owner: Owner | undefined;
  let [address, written] = [0, 0];
  for (const step of steps) {
    if (step.addressField !== undefined) {
      const pointer = pointers.get(step.addressField);
      [owner, address] = [pointer?.owner, pointer?.address ?? 0];
      written = pointer ? move(pointer.owner, address) : 0;
    }
    if (owner === undefined || !step.advance) continue;
    address += step.advance;
    const advance = Math.max(0, move(owner, address) - written);
    written += advance;
    if (advance !== step.advance) changes.push([step, respell(step, unit, advance)]);
  }
  return changes;
}

export function moveLines<Owner>(
  bytes: Uint8Array,
  pointers: CodePointers<Owner>,
  move: Move<Owner>,
): MovedSection {
  const units = [...unitsOf(bytes)];
  const pieces: Uint8Array[] = [];
  const offsets = new Uint32Array(bytes.length + 1);
  let [copied, growth] = [0, 0];
  const copyTo = (end: number): void => {
    pieces.push(bytes.subarray(copied, end));
    for (let offset = copied; offset <= end; offset++) offsets[offset] = offset + growth;
  };
  for (const [step, replacement] of units.flatMap((unit) => changedSteps(unit, pointers, move))) {
    copyTo(step.start);
    pieces.push(replacement);
    growth += replacement.length - (step.end - step.start);
    copied = step.end;
  }
  copyTo(bytes.length);
  const output = concatBytes(pieces);
  for (const [{ lengthField, offsetBytes, end }] of units) {
    const length = offsets[end] - offsets[lengthField] - offsetBytes;
    writeInteger(viewOf(output), offsets[lengthField], offsetBytes, length);
  }
  return { bytes: output, offsetOf: (offset) => offsets[offset] ?? offset };
}
