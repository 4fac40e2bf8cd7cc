/** Kinds of opcode, by name. These lists say only what to measure: NVIDIA's code gives every figure. */

export const MEMORY_ACCESS =
  /^(LD[GSL]?|ST[GSL]?|LDSM|STSM|LDGSTS|LDGMC|STAS|ATOM[GS]?|RED(G|AS)?|SU(LD|ST|ATOM|RED)|LDSLK|STSCUL|UTMA.*|UBLK.*|T(EX|LD|LD4|XD)S?)$/;

export const FENCE =
  /^(BAR|MEMBAR|FENCE|ERRBAR|CGAERRBAR|CCTLT?|(TEX|LDG)?DEPBAR|SYNCS|UCGABAR_.*|WARPGROUP|WARPSYNC|ARRIVES)$/;

/** On Kepler these finish in order, and `TEXDEPBAR` counts them. */
export const KEPLER_TEXTURE = /^(TEX|TLD|TLD4|TXD|TXQ|LDG)$/;

const UNITS: readonly (readonly [string, RegExp])[] = [
  ['memory', MEMORY_ACCESS],
  ['memory', /^(SHFL|LDC|MATCH|MOVM|TXQ|TMML|CCTL|SYNCS|QSPC|B2R)$/],
  ['uniform load', /^LDCU$/],
  ['tensor memory', /^(LDTM|STTM|UTC.*)$/],
  ['special function', /^(MUFU|F2F|F2I|I2F|I2I|FRND|POPC|FLO|BREV|FCHK)$/],
  ['special register', /^S2U?R$/],
  ['double', /^D(ADD|MUL|FMA|MNMX|SET|SETP)$/],
  ['matrix', /MMA$/],
];

const known = new Map<string, string | undefined>();

/** The unit that queues this opcode. A wait for a later instruction of the unit may cover an earlier one. */
export function unitOf(base: string): string | undefined {
  if (!known.has(base)) known.set(base, UNITS.find(([, bases]) => bases.test(base))?.[0]);
  return known.get(base);
}
