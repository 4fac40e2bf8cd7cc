/** Cubins and kernels as source that assembles back to them. */
import { liftPlan } from '../../object/cubin/lift.js';
import { functionIdsOf, storedImage, type NamedPlaces } from '../../object/cubin/lifter.js';
import { sourceLinesOf } from '../../object/cubin/lines.js';
import { reachableCode } from '../../object/cubin/load.js';
import { originOf } from '../../object/cubin/plan.js';
import { extractPlan } from '../../object/cubin/prune.js';
import { cubinArch, type Cubin, type CubinKernel } from '../../object/cubin/read.js';
import { hasSecondCopy, withoutSecondCopy } from '../../object/cubin/second-copy.js';
import { writePlan } from '../../object/cubin/write.js';
import type { KernelInfo } from '../../object/kernel-info.js';
import { decodeWithPlaces } from '../../ir/decode.js';
import type { Instruction, Kernel } from '../../ir/kernel.js';
import { barriersNeeded, registersNeeded } from '../../ir/resources.js';
import type { Arch } from '../../target/arch.js';
import { RAW_OPCODE } from '../../target/operation.js';
import { sameBytes } from '../../support/bytes.js';
import { InputError } from '../../support/errors.js';
import { plural } from '../../support/text.js';
import { digestOf } from '../declarations/digest.js';
import { printPlan } from './container.js';
import { printCode, printHeader } from './kernel.js';
import { directive, option } from './text.js';
import { traitsOf } from '../../target/traits.js';

const PLAN_HEADING = `// The cubin around the code. Its labels and anchors follow your edits, and the attributes marked
// \`.derived\` follow the code and the declarations.`;

const COPY_KEPT =
  '// Any edit drops the second copy of the kernels, in .nv.capmerc.* and .nv.merc.*.';
const COPY_LEFT_OUT =
  '// The second copy of the kernels describes the whole cubin, so it is left out.';

function printOpening(arch: Arch, pointerBytes: number): string {
  const lines = [
    directive('arch', arch),
    ...(pointerBytes === 4 ? [directive('address_size', '32')] : []),
  ];
  return `${lines.join('\n')}\n`;
}

function block(...parts: (readonly string[])[]): string {
  return parts.map((lines) => `\n${lines.join('\n')}\n`).join('');
}

/** Leaves each count to the code where the code gives the same, so that it follows edits. */
function withCountsLeftOpen(kernel: Kernel, callsOut: boolean): KernelInfo {
  const { registers = 0, barriers = 0, ...info } = kernel.info;
  const isKnown =
    !callsOut && !kernel.instructions.some(({ operation }) => operation.opcode === RAW_OPCODE);
  const choose = (declared: number, needed: number): [exact?: number, floor?: number] => {
    if (declared < needed) return [declared, undefined];
    return declared > 0 && (declared > needed || !isKnown) ? [undefined, declared] : [];
  };
  const [exactRegisters, minimumRegisters] = choose(registers, registersNeeded(kernel));
  const [exactBarriers, minimumBarriers] = choose(barriers, barriersNeeded(kernel));
  return {
    ...info,
    registers: exactRegisters,
    minimumRegisters,
    barriers: exactBarriers,
    minimumBarriers,
  };
}

function callsOtherSections(
  cubin: Cubin,
  { section }: CubinKernel,
  { instructions }: Kernel,
): boolean {
  const isRelocated = cubin.relocationsIn.has(section);
  return instructions.some(({ operation }) => {
    if (!traitsOf(operation).absolute) return false;
    const { flow, role } = traitsOf(operation);
    return role === 'call' || (isRelocated && flow !== 'jump');
  });
}

function requireReproducible(cubin: Cubin): void {
  const images = new Map([...functionIdsOf(cubin)].map(([each, id]) => [id, storedImage(each)]));
  if (sameBytes(writePlan(liftPlan(cubin, new Map()), images), cubin.elf.bytes)) return;
  throw new InputError({
    message: `${cubin.elf.name} is damaged, or laid out in a way that source cannot describe`,
    notes: ['--format nvdisasm still lists its code'],
  });
}

/**
 * Gives the source piece by piece, so that a large cubin is never all in memory as text. With only
 * some of the kernels, it describes a cubin with those and the functions that they call.
 */
export function* printCubinPieces(
  cubin: Cubin,
  kernels: readonly CubinKernel[] = cubin.kernels,
): Generator<string> {
  const isWhole = new Set([...kernels, ...cubin.kernels]).size === kernels.length;
  if (isWhole) requireReproducible(cubin);
  const reached = new Set(isWhole ? [] : reachableCode(cubin, kernels).map(({ index }) => index));
  const functions = [...functionIdsOf(cubin)].filter(
    ([{ section }]) => isWhole || reached.has(section),
  );
  yield printOpening(cubinArch(cubin), cubin.elf.header.wide ? 8 : 4);
  const decoded = new Map<CubinKernel, NamedPlaces>();
  for (const [stored, id] of functions) {
    const { kernel, ...places } = decodeWithPlaces(cubin, stored);
    decoded.set(stored, places);
    const { textures, ...info } = withCountsLeftOpen(
      kernel,
      callsOtherSections(cubin, stored, kernel),
    );
    const instructions = isWhole ? kernel.instructions : kernel.instructions.map(withoutOrigin);
    const counts = `// ${plural(stored.info.registers ?? 0, 'register')}, ${plural(stored.code.length, 'byte')} of code`;
    const code = printCode({ ...kernel, instructions }, sourceLinesOf(cubin, stored));
    yield block(
      [counts, ...printHeader({ ...kernel, name: id, info }, digestOf(stored.code, info))],
      code,
    );
  }
  const plan = liftPlan(cubin, decoded);
  const ids = new Set(functions.map(([, id]) => id));
  yield block([
    PLAN_HEADING,
    ...(hasSecondCopy(plan) ? [isWhole ? COPY_KEPT : COPY_LEFT_OUT] : []),
    ...printPlan(isWhole ? plan : extractPlan(withoutSecondCopy(plan), ids)),
  ]);
}

function withoutOrigin(instruction: Instruction): Instruction {
  const anchors = instruction.anchors?.filter((anchor) => originOf(anchor) === undefined);
  return anchors ? { ...instruction, anchors } : instruction;
}

export function printCubin(cubin: Cubin, kernels?: readonly CubinKernel[]): string {
  return [...printCubinPieces(cubin, kernels)].join('');
}

/** Any kernels of one chip whose registers are allocated, with no cubin around them. */
export function printKernels(kernels: readonly Kernel[]): string {
  const blocks = kernels.map((kernel) => block(printHeader(kernel), printCode(kernel)));
  return printOpening(kernels[0].arch, kernels[0].info.pointerBytes) + blocks.join('');
}

/** Instructions with no header, for `asm --raw`. */
export function printBareKernel(kernel: Kernel, code: Uint8Array): string {
  const digest = option('digest', digestOf(code, kernel.info));
  return block(
    [directive('arch', kernel.arch), directive('verbatim', digest)],
    printCode(kernel),
  ).trimStart();
}
