/** Holds code to NVIDIA's floors and habits. `limits.ts` says which of them count. */
import { memorySource } from '../../../src/object/byte-source.js';
import { groupBy } from '../../../src/support/group.js';
import { functionsOf, placeOf, type Code } from './code.js';
import { layoutOf } from './layouts.js';
import { Limits, type Limit } from './limits.js';
import { readCode, stallsOf, UNREADABLE, type Listing } from './listing.js';
import { observe, type Gap } from './observe.js';
import { referenceFor, type Reference } from './reference.js';
import type { Wanted } from './search.js';
import type { Survey } from './survey.js';

export interface Violation {
  /** The pair, as in `RAW R IMAD.WIDE:lo > IADD3`, or the habit. */
  readonly rule: string;
  readonly instances: number;
  /** Our gap against NVIDIA's, and the evidence. */
  readonly detail: string;
  readonly example: string;
}

export interface Verdict {
  readonly functions: number;
  readonly instructions: number;
  readonly stalls: number;
  /** The pairs that had a limit to be held to, and their kinds. */
  readonly compared: number;
  readonly comparedKinds: number;
  readonly tighter: readonly Violation[];
  /** Habits that are broken, and words that nvdisasm refuses. */
  readonly broken: readonly Violation[];
  /** Kinds that were suspected, until the search found them closer in NVIDIA's code. */
  readonly cleared: number;
  /** Pairs that are tighter than any in the sample, whose floor does not count. */
  readonly unproven: readonly Violation[];
}

/** Alike observations, with the first of them. */
interface Finding {
  readonly rule: string;
  readonly gap?: Gap;
  readonly opcodes: readonly [string, string];
  readonly opcodeBits: readonly [number, number];
  readonly example: string;
  instances: number;
}

const ILLEGAL = 'nvdisasm accepts the word';

class Examination {
  readonly findings = new Map<string, Finding>();
  readonly comparedKinds = new Set<string>();
  readonly totals = { functions: 0, instructions: 0, stalls: 0, compared: 0 };

  constructor(
    private readonly chip: string,
    private readonly limits: Limits,
  ) {}

  add(listing: Listing): void {
    const { limits, totals } = this;
    const { lines, illegal } = listing;
    totals.functions++;
    totals.instructions += lines.length;
    totals.stalls += stallsOf(listing);
    lines.forEach((line, index) => {
      if (illegal.includes(line) || line.statement.text === UNREADABLE)
        this.note(listing, ILLEGAL, index, index);
    });
    observe(listing, layoutOf(this.chip), {
      gap: (gap) => {
        const limit = limits.of(gap.pair);
        const floor = limits.survey.floors[gap.pair];
        if (limit) {
          totals.compared++;
          this.comparedKinds.add(gap.pair);
        }
        if (gap.overJump && gap.gap >= (floor?.overJump ?? Infinity)) return;
        if (gap.gap < (floor?.straight ?? limit?.cycles ?? 0))
          this.note(listing, gap.pair, gap.from, gap.to, gap);
      },
      occasion: ({ habit, kept, from, to }) => {
        if (!kept && limits.isHabit(habit)) this.note(listing, habit, from, to);
      },
    });
  }

  private note({ lines, code }: Listing, rule: string, from: number, to: number, gap?: Gap): void {
    const key = `${rule} ${gap?.gap} ${gap?.overJump}`;
    const known = this.findings.get(key);
    if (known) {
      known.instances++;
      return;
    }
    const [earlier, later] = [lines[from], lines[to] ?? lines[from]];
    const texts = [...new Set([earlier, later])].map(({ statement }) => statement.text);
    const layout = layoutOf(this.chip);
    this.findings.set(key, {
      rule,
      gap,
      opcodes: [earlier.statement.opcode, later.statement.opcode],
      opcodeBits: [
        layout.opcodeBits(code.bytes, earlier.offset),
        layout.opcodeBits(code.bytes, later.offset),
      ],
      example: `${texts.join('  ...  ')}  (${placeOf(code, earlier.offset)})`,
      instances: 1,
    });
  }
}

