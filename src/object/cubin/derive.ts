/** The attributes that follow from a function's declarations and from its instructions. */
import { targetOf, type Arch } from '../../target/arch.js';
import type { Operation } from '../../target/operation.js';
import { parameterBytes } from '../kernel-info.js';
import {
  attributeCodes,
  ATTRIBUTES,
  flagAttribute,
  MOST_ATTRIBUTE_WORDS,
  smallAttribute,
  wordsAttribute,
  writeAttributes,
  type Attribute,
} from './attributes.js';
import { isParameterAttribute, parameterAttributes, parameterExtent } from './parameters.js';
import type { CodeContent, FunctionImage } from './plan.js';
import { MOST_REGISTERS } from './read-info.js';
import { sameBytes } from '../../support/bytes.js';
import { hasRole, traitsOf } from '../../target/traits.js';

export interface PlacedOperation {
  readonly operation: Operation;
  readonly address: number;
}

/** Where each indirect branch may go, by the branch's address. */
export type BranchTargets = ReadonlyMap<number, readonly number[]>;

/** A list too long for one record goes into several. An empty one has no record. */
function listAttributes(code: number, entries: readonly (readonly number[])[]): Attribute[] {
  const records: number[][] = [];
  for (const entry of entries) {
    const last = records.at(-1);
    if (last && last.length + entry.length <= MOST_ATTRIBUTE_WORDS) last.push(...entry);
    else records.push([...entry]);
  }
  return records.map((words) => wordsAttribute(code, words));
}

function specialRegisterOf({ operands }: Operation): string {
  const source = operands[1];
  return source?.kind === 'name' ? source.name : '';
}

export function codeAttributesOf(
  instructions: readonly PlacedOperation[],
  branches: BranchTargets,
): Map<number, Attribute[]> {
  const exits: number[][] = [];
  const blockIndexReads: number[][] = [];
  let readsDepth = false;
  for (const { operation, address } of instructions) {
    if (hasRole(operation, 'exit')) exits.push([address]);
    if (!traitsOf(operation).readsSpecial) continue;
    if (specialRegisterOf(operation).startsWith('SR_CTAID')) blockIndexReads.push([address]);
    readsDepth ||= specialRegisterOf(operation) === 'SR_CTAID.Z';
  }
  const entries = [...branches].map(([address, targets]) => [
    address,
    0,
    targets.length,
    ...targets,
  ]);
  const lists = [
    [ATTRIBUTES.EXIT_INSTR_OFFSETS, exits],
    [ATTRIBUTES.S2RCTAID_INSTR_OFFSETS, blockIndexReads],
    [ATTRIBUTES.INDIRECT_BRANCH_TARGETS, entries],
  ] as const;
  return new Map<number, Attribute[]>([
    ...lists.map(([code, list]) => [code, listAttributes(code, list)] as const),
    [ATTRIBUTES.CTAIDZ_USED, readsDepth ? [flagAttribute(ATTRIBUTES.CTAIDZ_USED)] : []],
  ]);
}

/** ptxas gives this count to every kernel that uses tensor memory, and 0 to the others. */
const TENSOR_MEMORY_COUNT = 0x80;

/** How many blocks share the work on tensor memory. Its loads and stores alone make it 0. */
export function tensorGroupSize(operations: readonly Operation[]): number {
  const sizes = operations.map((operation) => traitsOf(operation).tensorGroup);
  return sizes.includes('pair') ? 2 : Number(sizes.includes('single'));
}

/** The attributes that tell the driver which of a chip's units to make ready. */
function unitAttributes(operations: readonly Operation[]): [number, Attribute[]][] {
  const { VRC_CTA_INIT_COUNT, TCGEN05_1CTA_USED, TCGEN05_2CTA_USED, REG_RECONFIG } = ATTRIBUTES;
  const units = new Set(operations.map((operation) => traitsOf(operation).unit));
  const count = units.has('tensorMemory') ? TENSOR_MEMORY_COUNT : 0;
  const groupSize = tensorGroupSize(operations);
  const flagIf = (code: number, isSet: boolean): [number, Attribute[]] => {
    return [code, isSet ? [flagAttribute(code)] : []];
  };
  return [
    [VRC_CTA_INIT_COUNT, [smallAttribute(VRC_CTA_INIT_COUNT, 'byte', count)]],
    flagIf(TCGEN05_1CTA_USED, groupSize === 1),
    flagIf(TCGEN05_2CTA_USED, groupSize === 2),
    flagIf(REG_RECONFIG, units.has('registers')),
  ];
}

