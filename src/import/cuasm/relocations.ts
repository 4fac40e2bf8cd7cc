/** Lists the relocations that operands and data have made, in the tables that the text declares. */
import { SECTION_TYPES, writeBigInteger, type ElfFormats } from '../../object/elf/format.js';
import type { AssembledData } from './data.js';
import type { NewRelocation } from './expressions.js';
import type { WrittenSectionHeader } from './headers.js';
import { refuse } from './scan.js';
import { WORD_BYTES } from '../../target/arch.js';

/** The tables that patch one section. */
interface Tables {
  readonly plain?: AssembledData;
  readonly withAddends?: AssembledData;
}

/** Data can hold its own addend, but code cannot. ptxas lists the last relocation first. */
function fillTables(
  section: AssembledData,
  { plain, withAddends }: Tables,
  formats: ElfFormats,
): void {
  const holdsAddends = section.instructions.length === 0 && !withAddends;
  const isPlain = ({ addend }: NewRelocation): boolean => !!plain && (addend === 0 || holdsAddends);
  const records = section.relocations.toReversed().map((each) => {
    return { ...each, info: each.symbol * formats.relocationTypes + each.type };
  });
  const plainRecords = records.filter(isPlain);
  const others = records.filter((record) => !isPlain(record));
  for (const { offset, addend } of plainRecords) {
    if (addend === 0) continue;
    writeBigInteger(section.bytes.subarray(offset, offset + WORD_BYTES), BigInt(addend));
  }
  if (plain) plain.bytes = formats.relocation.bytesOf(plainRecords);
  if (withAddends) withAddends.bytes = formats.relocationWithAddend.bytesOf(others);
  else if (others.length > 0)
    refuse('no section lists relocations like this one', others[0].written);
}

export function fillRelocationTables(
  headers: readonly WrittenSectionHeader[],
  sections: readonly AssembledData[],
  formats: ElfFormats,
): void {
  function byPatchedSection(wanted: number): Map<number, AssembledData> {
    const tables = [...headers.entries()].filter(([, { type }]) => type === wanted);
    return new Map(tables.map(([index, { info }]) => [info, sections[index]]));
  }
  const [plain, withAddends] = [SECTION_TYPES.REL, SECTION_TYPES.RELA].map(byPatchedSection);
  sections.forEach((section, index) => {
    fillTables(section, { plain: plain.get(index), withAddends: withAddends.get(index) }, formats);
  });
}
