/** `.debug_frame`: for each function, its extent and the places where its stack frame changes. */
import { viewOf, writeInteger } from '../../elf/format.js';
import {
  Cursor,
  UnreadableDwarf,
  type CodePointer,
  type CodePointers,
  type Move,
  type MovedSection,
} from './cursor.js';

type OperandKind = 'number' | 'block';

/** The size of the distance that follows each of DW_CFA_advance_loc1, 2 and 4. */
const ADVANCES: Record<number, number> = { 0x02: 1, 0x03: 2, 0x04: 4 };

const OPERANDS = new Map<number, readonly OperandKind[]>([
  ...[0x00, 0x0a, 0x0b].map((opcode) => [opcode, []] as const),
  ...[0x06, 0x07, 0x08, 0x0d, 0x0e, 0x13].map((opcode) => [opcode, ['number']] as const),
  ...[0x05, 0x09, 0x0c, 0x11, 0x12, 0x14, 0x15].map(
    (opcode) => [opcode, ['number', 'number']] as const,
  ),
  ...[0x10, 0x16].map((opcode) => [opcode, ['number', 'block']] as const),
  [0x0f, ['block']],
]);

/** Three opcodes live in the top two bits, and hold an operand in the rest. */
const PACKED = { advance: 1, offset: 2, restore: 3 };
const PACKED_SHIFT = 6;
const ADDRESS_RANGE = 2 ** 32;

function skipOperands(cursor: Cursor, opcode: number): void {
  const packed = opcode >> PACKED_SHIFT;
  if (packed === PACKED.restore) return;
  const operands = packed === PACKED.offset ? ['number'] : OPERANDS.get(opcode);
  if (!operands) throw new UnreadableDwarf();
  for (const kind of operands) {
    const value = cursor.unsigned();
    if (kind === 'block') cursor.skip(value);
  }
}

interface Description<Owner> {
  readonly start: CodePointer<Owner>;
  readonly end: number;
  /** Advances count in units of this many bytes. */
  readonly unit: number;
}

function moveDescription<Owner>(
  cursor: Cursor,
  { start, end, unit }: Description<Owner>,
  move: Move<Owner>,
  output: DataView,
): void {
  let address = start.address;
  let written = move(start.owner, address);
  cursor.skip(start.size);
  const extentField = cursor.offset;
  const extent = move(start.owner, address + cursor.fixed(start.size)) - written;
  writeInteger(output, extentField, start.size, extent);
  while (cursor.offset < end) {
    const opcode = cursor.fixed(1);
    const size = ADVANCES[opcode];
    if (opcode >> PACKED_SHIFT === PACKED.advance) {
      const distance = (opcode % (1 << PACKED_SHIFT)) * unit;
      address += distance;
      written += distance;
    } else if (size === undefined) {
      skipOperands(cursor, opcode);
    } else {
      // ptxas steps backwards by wrapping around.
      const field = cursor.offset;
      address = (address + cursor.fixed(size) * unit) % ADDRESS_RANGE;
      const distance = (move(start.owner, address) - written) >>> 0;
      writeInteger(output, field, size, distance / unit);
      written = (written + distance) % ADDRESS_RANGE;
    }
  }
}

export function moveFrames<Owner>(
  bytes: Uint8Array,
  pointers: CodePointers<Owner>,
  move: Move<Owner>,
): MovedSection {
  const output = Uint8Array.from(bytes);
  const cursor = new Cursor(bytes);
  let unit = 1;
  while (cursor.offset < bytes.length) {
    const { end, offsetBytes } = cursor.unit();
    const isCommonEntry = cursor.fixed(4) === 0xffffffff;
    cursor.skip(offsetBytes - 4);
    const start = pointers.get(cursor.offset);
    if (isCommonEntry) {
      cursor.skip(1);
      cursor.string();
      unit = cursor.unsigned() || 1;
    } else if (start) {
      moveDescription(cursor, { start, end, unit }, move, viewOf(output));
    }
    cursor.offset = end;
  }
  return { bytes: output, offsetOf: (offset) => offset };
}
