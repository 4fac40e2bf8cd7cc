/** Where a cubin's ELF header names its chip. CUDA 13 moved the fields, with ABI version 8. */
import type { Target } from '../../target/arch.js';
import type { ElfHeader } from '../elf/read.js';

export const CUDA_MACHINE = 190;
export const FIRST_NEW_ABI = 8;

const OLD_FLAGS = { wideAddresses: 0x400, accelerated: 0x800 };
const OLD_VIRTUAL_CHIP_SHIFT = 16;
/** CUDA 12 sets it. CUDA 13 says the same in `.nv.compat`. */
const NEW_ACCELERATED_FLAG = 0x8;
/** A cubin has one of these two. nvlink crashes on the first if there is no second copy. */
const CONTENTS_FLAGS = { secondCopy: 0x2, machineCodeOnly: 0x4 };
const NEW_CHIP_SHIFT = 8;
/** The top byte is the index of the note that names the chip. */
const NOTE_SHIFT = 24;
const NOTED_CHIP_SHIFT = 16;
/** Before it, the same flag had another meaning. */
const FIRST_ACCELERATED_CHIP = 90;

/** `sm_86` or `sm_90a`, whether or not we can decode that chip. */
export function chipOf({ abiVersion, flags }: Pick<ElfHeader, 'abiVersion' | 'flags'>): string {
  const isNew = abiVersion >= FIRST_NEW_ABI;
  const number = (isNew ? flags >>> NEW_CHIP_SHIFT : flags) & 0xff;
  const accelerated = flags & (isNew ? NEW_ACCELERATED_FLAG : OLD_FLAGS.accelerated);
  return `sm_${number}${accelerated && number >= FIRST_ACCELERATED_CHIP ? 'a' : ''}`;
}

/** The header's flags once the sections with these indices are gone. */
export function flagsWithout(
  { abiVersion, flags }: Pick<ElfHeader, 'abiVersion' | 'flags'>,
  removed: readonly number[],
): number {
  if (abiVersion < FIRST_NEW_ABI) return flags;
  const before = removed.filter((index) => index < flags >>> NOTE_SHIFT);
  return flags - before.length * 2 ** NOTE_SHIFT;
}

export function flagsWithoutSecondCopy(flags: number): number {
  return ((flags & ~CONTENTS_FLAGS.secondCopy) | CONTENTS_FLAGS.machineCodeOnly) >>> 0;
}

/** The header flags that ptxas writes, for a cubin with no second copy. */
export function standardFlags({ smVersion, variant, elf }: Target, wide: boolean): number {
  if (elf.abiVersion >= FIRST_NEW_ABI) return elf.flags | (smVersion << NEW_CHIP_SHIFT);
  return (
    elf.flags |
    smVersion |
    (smVersion << OLD_VIRTUAL_CHIP_SHIFT) |
    (wide ? OLD_FLAGS.wideAddresses : 0) |
    (variant === 'a' ? OLD_FLAGS.accelerated : 0)
  );
}

/** The chip, as the first word of its note holds it. */
export function notedChip({ smVersion }: Target): number {
  return smVersion << NOTED_CHIP_SHIFT;
}