/** Those of `codeAttributesOf`, and those about units if the chip's cubins have any. */
export function chipAttributesOf(
  arch: Arch,
  instructions: readonly PlacedOperation[],
  branches: BranchTargets,
): Map<number, Attribute[]> {
  const lists = codeAttributesOf(instructions, branches);
  const optional = attributeCodes(targetOf(arch).elf.optionalAttributes);
  if (!optional.includes(ATTRIBUTES.VRC_CTA_INIT_COUNT)) return lists;
  return new Map([...lists, ...unitAttributes(instructions.map(({ operation }) => operation))]);
}

export const CODE_ATTRIBUTES: readonly number[] = [...codeAttributesOf([], new Map()).keys()];

/**
 * The records that a `derived` mark stands for, where `symbol` is the index of the mark's symbol.
 * Nothing if this attribute cannot be derived.
 */
export function deriveAttribute(
  code: number,
  { info, codeAttributes }: Pick<FunctionImage, 'info' | 'codeAttributes'>,
  symbol: number,
): readonly Attribute[] | undefined {
  const ifAny = (present: unknown, attribute: Attribute): Attribute[] =>
    present ? [attribute] : [];
  const hasParameters = info.parameters.length > 0;
  switch (code) {
    case ATTRIBUTES.REGCOUNT:
      return [wordsAttribute(code, [symbol, info.registers])];
    case ATTRIBUTES.FRAME_SIZE:
    case ATTRIBUTES.MIN_STACK_SIZE:
      return [wordsAttribute(code, [symbol, info.localBytes])];
    case ATTRIBUTES.PARAM_CBANK:
      return ifAny(hasParameters, wordsAttribute(code, [symbol, parameterExtent(info)]));
    case ATTRIBUTES.CBANK_PARAM_SIZE:
      return ifAny(hasParameters, smallAttribute(code, 'half', parameterBytes(info)));
    case ATTRIBUTES.KPARAM_INFO:
    case ATTRIBUTES.KPARAM_INFO_V2:
      return parameterAttributes(code, info);
    case ATTRIBUTES.MAXREG_COUNT:
      return [smallAttribute(code, 'half', info.registerBudget ?? MOST_REGISTERS)];
    case ATTRIBUTES.NUM_BARRIERS:
      return ifAny(info.barriers, smallAttribute(code, 'byte', info.barriers));
    case ATTRIBUTES.REQNTID:
      return ifAny(info.requiredBlock, wordsAttribute(code, info.requiredBlock ?? []));
    case ATTRIBUTES.MAX_THREADS:
      return ifAny(info.maximumBlock, wordsAttribute(code, info.maximumBlock ?? []));
    default:
      return codeAttributes?.get(code);
  }
}

/** The optional attributes that a kernel has a value for, and that are not among those given. */
export function missingAttributes(
  arch: Arch,
  code: CodeContent,
  image: Pick<FunctionImage, 'info' | 'codeAttributes'>,
  given: readonly { readonly code: number }[],
): number[] {
  if (image.info.called) return [];
  const codes = given.map((each) =>
    isParameterAttribute(each) ? ATTRIBUTES.KPARAM_INFO : each.code,
  );
  if (code.barriers === 'counted') codes.push(ATTRIBUTES.NUM_BARRIERS);
  return attributeCodes(targetOf(arch).elf.optionalAttributes).filter((each) => {
    return !codes.includes(each) && deriveAttribute(each, image, 0)?.length;
  });
}

export function sameAttributes(first: readonly Attribute[], second: readonly Attribute[]): boolean {
  return sameBytes(writeAttributes(first), writeAttributes(second));
}