function wantedFor({ rule, gap, opcodes, opcodeBits }: Finding, limits: Limits): Wanted {
  const [earlier, later] = opcodes.map((opcode, side) => [
    ...new Set([opcodeBits[side], ...(limits.survey.opcodeBits[opcode] ?? [])]),
  ]);
  if (gap === undefined) return { earlier };
  const below = limits.of(rule)?.cycles;
  if (/ > (any|wait)$/.test(gap.pair)) return { earlier, below };
  const { dependence } = gap;
  if (dependence?.earlier.file !== 'R') return { earlier, later, below };
  const writer = dependence.kind === 'WAR' ? 'later' : 'earlier';
  const looseBits = dependence.earlier.isWide || dependence.later.isWide ? 2 : 0;
  return { earlier, later, below, shared: { writer, looseBits } };
}

/** One violation for each rule, with the tightest instance as its example. */
function violationsOf(
  findings: readonly Finding[],
  detailOf: (finding: Finding) => string,
): Violation[] {
  const tightestFirst = [...findings].sort(
    (one, other) => (one.gap?.gap ?? 0) - (other.gap?.gap ?? 0),
  );
  return [...groupBy(tightestFirst, ({ rule }) => rule)]
    .map(([rule, all]) => ({
      rule,
      instances: all.reduce((sum, { instances }) => sum + instances, 0),
      detail: detailOf(all[0]),
      example: all[0].example,
    }))
    .sort((one, other) => other.instances - one.instances);
}

function describe({ rule, gap }: Finding, survey: Survey, limit: Limit | undefined): string {
  if (gap === undefined) {
    const habit = survey.habits[rule];
    return habit ? `NVIDIA does so ${habit.kept} times of ${habit.kept}` : 'it does not';
  }
  const floor = survey.floors[rule];
  const evidence = `seen ${floor?.seen ?? 0} times, at its floor in ${floor?.reachedIn ?? 0} functions`;
  const against = limit ? `${limit.cycles} (${limit.ground}; ` : `${floor?.straight} (`;
  return `${gap.gap}${gap.overJump ? ' over a branch' : ''} against ${against}${evidence})`;
}

export function judge(reference: Reference, codes: readonly Code[]): Verdict {
  const { chip, survey } = reference;
  const limits = new Limits(survey);
  const examination = new Examination(chip, limits);
  for (const listing of readCode(chip, codes)) examination.add(listing);

  const findings = [...examination.findings.values()];
  const isSuspect = ({ gap, rule }: Finding): boolean =>
    gap === undefined || gap.gap < (limits.of(rule)?.cycles ?? 0);
  const suspects = findings.filter(isSuspect);
  const wanted = suspects
    .filter(({ rule }) => rule !== ILLEGAL)
    .map((each) => wantedFor(each, limits));
  const more = wanted.length > 0 ? reference.search(wanted) : undefined;
  const upheld = suspects.filter(({ rule, gap }) => {
    if (gap === undefined) return !more?.habits[rule]?.broken;
    return gap.gap < (limits.afterSearch(rule, more?.floors[rule])?.cycles ?? 0);
  });
  const kindsIn = (some: readonly Finding[]): number => new Set(some.map(({ rule }) => rule)).size;
  const detailOf = (finding: Finding): string => {
    return describe(finding, survey, limits.afterSearch(finding.rule, more?.floors[finding.rule]));
  };
  return {
    ...examination.totals,
    comparedKinds: examination.comparedKinds.size,
    tighter: violationsOf(
      upheld.filter(({ gap }) => gap),
      detailOf,
    ),
    broken: violationsOf(
      upheld.filter(({ gap }) => !gap),
      detailOf,
    ),
    cleared: kindsIn(suspects) - kindsIn(upheld),
    unproven: violationsOf(
      findings.filter((each) => !isSuspect(each)),
      (each) => describe(each, survey, undefined),
    ),
  };
}

export function formatViolation({ rule, instances, detail, example }: Violation): string {
  return `${instances} x ${rule}: ${detail}\n      ${example}`;
}

/** Whatever in these cubins is tighter than NVIDIA's code for the chip, in words. Empty if nothing is. */
export function floorViolations(chip: string, ...cubins: Uint8Array[]): string[] {
  const codes = cubins.flatMap((bytes, index) =>
    functionsOf(memorySource(`cubin ${index + 1}`, bytes)),
  );
  if (codes.length === 0) throw new Error('the cubins hold no code to judge');
  const { tighter, broken } = judge(referenceFor(chip), codes);
  return [...tighter, ...broken].map(formatViolation);
}
