/** How KPARAM_INFO packs one parameter into three words, and PARAM_CBANK their extent into one. */
import type { Target } from '../../target/arch.js';
import { parameterBytes, type KernelInfo, type Parameter } from '../kernel-info.js';
import { ATTRIBUTES, wordsAttribute, type Attribute } from './attributes.js';

const HALF_BITS = 16;
const HALF_MASK = 0xffff;
const POINTEE_MASK = 0xfff;
/** The bank field, where all ones means the kernel's own parameter bank. */
const IN_PARAMETER_BANK = 0x1f000;
const SIZE_SHIFT = 18;

/** More need KPARAM_INFO_V2, which came with CUDA 12.1. */
export const MOST_CLASSIC_PARAMETER_BYTES = 4096;
const FIRST_V2_TOOLKIT = 121;

/** The most that a new cubin for this chip can declare. */
export function mostParameterBytes({ elf, constants }: Target): number {
  return elf.toolkit >= FIRST_V2_TOOLKIT
    ? constants.mostParameterBytes
    : MOST_CLASSIC_PARAMETER_BYTES;
}

export function isParameterAttribute({ code }: { readonly code: number }): boolean {
  return code === ATTRIBUTES.KPARAM_INFO || code === ATTRIBUTES.KPARAM_INFO_V2;
}

function readParameter({ code, words: [, place, shape] }: Attribute): Parameter {
  const isClassic = code === ATTRIBUTES.KPARAM_INFO;
  const size = isClassic ? shape >>> SIZE_SHIFT : shape & HALF_MASK;
  const pointee = isClassic ? shape & POINTEE_MASK : shape >>> HALF_BITS;
  return { offset: place >>> HALF_BITS, size, ...(pointee !== 0 && { pointee }) };
}

export function readParameters(attributes: readonly Attribute[]): Parameter[] {
  const ordinal = ({ words }: Attribute): number => words[1] & HALF_MASK;
  return attributes
    .filter((attribute) => isParameterAttribute(attribute) && attribute.words.length >= 3)
    .sort((first, second) => ordinal(first) - ordinal(second))
    .map(readParameter);
}

/** The last parameter comes first. */
export function parameterAttributes(code: number, info: KernelInfo): Attribute[] {
  const attributes = info.parameters.map(({ offset, size, pointee = 0 }, ordinal) => {
    const shape =
      code === ATTRIBUTES.KPARAM_INFO
        ? (size << SIZE_SHIFT) | IN_PARAMETER_BANK | pointee
        : (pointee << HALF_BITS) | size;
    return wordsAttribute(code, [0, ((offset << HALF_BITS) | ordinal) >>> 0, shape >>> 0]);
  });
  return attributes.reverse();
}

export function parameterExtent(info: KernelInfo): number {
  return ((parameterBytes(info) << HALF_BITS) | info.parameterBase) >>> 0;
}

export function parameterBaseOf(extent: number): number {
  return extent & HALF_MASK;
}
