/** What an instruction reads and writes, from nvdisasm's text alone. */

export type RegisterFile = 'R' | 'P' | 'UR' | 'UP' | 'CC';

export interface Access {
  readonly file: RegisterFile;
  /** Unique across the files, and below `REGISTER_IDS`. */
  readonly id: number;
  readonly writes: boolean;
  /** Whether the operand spans several registers. */
  readonly isWide: boolean;
  /** The opcode, and the operand's part where that changes its timing: `IMAD.WIDE:hi`, `FADD:guard`. */
  readonly role: string;
}

export interface Statement {
  readonly text: string;
  readonly base: string;
  readonly modifiers: readonly string[];
  /** The base, with the modifiers that change its timing. */
  readonly opcode: string;
  readonly operands: readonly string[];
  readonly guard?: { readonly id: number; readonly negated: boolean };
  /** Its guard is `!PT`. */
  readonly neverRuns: boolean;
  readonly accesses: readonly Access[];
}

type Parts = Pick<Statement, 'base' | 'modifiers' | 'operands'>;

const FIRST_ID: Record<RegisterFile, number> = { R: 0, UR: 256, P: 512, UP: 520, CC: 528 };
export const REGISTER_IDS = 529;

const STATEMENT = /^(?:@(!?)(U?P)(\w)\s+)?(\S+)\s*(.*)$/;
const REGISTER = /\b(U?[RP])(\d+)((?:\.\w+)*)/g;
const PREDICATE = /^U?P[\dT]$/;
const DATA_REGISTER = /^U?R(\d|Z)/;
const NO_RESULT = /^(BRA|BRXU?|JMP|JMXU?|CALL|RET|EXIT|BAR|WARPSYNC|NANOSLEEP|SETLMEMBASE|R2B)$/;
const TEXTURE = /^(TEX|TLD|TLD4|TXD|TXQ|TMML)S?$/;
const CONVERSION = /^(F2F|F2I|I2F|I2I|FRND)$/;
const DOUBLE = /^D(ADD|MUL|FMA|MNMX|SET|SETP)$/;
const INTEGER_COMPARISON = /^U?(ISETP|IMNMX)$/;
const PACKED_SINGLE = /^F(ADD|MUL|FMA)2$/;
const WIDE_TYPE = /^[FSU]64$/;

/** The modifiers that change an opcode's timing. */
const TIMING_MODIFIERS: readonly (readonly [RegExp, RegExp])[] = [
  [/^U?IMAD$|^IMUL$/, /^(WIDE|HI)$/],
  [/^H(ADD|MUL|FMA)2$/, /^(MMA|F32)$/],
  [/MMA$/, /^(\d.*|B?F\d+|TF32|SP)$/],
  [CONVERSION, WIDE_TYPE],
  [/^VMAD$/, /^[SU]\d+$/],
  [/^(CS2U?R|U?MOV|U?IADD3?|U?SEL)$/, /^(32|64)$/],
  [INTEGER_COMPARISON, WIDE_TYPE],
  [/^BAR$/, /^(ARV|RED|DEFER_BLOCKING)$/],
  [/^(FENCE|SYNCS|WARPGROUP)$/, /^(VIEW|ASYNC|EXCH|ARRIVE|PHASECHK|DEPBAR)$/],
];

function timingOpcode({ base, modifiers }: Parts): string {
  const kept = TIMING_MODIFIERS.find(([bases]) => bases.test(base))?.[1];
  return [base, ...modifiers.filter((each) => kept?.test(each))].join('.');
}

/** Results come first: predicates, then a register, then the carries. */
function resultCount({ base, modifiers, operands }: Parts, chip: number): number {
  if (NO_RESULT.test(base)) return 0;
  if (/^VOTEU?$/.test(base)) return operands.length - 1;
  if (/SETP2?$|PLOP3$/.test(base)) return 2;
  if (base === 'FCHK') return 1;
  if (base === 'LDG' && modifiers.includes('256')) return 2;
  let count = 0;
  while (PREDICATE.test(operands[count] ?? '')) count++;
  if (!DATA_REGISTER.test(operands[count] ?? '')) return count;
  if (TEXTURE.test(base) && (chip >= 70 || base.endsWith('S'))) return count + 2;
  count++;
  while (PREDICATE.test(operands[count] ?? '')) count++;
  return count;
}

function setBits(mask: number): number[] {
  return [0, 1, 2, 3, 4, 5, 6].filter((bit) => (mask >> bit) & 1);
}

/** Of two results, the second takes the first two channels. */
function textureWidth({ operands }: Parts, position: number, results: number): number {
  const mask = operands[operands.length - 1];
  let channels = 4;
  if (/^[RGBA]+$/.test(mask)) channels = mask.length;
  else if (mask.startsWith('0x')) channels = setBits(Number(mask) & 15).length;
  const registers = operands.slice(0, results).filter((each) => !PREDICATE.test(each));
  if (registers.length === 1) return channels;
  return position === results - 1 ? Math.min(channels, 2) : Math.max(channels - 2, 1);
}

