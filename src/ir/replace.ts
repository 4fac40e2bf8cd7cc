/**
 * Puts new code in place of some kernels of a cubin, and leaves the others as they are.
 *
 * Code that was decoded from the cubin still has the labels and anchors by which its metadata
 * points into it. Code from elsewhere has none. It inherits those in the stretches at its start and
 * its end that match the old code, and whatever pointed at the rest is dropped.
 */
import { CODE_ATTRIBUTES } from '../object/cubin/derive.js';
import { constantBankOf } from '../object/cubin/constants.js';
import { graftFunction } from '../object/cubin/graft.js';
import { liftPlan } from '../object/cubin/lift.js';
import { functionIdsOf, storedImage } from '../object/cubin/lifter.js';
import { opaqueAttributeWarnings } from '../object/cubin/opaque-attributes.js';
import {
  sectionOwners,
  symbolsOf,
  type CubinPlan,
  type Id,
  type PlannedSection,
} from '../object/cubin/plan.js';
import { withoutSymbols } from '../object/cubin/prune.js';
import { cubinArch, type Cubin, type CubinKernel } from '../object/cubin/read.js';
import { standardPlan } from '../object/cubin/standard-plan.js';
import { writePlan } from '../object/cubin/write.js';
import { textureHandleOffset, type KernelInfo } from '../object/kernel-info.js';
import { formatOperation } from '../encoding/format.js';
import { mapRegisters } from '../target/operation.js';
import type { Arch } from '../target/arch.js';
import { opcodeFor } from '../target/traits.js';
import { sameBytes } from '../support/bytes.js';
import { InputError, type Diagnostic } from '../support/errors.js';
import { decodeWithPlaces } from './decode.js';
import { encodeKernel } from './encode.js';
import type { Instruction, Kernel } from './kernel.js';
import { RETURN_PREFIX } from './place-names.js';

const MOST_LISTED_NAMES = 8;

export function kernelNamed(cubin: Cubin, name: string): CubinKernel {
  const found =
    cubin.kernels.find((each) => each.name === name) ??
    [...functionIdsOf(cubin)].find(([, id]) => id === name)?.[0];
  if (found) return found;
  const names = cubin.kernels.slice(0, MOST_LISTED_NAMES).map((each) => each.name);
  throw new InputError({
    message: `${cubin.elf.name} has no kernel \`${name}\` to replace`,
    notes: [
      names.length > 0 ? `choose one with -k: it has ${names.join(', ')}` : 'it has no kernels',
    ],
  });
}

/** An instruction's text, less what differs between two spellings of the same code. */
function gist({ operation }: Instruction): string {
  const operands = operation.operands.filter(({ kind }) => kind !== 'label' && kind !== 'target');
  const plain = mapRegisters({ ...operation, operands }, (register) => ({
    ...register,
    reuse: false,
  }));
  return formatOperation(plain, 'source');
}

/** For each old index that has one, the index of the same instruction in the new code. */
function matchEnds(old: Kernel, fresh: Kernel): (index: number) => number | undefined {
  const [before, after] = [old, fresh].map(({ instructions }) => {
    const gists = instructions.map(gist);
    const closing = [opcodeFor('nothing'), opcodeFor('jump')];
    return gists.slice(0, gists.findLastIndex((text) => !closing.includes(text)) + 1);
  });
  const shortest = Math.min(before.length, after.length);
  let [head, tail] = [0, 0];
  while (head < shortest && before[head] === after[head]) head++;
  while (head + tail < shortest && before.at(-1 - tail) === after.at(-1 - tail)) tail++;
  return (index) => {
    if (index < head) return index;
    const isInTail = index >= before.length - tail && index < before.length;
    return isInTail ? index + after.length - before.length : undefined;
  };
}

