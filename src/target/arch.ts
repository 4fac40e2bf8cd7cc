import { InputError } from '../support/errors.js';

export type Generation =
  'kepler' | 'maxwell' | 'pascal' | 'volta' | 'turing' | 'ampere' | 'ada' | 'hopper';

/** Chips of one family share an instruction size, a control-code layout and an encoding table. */
export type Family = 'kepler' | 'maxwell' | 'volta';

const GENERATIONS = {
  sm_35: 'kepler',
  sm_37: 'kepler',
  sm_50: 'maxwell',
  sm_52: 'maxwell',
  sm_53: 'maxwell',
  sm_60: 'pascal',
  sm_61: 'pascal',
  sm_62: 'pascal',
  sm_70: 'volta',
  sm_72: 'volta',
  sm_75: 'turing',
  sm_80: 'ampere',
  sm_86: 'ampere',
  sm_87: 'ampere',
  sm_89: 'ada',
  sm_90: 'hopper',
  sm_90a: 'hopper',
} as const satisfies Record<string, Generation>;

/** A chip whose code warpas can decode and encode. */
export type Arch = keyof typeof GENERATIONS;

export const ARCHS = Object.keys(GENERATIONS) as readonly Arch[];

export function isArch(name: string): name is Arch {
  return Object.hasOwn(GENERATIONS, name);
}

export function generationOf(arch: Arch): Generation {
  return GENERATIONS[arch];
}

/** 86 for `sm_86`. */
export function archNumber(arch: string): number {
  return parseInt(arch.slice('sm_'.length), 10);
}

export function familyOf(arch: Arch): Family {
  const generation = GENERATIONS[arch];
  if (generation === 'kepler') return 'kepler';
  return generation === 'maxwell' || generation === 'pascal' ? 'maxwell' : 'volta';
}

/** Spells `SM86`, `86` or `8.6` as `sm_86`, whether or not we can decode that chip. */
export function normaliseChipName(text: string): string {
  const match = /^(?:sm[_-]?)?(\d{1,2})\.?(\d[af]?)$/.exec(text.trim().toLowerCase());
  if (!match) throw new InputError(`\`${text}\` does not name a chip; write it like sm_86`);
  return `sm_${match[1]}${match[2]}`;
}

export function parseArch(text: string): Arch {
  const name = normaliseChipName(text);
  if (isArch(name)) return name;
  throw new InputError({
    message: `warpas cannot decode or encode ${name} code yet`,
    notes: [`it knows ${ARCHS.join(', ')}`],
  });
}

/** Threads in a warp, on every chip. */
export const WARP_SIZE = 32;

/** What a register holds, and what a bank of shared memory gives at once. */
export const WORD_BYTES = 4;
