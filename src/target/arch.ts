/** The chips. Each is one record of data, and code asks that record instead of comparing chips. */
import { InputError } from '../support/errors.js';
import { faultsOf } from '../support/shape.js';
import { readDataFile } from './data-file.js';
import { TARGET_RECORD, type TargetRecord } from './record.js';
import { memoised } from '../support/memo.js';

/** The name of a chip that has a record. */
export type Arch = `sm_${string}`;

export interface Target extends TargetRecord {
  readonly arch: Arch;
  /** 86 for `sm_86`: what cubins and the encoding tables call it. */
  readonly smVersion: number;
  /** `a` for code that runs on this very chip alone, `f` for code that stays in its family. */
  readonly variant: '' | 'a' | 'f';
}

type RecordEntries = Record<string, { readonly extends?: string } & Record<string, unknown>>;

/** 86 for `sm_86`. */
export function archNumber(chip: string): number {
  return parseInt(chip.slice('sm_'.length), 10);
}

function majorVersion(chip: string): number {
  return Math.floor(archNumber(chip) / 10);
}

export function variantOf(chip: string): Target['variant'] {
  return /[af]?$/.exec(chip)?.[0] as Target['variant'];
}

function refuseRecord(arch: string, notes: string[]): never {
  throw new InputError({ message: `the record of ${arch} in targets.json is not valid`, notes });
}

/** Nothing is inherited across major versions, so a new generation states each of its facts. */
function inheritedRecord(entries: RecordEntries, arch: string): Record<string, unknown> {
  const { extends: parent, ...own } = entries[arch];
  if (parent === undefined) return own;
  const earlier = Object.keys(entries).slice(0, Object.keys(entries).indexOf(arch));
  if (!earlier.includes(parent) || majorVersion(parent) !== majorVersion(arch)) {
    refuseRecord(arch, [`it extends ${parent}, which is no earlier chip of its major version`]);
  }
  const record = inheritedRecord(entries, parent);
  for (const [name, value] of Object.entries(own)) {
    record[name] = typeof value === 'object' ? { ...Object(record[name]), ...value } : value;
  }
  return record;
}

let entries: RecordEntries | undefined;

function allEntries(): RecordEntries {
  return (entries ??= readDataFile<RecordEntries>('targets'));
}

export function buildTarget(entries: RecordEntries, arch: Arch): Target {
  const record = inheritedRecord(entries, arch);
  const faults = faultsOf(TARGET_RECORD, record);
  if (faults.length > 0) refuseRecord(arch, faults);
  const named = { arch, smVersion: archNumber(arch), variant: variantOf(arch) };
  return { ...named, ...(record as TargetRecord) };
}

export const targetOf = memoised((arch: Arch) => buildTarget(allEntries(), parseArch(arch)));

/** Oldest first. */
export function allArchs(): Arch[] {
  return Object.keys(allEntries()) as Arch[];
}

export function isArch(name: string): name is Arch {
  return Object.hasOwn(allEntries(), name);
}

/** For each file of registers, the most that any chip has. */
export function largestFiles(): Target['registers'] {
  const all = allArchs().map((arch) => targetOf(arch).registers);
  const files = Object.keys(all[0]) as (keyof Target['registers'])[];
  const sizes = files.map((file) => [file, Math.max(...all.map((each) => each[file]))]);
  return Object.fromEntries(sizes);
}

/** For sorting chips, oldest first. Variants of one chip are equal. */
export function compareChips(first: string, second: string): number {
  return archNumber(first) - archNumber(second);
}

/** Whether the two name one chip, in any variant. */
export function isSameChip(first: string, second: string): boolean {
  return compareChips(first, second) === 0;
}

/** `compute_86` for `sm_86`: what nvcc calls the chip's PTX. */
export function virtualChipOf(chip: string): string {
  return chip.replace('sm_', 'compute_');
}

/** Stands in for a chip with no record, whose files can be listed though not decoded. */
export function nearestArch(chip: string): Arch {
  if (isArch(chip)) return chip;
  return allArchs().findLast((arch) => compareChips(arch, chip) <= 0) ?? allArchs()[0];
}

/** A cubin runs on chips of its own major version whose minor version is no lower. */
export function chipRuns(chip: string, code: string): boolean {
  if (variantOf(code) === 'a') return isSameChip(chip, code);
  return majorVersion(chip) === majorVersion(code) && compareChips(chip, code) >= 0;
}

/** The driver is stricter than `chipRuns`: code for a Jetson loads only there, and no other does. */
export function driverLoads(chip: string, code: string): boolean {
  const isTegra = [chip, code].some((each) => isArch(each) && targetOf(each).limits.tegra);
  return isTegra ? isSameChip(chip, code) : chipRuns(chip, code);
}

/**
 * From Blackwell on, the chips of a family need different control codes, and the driver makes a
 * sibling's from the cubin's second copy. Code with no such copy needs a chip with its own rules.
 */
export function needsSecondCopy(chip: string, code: string): boolean {
  if (!isArch(code) || targetOf(code).elf.mercuryVersion === null) return false;
  return !isArch(chip) || targetOf(chip).machine !== targetOf(code).machine;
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
    notes: [`it knows ${allArchs().join(', ')}`],
  });
}

/** Threads in a warp, on every chip. */
export const WARP_SIZE = 32;

/** What a register holds, and what a bank of shared memory gives at once. */
export const WORD_BYTES = 4;
