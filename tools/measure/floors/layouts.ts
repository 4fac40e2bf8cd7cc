/** Where each generation keeps its instructions and their control fields. */

/** The chips that are judged. One with Volta's layout needs only its name here. */
export const CHIPS = [
  'sm_35',
  'sm_50',
  'sm_60',
  'sm_61',
  'sm_70',
  'sm_75',
  'sm_80',
  'sm_86',
  'sm_89',
  'sm_90',
  'sm_100',
  'sm_120',
] as const;

/** No fixed latency is this long, so a longer gap says nothing. */
export const HORIZON = 40;

export interface ControlFields {
  readonly stall: number;
  readonly yields: boolean;
  /** Each of these is a mask of scoreboards. */
  readonly signalsRead: number;
  readonly signalsWrite: number;
  readonly waits: number;
}

export interface Layout {
  readonly name: 'kepler' | 'maxwell' | 'volta';
  readonly instructionBytes: number;
  /** Code can be cut at multiples of this. A longer group than one instruction opens with a control word. */
  readonly groupBytes: number;
  /** The first bits of the 8-bit register fields, the result's first. Only the search uses them. */
  readonly registerFields: readonly number[];
  control(code: Buffer, offset: number): ControlFields;
  /** The stall field alone, which is quicker to read. */
  stall(code: Buffer, offset: number): number;
  /** The bits that are the same in every use of one form of an opcode. */
  opcodeBits(code: Buffer, offset: number): number;
}

/** At most 24 bits, counted from the byte at `offset`. */
export function bitsAt(code: Buffer, offset: number, first: number, count: number): number {
  const at = offset + (first >> 3);
  let bytes = 0;
  for (let byte = ((first & 7) + count - 1) >> 3; byte >= 0; byte--)
    bytes = (bytes << 8) | code[at + byte];
  return (bytes >>> (first & 7)) & ((1 << count) - 1);
}

const NO_SCOREBOARD = 7;
const CONTROL_BITS = 21;

function scoreboardMask(field: number): number {
  return field === NO_SCOREBOARD ? 0 : 1 << field;
}

function unpack(bits: number): ControlFields {
  return {
    stall: bits & 15,
    yields: (bits & 16) === 0,
    signalsWrite: scoreboardMask((bits >> 5) & 7),
    signalsRead: scoreboardMask((bits >> 8) & 7),
    waits: (bits >> 11) & 63,
  };
}

const KEPLER_DUAL_ISSUE = 0x04;
const KEPLER_STALL = 0x20;

/** Any byte but a stall or a dual issue leaves the wait to the hardware. */
function keplerStall(code: Buffer, offset: number): number {
  const slot = (offset % 64) / 8 - 1;
  const byte = bitsAt(code, offset - (offset % 64), 2 + 8 * slot, 8);
  if (byte === KEPLER_DUAL_ISSUE) return 0;
  return (byte & 0xe0) === KEPLER_STALL ? (byte & 0x1f) + 1 : HORIZON;
}

const KEPLER: Layout = {
  name: 'kepler',
  instructionBytes: 8,
  groupBytes: 64,
  registerFields: [2, 10, 23, 42],
  control(code, offset) {
    const stall = keplerStall(code, offset);
    return { stall, yields: true, signalsRead: 0, signalsWrite: 0, waits: 0 };
  },
  stall: keplerStall,
  opcodeBits: (code, offset) => (bitsAt(code, offset, 54, 10) << 2) | (code[offset] & 3),
};

function maxwellControl(code: Buffer, offset: number): number {
  const slot = (offset % 32) / 8 - 1;
  return bitsAt(code, offset - (offset % 32), CONTROL_BITS * slot, CONTROL_BITS);
}

const MAXWELL: Layout = {
  name: 'maxwell',
  instructionBytes: 8,
  groupBytes: 32,
  registerFields: [0, 8, 20, 39],
  control: (code, offset) => unpack(maxwellControl(code, offset)),
  stall: (code, offset) => maxwellControl(code, offset) & 15,
  opcodeBits: (code, offset) => bitsAt(code, offset, 51, 13),
};

export const VOLTA_CONTROL_BIT = 105;

const VOLTA: Layout = {
  name: 'volta',
  instructionBytes: 16,
  groupBytes: 16,
  registerFields: [16, 24, 32, 64],
  control(code, offset) {
    const fields = unpack(bitsAt(code, offset, VOLTA_CONTROL_BIT, CONTROL_BITS));
    // A stall of 0 with the yield flag empties the pipeline.
    return fields.stall === 0 && fields.yields ? { ...fields, stall: HORIZON } : fields;
  },
  stall: (code, offset) => bitsAt(code, offset, VOLTA_CONTROL_BIT, 4),
  opcodeBits: (code, offset) => bitsAt(code, offset, 0, 12),
};

export function chipNumber(chip: string): number {
  return parseInt(chip.slice('sm_'.length));
}

export function layoutOf(chip: string): Layout {
  const number = chipNumber(chip);
  if (number < 50) return KEPLER;
  return number < 70 ? MAXWELL : VOLTA;
}

export function holdsInstruction(layout: Layout, offset: number): boolean {
  return layout.groupBytes === layout.instructionBytes || offset % layout.groupBytes !== 0;
}
