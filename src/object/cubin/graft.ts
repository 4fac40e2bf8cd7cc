/** Moves a function's own sections from one plan to another, which has a function of that name. */
import { SECTION_FLAGS, SYMBOL_BINDINGS } from '../elf/format.js';
import {
  sectionOwners,
  symbolsOf,
  type SectionContent,
  type CubinPlan,
  type Id,
  type PlannedSection,
  type PlannedSymbol,
} from './plan.js';
import { withoutSections, withoutSymbols } from './prune.js';

/** New data goes before the code, in its segment. New relocations go before all that is loaded. */
function mergeSections(
  base: readonly PlannedSection[],
  grafted: readonly PlannedSection[],
  code: Id,
): PlannedSection[] {
  const byId = new Map(grafted.map((section) => [section.id, section]));
  const sections = base.map((section) => {
    const content = byId.get(section.id)?.content;
    return content && content.kind !== 'code' ? { ...section, content } : section;
  });
  const present = new Set(base.map(({ id }) => id));
  for (const { order, padding, filler, ...section } of grafted.filter(
    ({ id }) => !present.has(id),
  )) {
    // The writer adds a shared-memory section where one is needed.
    if (section.content.kind === 'shared') continue;
    const isLoaded = section.content.kind !== 'relocations';
    const before = sections.findIndex(({ id, flags }) =>
      isLoaded ? id === code : flags & SECTION_FLAGS.allocate,
    );
    sections.splice(before, 0, section);
  }
  return sections;
}

/** Local symbols must come before the others. */
function mergeSymbols(
  base: readonly PlannedSymbol[],
  grafted: readonly PlannedSymbol[],
): PlannedSymbol[] {
  const byId = new Map(grafted.map((symbol) => [symbol.id, symbol]));
  const present = new Set(base.map(({ id }) => id));
  const added = grafted.filter(({ id }) => !present.has(id));
  const isLocal = ({ binding }: PlannedSymbol): boolean => binding === SYMBOL_BINDINGS.LOCAL;
  const replaced = base.map((symbol) => ({
    ...(byId.get(symbol.id) ?? symbol),
    origin: symbol.origin,
  }));
  return [...added.filter(isLocal), ...replaced, ...added.filter((symbol) => !isLocal(symbol))];
}

/** `takes` picks among the function's sections. Those it picks that the donor lacks are removed. */
export function graftFunction(
  base: CubinPlan,
  donor: CubinPlan,
  name: Id,
  takes: (section: PlannedSection) => boolean,
): CubinPlan {
  const ownedIn = (plan: CubinPlan): ((section: PlannedSection) => boolean) => {
    const owners = sectionOwners(plan);
    return (section) => owners.get(section.id) === name && takes(section);
  };
  const grafted = donor.sections.filter(ownedIn(donor));
  const ids = new Set<Id | number>(grafted.map(({ id }) => id));
  const isOwned = ownedIn(base);
  const isSurplus = (section: PlannedSection): boolean =>
    isOwned(section) && !ids.has(section.id) && section.content.kind !== 'shared';

  const code = base.sections.find(
    ({ content }) => content.kind === 'code' && content.function === name,
  );
  const trimmed = withoutSections(base, isSurplus);
  const sections = mergeSections(trimmed.sections, grafted, code?.id ?? '');
  const present = new Set<Id | number>(sections.map(({ id }) => id));
  const symbols = symbolsOf(donor).filter(({ id, section }) => {
    return section === 0 ? id !== '' : ids.has(section) && present.has(section);
  });
  const kept = new Set(symbols.map(({ id }) => id));
  const stale = symbolsOf(base).filter(({ id, section }) => ids.has(section) && !kept.has(id));
  const merged = sections.map((section): PlannedSection => {
    if (section.content.kind !== 'symbols') return section;
    const content: SectionContent = {
      kind: 'symbols',
      symbols: mergeSymbols(section.content.symbols, symbols),
    };
    const hasGrown = content.symbols.length > section.content.symbols.length;
    return { ...section, content, info: hasGrown ? undefined : section.info };
  });
  return withoutSymbols({ ...trimmed, sections: merged }, new Set(stale.map(({ id }) => id)));
}
