/** Takes sections and symbols out of a plan, with everything that mentions them. */
import type { DraftSegment } from '../elf/write.js';
import { flagsWithout } from './chip.js';
import { isDebugSection } from './constants.js';
import {
  sectionOwners,
  symbolsOf,
  type SectionContent,
  type CubinPlan,
  type Id,
  type PlannedSection,
  type PlannedWord,
} from './plan.js';

function contentWithout(
  content: SectionContent,
  symbols: ReadonlySet<Id | 0 | undefined>,
): SectionContent {
  const stays = (words: readonly PlannedWord[]): boolean =>
    !words.some(
      (word) => typeof word === 'object' && word.kind === 'symbol' && symbols.has(word.id),
    );
  switch (content.kind) {
    case 'symbols':
      return { ...content, symbols: content.symbols.filter(({ id }) => !symbols.has(id)) };
    case 'relocations':
      return {
        ...content,
        relocations: content.relocations.filter(({ symbol }) => !symbols.has(symbol)),
      };
    case 'attributes': {
      const attributes = content.attributes.filter((attribute) => {
        if (attribute.kind === 'written') return stays(attribute.words);
        return attribute.kind === 'omitted' || !symbols.has(attribute.symbol);
      });
      return { ...content, attributes };
    }
    case 'data':
      return {
        ...content,
        items: content.items.filter((item) => !Array.isArray(item) || stays(item)),
      };
    case 'code':
    case 'strings':
    case 'parameters':
    case 'shared':
      return content;
  }
}

export function withoutSymbols(plan: CubinPlan, symbols: ReadonlySet<Id>): CubinPlan {
  if (symbols.size === 0) return plan;
  const sections = plan.sections.map((section) => {
    const content = contentWithout(section.content, symbols);
    return { ...section, content, ...(content.kind === 'symbols' && { info: undefined }) };
  });
  return { ...plan, sections };
}

function segmentsWithout(plan: CubinPlan, removed: ReadonlySet<Id>): DraftSegment<Id>[] {
  const ids = plan.sections.map(({ id }) => id);
  return plan.segments.flatMap((segment) => {
    const { covers } = segment;
    if (covers === undefined || covers === 'headers') return [segment];
    const run = ids.slice(ids.indexOf(covers[0]), ids.indexOf(covers[1]) + 1);
    const kept = run.filter((id) => !removed.has(id));
    return kept.length === 0
      ? []
      : [{ ...segment, covers: [kept[0], kept[kept.length - 1]] as const }];
  });
}

export function withoutSections(
  plan: CubinPlan,
  isRemoved: (section: PlannedSection) => boolean,
): CubinPlan {
  const removed = new Set<Id>(plan.sections.filter(isRemoved).map(({ id }) => id));
  const isIn = (section: Id | number | undefined): boolean =>
    typeof section === 'string' && removed.has(section);
  for (const { id, info, content } of plan.sections) {
    if (content.kind === 'relocations' && isIn(info)) removed.add(id);
  }
  const symbols = symbolsOf(plan).filter(({ section }) => isIn(section));
  const sections = plan.sections.filter(({ id }) => !removed.has(id));
  const indices = plan.sections.flatMap(({ id }, index) => (removed.has(id) ? [index + 1] : []));
  const header = { ...plan.header, flags: flagsWithout(plan.header, indices) };
  const smaller = { ...plan, header, sections, segments: segmentsWithout(plan, removed) };
  return withoutSymbols(smaller, new Set(symbols.map(({ id }) => id)));
}

/** The writer fills the string tables with just the names that are left, and packs the sections. */
function repacked({ padding, filler, nameOffset, ...section }: PlannedSection): PlannedSection {
  const { content } = section;
  if (content.kind === 'strings')
    return { ...section, content: { kind: 'strings', strings: [''] } };
  if (content.kind === 'code')
    return { ...section, content: { ...content, originSize: undefined } };
  if (content.kind !== 'symbols') return section;
  const symbols = content.symbols.map(({ nameOffset, origin, ...symbol }) => symbol);
  return { ...section, content: { kind: 'symbols', symbols } };
}

/**
 * A plan for some of the functions, from one with no second copy. The debug sections describe all
 * of them, so they go.
 */
export function extractPlan(plan: CubinPlan, functions: ReadonlySet<Id>): CubinPlan {
  const owners = sectionOwners(plan);
  const extracted = withoutSections(plan, ({ id }) => {
    const owner = owners.get(id);
    return owner === undefined ? isDebugSection({ name: id }) : !functions.has(owner);
  });
  return { ...extracted, sections: extracted.sections.map(repacked) };
}