const WARP_REGISTER_BITS = 32 * 32;

function factorBits({ base, modifiers }: Parts): number {
  if (base === 'HMMA') return modifiers.includes('TF32') ? 32 : 16;
  if (base === 'DMMA') return 64;
  if (base === 'BMMA') return 1;
  if (base === 'OMMA') return 4;
  return modifiers.some((each) => /^[SU]4$/.test(each)) ? 4 : 8;
}

/** The operands of a matrix product are D, A, B and C. */
function matrixWidth(parts: Parts, position: number): number {
  const { base, modifiers } = parts;
  const shape = modifiers.find((each) => /^\d/.test(each)) ?? '';
  const sumBits = base === 'DMMA' ? 64 : modifiers.includes('F16') ? 16 : 32;
  if (base.endsWith('GMMA')) {
    const isFactor = position === 1 && DATA_REGISTER.test(parts.operands[1]);
    return isFactor ? 4 : (Number(shape.split('x')[1]) * sumBits) / 64;
  }
  if (position > 3) return 1;
  if (base === 'HMMA' && shape === '884') return 2;
  const [m, n, k] = (/^(16|8)x?(8)x?(\d+)$/.exec(shape) ?? []).slice(1).map(Number);
  const stored = modifiers.includes('SP') ? k / 2 : k;
  const factor = factorBits(parts);
  const bits = [m * n * sumBits, m * stored * factor, k * n * factor, m * n * sumBits];
  return Math.max(1, bits[position] / WARP_REGISTER_BITS || 1);
}

/** A shape such as `16dp256bit` gives the rows and the bits of each, and `x4` repeats it. */
function tensorMemoryWidth({ modifiers }: Parts): number {
  const text = modifiers.join('.');
  const [, rows = 32, bits = 32] = /(\d+)dp(\d+)bit/.exec(text) ?? [];
  const repeats = Number(/\bx(\d+)/.exec(text)?.[1] ?? 1);
  return repeats * Math.max(1, (Number(rows) * Number(bits)) / WARP_REGISTER_BITS);
}

function conversionWidth({ base, modifiers }: Parts, isResult: boolean): number {
  const types = modifiers.filter((each) => /^(B?F|S|U)\d+$/.test(each));
  let type: string | undefined = isResult ? types[0] : types.at(-1);
  if (base === 'F2I' || base === 'I2F') {
    const isFloat = isResult === (base === 'I2F');
    type = types.find((each) => each.includes('F') === isFloat);
  }
  return WIDE_TYPE.test(type ?? '') ? 2 : 1;
}

/** Whether this is the 64-bit third source of a multiplication. */
function isWideAddend({ base, modifiers }: Parts, source: number, chip: number): boolean {
  const isWide = modifiers.includes('WIDE') || modifiers.includes('HI');
  return chip >= 70 && base.endsWith('IMAD') && isWide && source === 2;
}

function dataWidth(parts: Parts, position: number, results: number, chip: number): number {
  const { base, modifiers } = parts;
  const isResult = position < results;
  if (base.endsWith('MMA')) return matrixWidth(parts, position);
  if (TEXTURE.test(base)) return isResult ? textureWidth(parts, position, results) : 1;
  if (CONVERSION.test(base)) return conversionWidth(parts, isResult);
  if (DOUBLE.test(base)) return base === 'DSET' && isResult ? 1 : 2;
  if (PACKED_SINGLE.test(base))
    return isResult || parts.operands[position].includes('F32x2') ? 2 : 1;
  if (INTEGER_COMPARISON.test(base)) return modifiers.some((each) => WIDE_TYPE.test(each)) ? 2 : 1;
  if (/^(LD|ST)TM$/.test(base)) return tensorMemoryWidth(parts);
  if (/^CS2U?R$/.test(base)) return chip < 70 || modifiers.includes('32') ? 1 : 2;
  if (/^(RET|CALL|LEPC|BRXU?)$/.test(base)) return chip < 70 ? 1 : 2;
  if (/^(LDSM|STSM)$/.test(base)) return Number(modifiers.find((each) => /^[24]$/.test(each)) ?? 1);
  if (isWideAddend(parts, position - results, chip)) return 2;
  if (modifiers.includes('WIDE')) return isResult ? 2 : 1;
  if (modifiers.includes('128') || modifiers.includes('256')) return 4;
  if (base === 'MATCH') return !isResult && modifiers.includes('U64') ? 2 : 1;
  const isWideAtomic = /^(ATOM|RED)/.test(base) && modifiers.some((each) => WIDE_TYPE.test(each));
  return isWideAtomic || (modifiers.includes('64') && !base.endsWith('SHF')) ? 2 : 1;
}

