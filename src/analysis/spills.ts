/** Which local-memory accesses save or restore a register, rather than use an array. */
import { ATTRIBUTES } from '../object/cubin/attributes.js';
import type { CubinKernel } from '../object/cubin/read.js';
import type { Kernel } from '../ir/kernel.js';
import { addressOf } from '../encoding/layout.js';
import type { Operation } from '../target/operation.js';
import { traitsOf, type Mnemonic } from '../target/traits.js';

const STACK_POINTER = 1;
/** From CUDA 13.0 on, a kernel that lists no spills has none. */
const FIRST_LISTING_TOOLKIT = 130;
/** An annotation is two words: its kind, and the offset of an instruction. */
const SPILL_ANNOTATION = 1;

/** The addresses of the spills, if the compiler has listed them. */
function listedSpills({ attributes }: CubinKernel): Set<number> | undefined {
  const wordsOf = (wanted: number): number[] => {
    return attributes.flatMap(({ code, words }) => (code === wanted ? words : []));
  };
  const [toolkit = 0] = wordsOf(ATTRIBUTES.CUDA_API_VERSION);
  const words = wordsOf(ATTRIBUTES.ANNOTATIONS);
  const spills = words.filter((_, at) => at % 2 === 1 && words[at - 1] === SPILL_ANNOTATION);
  return spills.length > 0 || toolkit >= FIRST_LISTING_TOOLKIT ? new Set(spills) : undefined;
}

export function usesLocalMemory(mnemonic: Mnemonic): boolean {
  const { loads, stores } = traitsOf(mnemonic);
  return (loads ?? stores) === 'local';
}

function usesStackSlot({ operands }: Operation): boolean {
  return operands.some((each) => each.kind === 'address' && each.base?.index === STACK_POINTER);
}

/**
 * Tests an instruction by its index. With no list to go by, every fixed place in the stack frame
 * counts, although an array with constant indices looks the same.
 */
export function spillTest(
  { arch, instructions }: Kernel,
  compiled?: CubinKernel,
): (index: number) => boolean {
  const listed = compiled && listedSpills(compiled);
  return (index) => {
    const { operation } = instructions[index];
    if (operation.operands.length === 0 || !usesLocalMemory(operation)) return false;
    return listed?.has(addressOf(arch, index)) ?? usesStackSlot(operation);
  };
}
