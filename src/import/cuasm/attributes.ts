/** Brings the attributes that the text spells out as numbers into line with the code, as CuAssembler does. */
import {
  ATTRIBUTES,
  branchEntries,
  readAttributes,
  wordsAttribute,
  writeAttributes,
  type Attribute,
} from '../../object/cubin/attributes.js';
import { codeAttributesOf } from '../../object/cubin/derive.js';
import { isTableBranch } from '../../object/cubin/jump-tables.js';
import type { Arch } from '../../target/arch.js';
import type { MachineInstruction } from '../../encoding/code.js';
import { addressOf, indexAt, layoutOf } from '../../encoding/layout.js';
import { groupBy } from '../../support/group.js';
import { refuse, type CuasmSection, type Written } from './scan.js';

const STACK_BRANCHES = ['SYNC', 'BRK', 'CONT'];
const COUNTED_LISTS: readonly number[] = [
  ATTRIBUTES.EXIT_INSTR_OFFSETS,
  ATTRIBUTES.S2RCTAID_INSTR_OFFSETS,
];

/** A label at the head of a bundle may stand for its control word or for its first instruction. */
function branchNear(arch: Arch, code: readonly MachineInstruction[], address: number): number {
  const candidates = [address, address + layoutOf(arch).controlBytes].map(
    (each) => code[indexAt(arch, each) ?? -1],
  );
  const branch = candidates.find((each) => {
    return (
      each && (isTableBranch(each.operation) || STACK_BRANCHES.includes(each.operation.opcode))
    );
  });
  return branch?.address ?? address;
}

function attributeCode(name: Written): number {
  if (!Object.hasOwn(ATTRIBUTES, name.text)) refuse(`unknown attribute EIATTR_${name.text}`, name);
  return ATTRIBUTES[name.text as keyof typeof ATTRIBUTES];
}

function labelledLists(arch: Arch, { listed }: CuasmSection): Map<number, Attribute[]> {
  const lists = new Map<number, Attribute[]>();
  for (const [code, labels] of groupBy(listed, ([name]) => attributeCode(name))) {
    const addresses = labels.map(([, index]) => addressOf(arch, index));
    lists.set(code, [wordsAttribute(code, addresses)]);
  }
  return lists;
}

export function withListsUpdated(
  arch: Arch,
  bytes: Uint8Array,
  section: CuasmSection,
  code: readonly MachineInstruction[],
): Uint8Array {
  const attributes = readAttributes(bytes);
  if (!attributes) return bytes;
  const counted = [...codeAttributesOf(code, new Map())].filter(([each]) =>
    COUNTED_LISTS.includes(each),
  );
  const labelled = labelledLists(arch, section);
  const lists = new Map([...counted, ...labelled]);
  const updated = attributes.flatMap((attribute): Attribute[] => {
    labelled.delete(attribute.code);
    if (attribute.code !== ATTRIBUTES.INDIRECT_BRANCH_TARGETS)
      return lists.get(attribute.code) ?? [attribute];
    const words = [...attribute.words];
    for (const { start, branch } of branchEntries(words))
      words[start] = branchNear(arch, code, branch);
    return [{ ...attribute, words }];
  });
  return writeAttributes([...updated, ...[...labelled.values()].flat()]);
}

/** `counts` are by the index of the function's symbol. */
export function withRegisterCounts(
  bytes: Uint8Array,
  counts: ReadonlyMap<number, number>,
): Uint8Array {
  const updated = readAttributes(bytes)?.map((attribute) => {
    const [symbol] = attribute.words;
    const count = attribute.code === ATTRIBUTES.REGCOUNT ? counts.get(symbol) : undefined;
    return count ? wordsAttribute(attribute.code, [symbol, count]) : attribute;
  });
  return updated ? writeAttributes(updated) : bytes;
}