/** The new code with the old code's places, and the labels that it has no place for. */
function inheritPlaces(old: Kernel, fresh: Kernel): { kernel: Kernel; lost: Set<string> } {
  const newIndexOf = matchEnds(old, fresh);
  const instructions = [...fresh.instructions];
  const present = new Set(instructions.flatMap(({ anchors = [] }) => anchors));
  old.instructions.forEach(({ anchors = [], targets }, oldIndex) => {
    const index = newIndexOf(oldIndex);
    if (index === undefined) return;
    const own = instructions[index];
    const inherited = anchors.filter((name) => !present.has(name));
    const keepsTargets = targets?.every(
      (name) => newIndexOf(old.labels.get(name) ?? -1) !== undefined,
    );
    instructions[index] = {
      ...own,
      anchors: [...(own.anchors ?? []), ...inherited],
      targets: own.targets ?? (keepsTargets ? targets : undefined),
    };
  });
  const labels = new Map(fresh.labels);
  const lost = new Set<string>();
  for (const [name, oldIndex] of [...old.labels].filter(([each]) => !labels.has(each))) {
    const index = newIndexOf(oldIndex);
    if (index === undefined) lost.add(name);
    // A return address that survives without its call must be refused, not aimed anywhere.
    if (index !== undefined || !name.startsWith(RETURN_PREFIX))
      labels.set(name, index ?? instructions.length);
  }
  return { kernel: { ...fresh, instructions, labels }, lost };
}

/** Drops the subroutines that are gone, and has the lists of instructions made afresh. */
function forgetOldCode(plan: CubinPlan, id: Id, lost: ReadonlySet<string>): CubinPlan {
  const owners = sectionOwners(plan);
  const gone = symbolsOf(plan).filter(({ section, value }) => {
    return owners.get(section as Id) === id && typeof value === 'object' && lost.has(value.name);
  });
  const sections = plan.sections.map((section): PlannedSection => {
    const { content } = section;
    if (content.kind !== 'attributes' || owners.get(section.id) !== id) return section;
    const attributes = content.attributes.filter(({ kind, code }) => {
      return kind === 'derived' || !CODE_ATTRIBUTES.includes(code);
    });
    return { ...section, content: { ...content, attributes } };
  });
  return withoutSymbols({ ...plan, sections }, new Set(gone.map((symbol) => symbol.id)));
}

function handlesOf(arch: Arch, info: KernelInfo): string {
  return JSON.stringify(
    (info.textures ?? []).map((name, index) => [name, textureHandleOffset(arch, info, index)]),
  );
}

/** Takes the banks of a hand-written kernel's constants and texture handles, where they are new. */
function withOwnBanks(plan: CubinPlan, id: Id, old: KernelInfo, { arch, info }: Kernel): CubinPlan {
  const banks = [
    ...(handlesOf(arch, old) === handlesOf(arch, info) ? [] : [0]),
    ...(info.constants?.length ? [2] : []),
  ];
  if (banks.length === 0) return plan;
  return graftFunction(plan, standardPlan(arch, [{ name: id, info }]), id, (section) => {
    const name = section.content.kind === 'relocations' ? String(section.info) : section.id;
    return banks.includes(constantBankOf({ name }) ?? -1);
  });
}

/** `donor` is the plan that came with the kernels' source, if one did. */
export function replaceKernels(
  base: Cubin,
  kernels: readonly Kernel[],
  donor?: CubinPlan,
  warn: (warning: Diagnostic) => void = () => {},
): Uint8Array {
  const arch = cubinArch(base);
  const ids = functionIdsOf(base);
  const stored = kernels.map(({ name }) => kernelNamed(base, name));
  const decoded = stored.map((each) => decodeWithPlaces(base, each));
  const images = new Map([...ids].map(([each, id]) => [id, storedImage(each)]));
  let plan = liftPlan(base, new Map(stored.map((each, index) => [each, decoded[index]])));
  kernels.forEach((kernel, index) => {
    if (kernel.arch !== arch) {
      throw new InputError(
        `\`${kernel.name}\` is for ${kernel.arch}, but ${base.elf.name} is for ${arch}`,
      );
    }
    const id = ids.get(stored[index]) ?? kernel.name;
    const old = decoded[index].kernel;
    if (donor) plan = graftFunction(plan, donor, id, () => true);
    if (
      donor ||
      (kernel.verbatim && [...old.labels.keys()].every((name) => kernel.labels.has(name)))
    ) {
      images.set(id, encodeKernel(kernel));
      return;
    }
    const inherited = inheritPlaces(old, kernel);
    plan = withOwnBanks(forgetOldCode(plan, id, inherited.lost), id, old.info, kernel);
    images.set(id, encodeKernel(inherited.kernel));
  });
  const hasMoved = (id: Id): boolean =>
    stored.some(
      (each) => ids.get(each) === id && !sameBytes(each.code, images.get(id)?.code ?? each.code),
    );
  opaqueAttributeWarnings(plan, hasMoved).forEach(warn);
  return writePlan(plan, images, warn);
}
