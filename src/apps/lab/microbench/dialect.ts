/** How each generation spells the few instructions that the microbenchmarks need. */
import { archNumber, familyOf, type Arch } from '../../../target/arch.js';
import { hex } from '../../../support/text.js';

export interface Dialect {
  /** What must run before the first access to global memory. */
  readonly prologue: readonly string[];
  readClock(target: string): string;
  set(target: string, value: number): string;
  add(target: string, source: string, value: number): string;
  subtract(target: string, first: string, second: string): string;
  shift(target: string, source: string): string;
  store(address: string, source: string, bits?: 64): string;
  /** A 64-bit load that passes L1 by. */
  loadFromL2(target: string, address: string): string;
}

function width(bits: 64 | undefined): string {
  return bits ? `.${bits}` : '';
}

const MAXWELL: Dialect = {
  prologue: [],
  readClock: (target) => `CS2R ${target}, SR_CLOCKLO`,
  set: (target, value) => `MOV32I ${target}, ${hex(value)}`,
  add: (target, source, value) => `IADD ${target}, ${source}, ${hex(value)}`,
  subtract: (target, first, second) => `IADD ${target}, ${first}, -${second}`,
  shift: (target, source) => `SHL ${target}, ${source}, 0x1`,
  store: (address, source, bits) => `STG.E${width(bits)} [${address}], ${source}`,
  loadFromL2: (target, address) => `LDG.E.CG.64 ${target}, [${address}]`,
};

const KEPLER: Dialect = {
  ...MAXWELL,
  subtract: (target, first, second) => `ISUB ${target}, ${first}, ${second}`,
  readClock: (target) => `S2R ${target}, SR_CLOCKLO`,
  store: (address, source, bits) => `ST.E${width(bits)} [${address}], ${source}`,
  loadFromL2: (target, address) => `LD.E.CG.64 ${target}, [${address}]`,
};

const VOLTA: Dialect = {
  prologue: [],
  readClock: (target) => `CS2R.32 ${target}, SR_CLOCKLO`,
  set: (target, value) => `MOV ${target}, ${hex(value)}`,
  add: (target, source, value) => `IADD3 ${target}, ${source}, ${hex(value)}, RZ`,
  subtract: (target, first, second) => `IADD3 ${target}, ${first}, -${second}, RZ`,
  shift: (target, source) => `SHF.L.U32 ${target}, ${source}, 0x1, RZ`,
  store: (address, source, bits) => `STG.E${width(bits)}.SYS [${address}], ${source}`,
  loadFromL2: (target, address) => `LDG.E.64.STRONG.GPU ${target}, [${address}]`,
};

/** From Ampere on, a global access names a descriptor, which the driver leaves in constant bank 0. */
function withDescriptor(offset: string): Dialect {
  const pointer = (address: string): string => `desc[UR4][${address}.64]`;
  return {
    ...VOLTA,
    prologue: [`ULDC.64 UR4, c[0x0][${offset}]`],
    store: (address, source, bits) => `STG.E${width(bits)} ${pointer(address)}, ${source}`,
    loadFromL2: (target, address) => `LDG.E.64.STRONG.GPU ${target}, ${pointer(address)}`,
  };
}

export function dialectOf(arch: Arch): Dialect {
  if (archNumber(arch) >= 90) return withDescriptor('0x208');
  if (archNumber(arch) >= 80) return withDescriptor('0x118');
  return { kepler: KEPLER, maxwell: MAXWELL, volta: VOLTA }[familyOf(arch)];
}