function addressWidth(
  { base, modifiers, operands }: Parts,
  position: number,
  found: RegExpMatchArray,
): number {
  const [, file, , suffix] = found;
  const before = operands[position].slice(0, found.index);
  if (before.endsWith('gdesc[')) return base.startsWith('UTC') ? 2 : 4;
  if (before.endsWith('idesc[')) return 1;
  if (before.endsWith('desc[') || suffix.includes('.64')) return 2;
  if (file === 'R' && suffix.includes('.U32')) return 1;
  if (base === 'LDGSTS' && position === 0) return 1;
  return modifiers.includes('E') ? 2 : 1;
}

function access(
  file: RegisterFile,
  number: number,
  writes: boolean,
  role: string,
  isWide = false,
): Access {
  return { file, id: FIRST_ID[file] + number, writes, role, isWide };
}

/** The names of an operand's registers, where their timing may differ from the other operands'. */
function partNames(parts: Parts, source: number, chip: number): readonly string[] {
  const { base } = parts;
  if (base.endsWith('MMA')) return source === 2 ? Array<string>(8).fill(':sum') : [];
  if (isWideAddend(parts, source, chip)) return [':addend.lo', ':addend.hi'];
  const hasHalves =
    base.endsWith('IMAD') || base === 'CS2R' || PACKED_SINGLE.test(base) || DOUBLE.test(base);
  return source < 0 && hasHalves ? [':lo', ':hi'] : [];
}

function namedAccesses(parts: Parts, opcode: string, chip: number): Access[] {
  const results = resultCount(parts, chip);
  const accesses: Access[] = [];
  parts.operands.forEach((operand, position) => {
    const isAddress = operand.includes('[');
    const writes = position < results;
    for (const found of operand.matchAll(REGISTER)) {
      const file = found[1] as RegisterFile;
      let width = 1;
      if (file.endsWith('R')) {
        width = isAddress
          ? addressWidth(parts, position, found)
          : dataWidth(parts, position, results, chip);
      }
      const names = width > 1 ? partNames(parts, position - results, chip) : [];
      for (let part = 0; part < width; part++) {
        const role = opcode + (names[part] ?? '');
        accesses.push(access(file, Number(found[2]) + part, writes, role, width > 1));
      }
    }
  });
  return accesses;
}

/** The condition code, and predicates that move as a set. */
function impliedAccesses(
  { base, modifiers, operands }: Parts,
  opcode: string,
  chip: number,
): Access[] {
  const accesses: Access[] = [];
  const set = operands.find((each) => /^U?PR\b/.test(each));
  if (set !== undefined) {
    const mask = Number(operands.at(-1));
    for (const bit of setBits(Number.isNaN(mask) ? -1 : mask)) {
      accesses.push(access(set.startsWith('U') ? 'UP' : 'P', bit, /^U?R2/.test(base), opcode));
    }
  }
  if (chip >= 70) return accesses;
  const takesCarry = modifiers.some((each) => /^X(LO|MED)?$/.test(each));
  const namesCode = operands.some((each) => /^CC\b/.test(each));
  if (takesCarry || namesCode) accesses.push(access('CC', 0, base === 'R2P', opcode));
  if (operands.some((each) => each.endsWith('.CC'))) accesses.push(access('CC', 0, true, opcode));
  return accesses;
}

export function parseStatement(text: string, chip: number): Statement {
  const [, negation, guardFile, guardName, mnemonic, rest] = STATEMENT.exec(text) ?? [];
  if (mnemonic === undefined) throw new Error(`cannot read the instruction \`${text}\``);
  const [base, ...modifiers] = mnemonic.split('.');
  const operands = rest === '' ? [] : rest.split(',').map((each) => each.trim());
  const parts = { base, modifiers, operands };
  const opcode = timingOpcode(parts);
  const neverRuns = negation === '!' && guardName === 'T';
  const accesses = neverRuns
    ? []
    : namedAccesses(parts, opcode, chip).concat(impliedAccesses(parts, opcode, chip));
  let guard: Statement['guard'];
  if (guardName !== undefined && guardName !== 'T') {
    const read = access(guardFile as RegisterFile, Number(guardName), false, `${opcode}:guard`);
    accesses.push(read);
    guard = { id: read.id, negated: negation === '!' };
  }
  return { text, base, modifiers, operands, opcode, guard, neverRuns, accesses };
}

/** The same statement, reading a descriptor from this pair of uniform registers as well. */
export function withDescriptor(statement: Statement, first: number): Statement {
  const reads = [first, first + 1].map((each) => access('UR', each, false, statement.opcode, true));
  return { ...statement, accesses: [...statement.accesses, ...reads] };
}
