/** Writes a planned `.nv.info` section. */
import { INSTRUCTION_LISTS, writeAttributes, ATTRIBUTES, type Attribute } from './attributes.js';
import { SECTION_PREFIXES } from './constants.js';
import { deriveAttribute, missingAttributes } from './derive.js';
import type { Id, PlannedAttribute, PlannedSection, PlannedWord } from './plan.js';
import { refuse, type Resolver } from './resolver.js';

/** Which entries of a list still have their instruction. */
function survivors(
  resolver: Resolver,
  list: Attribute<PlannedWord>,
  owner: Id | undefined,
): boolean[] {
  const { stride = 1, offsetWord = 0 } = INSTRUCTION_LISTS.get(list.code) ?? {};
  return list.words.map((_, index) => {
    const word = list.words[index - (index % stride) + offsetWord];
    const isPlace = typeof word === 'object' && word.kind === 'place';
    return !isPlace || resolver.findOffset(word, owner) !== undefined;
  });
}

/** The list that decides which of an attribute's words stay. The masks go with the instructions. */
function governingList(
  attribute: Attribute<PlannedWord>,
  all: readonly PlannedAttribute[],
): Attribute<PlannedWord> | undefined {
  if (INSTRUCTION_LISTS.has(attribute.code)) return attribute;
  if (attribute.code !== ATTRIBUTES.COOP_GROUP_MASK_REGIDS) return undefined;
  const list = all.find(({ code }) => code === ATTRIBUTES.COOP_GROUP_INSTR_OFFSETS);
  return list?.kind === 'written' ? list : undefined;
}

function resolveAttribute(
  resolver: Resolver,
  attribute: PlannedAttribute,
  all: readonly PlannedAttribute[],
  owner: Id | undefined,
): readonly Attribute[] {
  const { code, location } = attribute;
  switch (attribute.kind) {
    case 'omitted':
      return [];
    case 'derived': {
      const id = attribute.symbol ?? 0;
      const subject = owner ?? resolver.owner(resolver.symbol(id, location)?.section);
      const image = resolver.image(subject, location);
      const derived = deriveAttribute(code, image, resolver.symbolIndex(id, location));
      return derived ?? refuse('this attribute cannot be derived; write out its value', location);
    }
    case 'written': {
      const list = governingList(attribute, all);
      const stays = list ? survivors(resolver, list, owner) : [];
      const kept = attribute.words.filter((_, index) => stays[index] ?? true);
      if (kept.length === 0 && attribute.words.length > 0) return [];
      return [{ ...attribute, words: kept.map((word) => resolver.word(word, owner)) }];
    }
  }
}

function unmentioned(
  resolver: Resolver,
  section: PlannedSection,
  attributes: readonly PlannedAttribute[],
): PlannedAttribute[] {
  const code = resolver.code(section.info);
  if (!code) return [];
  const image = resolver.image(code.function, section.location);
  const bank = SECTION_PREFIXES.parameters + code.function;
  return missingAttributes(resolver.plan.arch, code, image, attributes).map((each) => {
    return {
      kind: 'derived',
      code: each,
      symbol: each === ATTRIBUTES.PARAM_CBANK ? bank : undefined,
    };
  });
}

export function attributeBytes(
  resolver: Resolver,
  section: PlannedSection,
  attributes: readonly PlannedAttribute[],
): Uint8Array {
  const owner = resolver.owner(section.id);
  const all = [...attributes, ...unmentioned(resolver, section, attributes)];
  return writeAttributes(all.flatMap((each) => resolveAttribute(resolver, each, all, owner)));
}
