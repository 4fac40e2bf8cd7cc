/**
 * How many cycles to leave between two instructions, and when to doubt a shorter gap.
 *
 * A gap has three figures, each at least the one before.
 * - **Known:** the machine description's. Less goes wrong, and is an error.
 * - **Advised:** also NVIDIA's published figure, and the floor of the two classes in NVIDIA's code.
 *   Less earns a warning, unless NVIDIA's code is seen to do the same with these two opcodes.
 * - **Safe:** what the passes leave. It starts from the most careful figure for the earlier
 *   instruction, and comes down only as far as NVIDIA's code does for these two opcodes.
 */
import { ACCESS_FILES, type Access } from './access.js';
import { memoised, memoisedPerObject, createMemo } from '../support/memo.js';
import { readDataFile } from './data-file.js';
import type { LatencyTables } from './description.js';
import {
  byFile,
  changeOf,
  horizonsOf,
  isTimed,
  knownLatency,
  largestIn,
  listedLatency,
  overridden,
  type Dependence,
  type Horizons,
} from './latencies.js';
import { byClass, observed, observedRow, sectionOf, type Observation } from './evidence.js';
import type { Machine, OpcodeClass } from './machine.js';
import { isSynchronising, nameInRole, OPERAND_ROLES } from './operand-names.js';

/** The most careful gap between a read at issue and a write. */
const CAREFUL_HOLD = 4;

/** A number of cycles, and the reason for it in words that can follow "because". */
export interface ReasonedGap {
  readonly cycles: number;
  readonly basis?: string;
}

interface PublishedTables extends LatencyTables {
  /** Least stalls, by class or opcode. */
  readonly stalls: Readonly<Record<string, number>>;
  /** Readers whose figures are padded for their own sake, and so say nothing of the writer. */
  readonly paddedReaders?: readonly string[];
}

const NOTHING_PUBLISHED = {
  readAfterWrite: {},
  writeAfterWrite: {},
  writeAfterRead: {},
  stalls: {},
};
const PUBLISHED_BASIS = "NVIDIA's figure in Mesa's NAK compiler";
const PADDED_BASIS = 'what ptxas leaves between two instructions of this pipe';
const CAREFUL_BASIS = "the most careful figure, as NVIDIA's code shows too little of this pair";
const publishedTables = memoised((name: string) =>
  readDataFile<PublishedTables>('latencies', name),
);

function publishedFor({ published }: Machine): PublishedTables {
  return published === undefined ? NOTHING_PUBLISHED : publishedTables(published);
}

function seen(observation: Observation | undefined): ReasonedGap {
  if (observation === undefined) return { cycles: 0 };
  const { cycles, times, total } = observation;
  return { cycles, basis: `the least that NVIDIA's code leaves, ${times} times in ${total}` };
}

/** Of equals, the first. */
function longest(...figures: ReasonedGap[]): ReasonedGap {
  return figures.reduce((best, each) => (each.cycles > best.cycles ? each : best));
}

function seenOrCareful(observation: Observation | undefined, careful: number): ReasonedGap {
  return observation ? seen(observation) : { cycles: careful, basis: CAREFUL_BASIS };
}

/** The longest that any table gives for a result of the class, or for a source, on the stock chip. */
export function carefulGap(
  machine: Machine,
  own: OpcodeClass,
  file: Access['file'],
  afterRead: boolean,
): number {
  const published = publishedFor(machine);
  const known = horizonsOf(machine, own);
  const readsLate = (own.readsLate || machine.interlocked) && file === 'R';
  // A barrier covers these, and takes longer to clear than any stall lasts.
  const isCovered = !isTimed(machine, own) && (!afterRead || readsLate);
  if (isCovered) return machine.maximumStall;
  if (afterRead) return Math.max(CAREFUL_HOLD, known.read[file]);
  return Math.max(
    known.written[file] - changeOf(own),
    largestIn(published.readAfterWrite, file, own, published.paddedReaders),
  );
}

interface GapRule {
  readonly wrongBelow: number;
  readonly doubtedBelow: number;
  readonly advised: ReasonedGap;
  readonly safe: ReasonedGap;
}

/** Where a scoreboard is waited for anyway, a longer gap costs nothing, so little evidence counts as none. */
function trustedGap(
  machine: Machine,
  { kind, earlier, variant }: Dependence,
  floor: Observation | undefined,
  careful: number,
): ReasonedGap {
  const own = earlier.class;
  const isRare =
    kind === 'read-after-write' &&
    !isTimed(machine, own) &&
    (floor?.total ?? 0) < machine.commonPair;
  const isOverwritten =
    kind === 'write-after-write' &&
    variant !== 'updating' &&
    own.completion !== 'fixed' &&
    isTimed(machine, own);
  const isDoubted = (isRare || isOverwritten) && floor !== undefined && floor.cycles < careful;
  return seenOrCareful(isDoubted ? undefined : floor, careful);
}

function deriveRule(machine: Machine, dependence: Dependence): GapRule {
  const { kind, file, earlier, later } = dependence;
  const section = sectionOf(dependence);
  const [ofPair, ofClasses] = (['pattern', 'name'] as const).map((key) => {
    const [first, second] = [earlier, later].map((side) => nameInRole(side.class[key], side.role));
    return observed(machine, key === 'name' ? byClass(section) : section, first, second);
  });
  const adjusted = ({ cycles, basis }: ReasonedGap): ReasonedGap => {
    return { cycles: cycles === 0 ? 0 : overridden(cycles, dependence), basis };
  };
  const known = knownLatency(machine, dependence);
  const published = listedLatency(machine, publishedFor(machine), dependence) ?? 0;
  const outside = longest(seen(ofClasses), { cycles: published, basis: PUBLISHED_BASIS });
  const advised = longest(adjusted(outside), { cycles: known });
  const careful = carefulGap(machine, earlier.class, file, kind === 'write-after-read');
  const lowestSeen = ofPair ? adjusted(ofPair).cycles : Infinity;
  return {
    wrongBelow: machine.interlocked ? 0 : knownLatency(machine, dependence, machine.tolerated),
    doubtedBelow: Math.max(known, Math.min(advised.cycles, lowestSeen)),
    advised,
    safe: longest(adjusted(trustedGap(machine, dependence, ofPair, careful)), advised),
  };
}

/** Keeps what `derive` gives for a pair of classes, which belong to one machine. */
function pairCache<Value>(): (
  a: OpcodeClass,
  b: OpcodeClass,
  key: number,
  derive: () => Value,
) => Value {
  const rows = createMemo<Map<OpcodeClass, Value[]>>();
  return (a, b, key, derive) => {
    let row = rows.get(a);
    if (row === undefined) rows.set(a, (row = new Map()));
    let values = row.get(b);
    if (values === undefined) row.set(b, (values = []));
    return (values[key] ??= derive());
  };
}

const gapRules = pairCache<GapRule>();
const REWRITES = [undefined, 'guarded', 'updating'] as const;
const KIND_NUMBERS = { 'read-after-write': 0, 'write-after-read': 1, 'write-after-write': 2 };

function ruleFor(machine: Machine, dependence: Dependence): GapRule {
  const { kind, file, earlier, later, variant } = dependence;
  const roles =
    OPERAND_ROLES.indexOf(earlier.role) * OPERAND_ROLES.length + OPERAND_ROLES.indexOf(later.role);
  const key =
    (roles * ACCESS_FILES.length + ACCESS_FILES.indexOf(file)) * 5 +
    KIND_NUMBERS[kind] +
    REWRITES.indexOf(variant);
  return gapRules(earlier.class, later.class, key, () => deriveRule(machine, dependence));
}

export function safeGap(machine: Machine, dependence: Dependence): ReasonedGap {
  return ruleFor(machine, dependence).safe;
}

export interface Shortfall {
  readonly needed: number;
  /** A gap shorter than this is known to go wrong. A longer one is only doubted. */
  readonly wrongBelow: number;
  readonly basis?: string;
}

/** The verdict of the checker and the simulator on a gap, if it is too short. */
export function judgeGap(
  machine: Machine,
  dependences: readonly Dependence[],
  elapsed: number,
): Shortfall | undefined {
  const isBroken = (each: Dependence): boolean => elapsed < ruleFor(machine, each).doubtedBelow;
  if (!dependences.some(isBroken)) return undefined;
  const broken = dependences.filter(isBroken).map((each) => ruleFor(machine, each));
  const { cycles: needed, basis } = longest(...broken.map(({ advised }) => advised));
  const wrongBelow = Math.max(...broken.map((rule) => rule.wrongBelow));
  return { needed, wrongBelow, basis: basis && `${needed} is ${basis}` };
}

function largestSeen(machine: Machine, sections: readonly string[], name: string): number {
  let largest = 0;
  for (const section of sections) {
    for (const role of OPERAND_ROLES) {
      const row = observedRow(machine, section, nameInRole(name, role));
      row?.forEach(({ cycles }) => (largest = Math.max(largest, cycles)));
    }
  }
  return largest;
}

function sectionsAfterWrite(file: string): string[] {
  const rewrites = REWRITES.map((variant) => `write-after-write ${file} ${variant ?? ''}`.trim());
  return [`read-after-write ${file}`, ...rewrites];
}

/** `judgeGap` finds nothing beyond these. */
export const advisedHorizonsOf = memoisedPerObject(
  (machine: Machine, own: OpcodeClass): Horizons => {
    const known = horizonsOf(machine, own);
    const { readAfterWrite, writeAfterWrite, writeAfterRead } = publishedFor(machine);
    const written = byFile((file) => {
      if (!isTimed(machine, own)) return known.written[file];
      const listed = [readAfterWrite, writeAfterWrite].map((table) => largestIn(table, file, own));
      const floors = largestSeen(machine, sectionsAfterWrite(file).map(byClass), own.name);
      return Math.max(known.written[file], Math.max(floors, ...listed) + changeOf(own));
    });
    const read = byFile((file) => {
      const floors = largestSeen(machine, [byClass(`write-after-read ${file}`)], own.name);
      return Math.max(known.read[file], largestIn(writeAfterRead, file, own), floors);
    });
    return { written, read };
  },
);

/** The passes leave no longer gap after an instruction of the class, whatever follows. */
export const safeHorizonOf = memoisedPerObject((machine: Machine, own: OpcodeClass): number => {
  const { written, read } = advisedHorizonsOf(machine, own);
  const sections = ACCESS_FILES.flatMap((file) => [
    ...sectionsAfterWrite(file),
    `write-after-read ${file}`,
  ]);
  const floors =
    largestSeen(machine, ['follows', 'signal', ...sections], own.pattern) +
    Math.max(0, changeOf(own));
  return Math.max(
    machine.carefulPause,
    floors,
    own.padsInterval ? own.interval : 0,
    carefulGap(machine, own, 'R', false),
    ...Object.values(written),
    ...Object.values(read),
  );
});

export interface IssueRule {
  /** What the passes leave. */
  readonly safe: ReasonedGap;
  /** Less than this earns a warning. */
  readonly advised: ReasonedGap;
}

const NO_RULE: IssueRule = { safe: { cycles: 0 }, advised: { cycles: 0 } };

/** Arithmetic holds up what does not depend on it only for as long as it keeps its pipe. */
function withinInterval({ completion, interval }: OpcodeClass, figure: ReasonedGap): ReasonedGap {
  return completion === 'fixed' && figure.cycles > interval
    ? { cycles: Math.ceil(interval) }
    : figure;
}

function deriveStallRule(machine: Machine, own: OpcodeClass): IssueRule {
  const floor = observed(machine, 'stall', own.pattern, 'any');
  const ofClass = observed(machine, byClass('stall'), own.name, 'any');
  const attested = floor?.isAttested ? floor : ofClass;
  // Any other opcode's floor may be a wait for its result, in code that has nothing else to do.
  const advised = longest(seen(isSynchronising(own) ? attested : undefined), {
    cycles: own.minimumStall > 1 ? own.minimumStall : 0,
  });
  const { stalls } = publishedFor(machine);
  const published = {
    cycles: stalls[own.pattern] ?? stalls[own.name] ?? 0,
    basis: PUBLISHED_BASIS,
  };
  const isArithmetic = !isSynchronising(own) && own.completion === 'fixed';
  const safe = isArithmetic
    ? withinInterval(own, seenOrCareful(attested ?? floor, machine.carefulPause))
    : seenOrCareful(floor ?? ofClass, machine.carefulPause);
  return { safe: longest(safe, published, advised), advised };
}

/** The least stall of an opcode. Where that is `drainingStall`, only `Y:0` will do. */
export const stallRuleOf = memoisedPerObject(deriveStallRule);

/** From an instruction that signals a barrier to any wait on that. */
export function signalGapOf(machine: Machine, own: OpcodeClass): ReasonedGap {
  return longest(
    { cycles: machine.scoreboardSetup },
    seen(observed(machine, 'signal', own.pattern, 'any')),
  );
}

const followRules = pairCache<IssueRule>();

function deriveFollowRule(machine: Machine, first: OpcodeClass, second: OpcodeClass): IssueRule {
  const floor = observed(machine, 'follows', first.pattern, second.pattern);
  const ofClasses = seen(observed(machine, byClass('follows'), first.name, second.name));
  if (isSynchronising(first)) {
    // Other floors are of the earlier one's own stall, or of a pipe that both need.
    const isAdvised = first.drains === true && (second.loads ?? second.stores) !== undefined;
    return {
      safe: longest(seenOrCareful(floor, machine.carefulPause), ofClasses),
      advised: isAdvised ? ofClasses : NO_RULE.advised,
    };
  }
  const padded = { cycles: first.padsInterval ? first.interval : 0, basis: PADDED_BASIS };
  return { ...NO_RULE, safe: longest(withinInterval(first, ofClasses), padded) };
}

/**
 * The gap between two instructions that share no register: after a barrier, fence or branch, or
 * within one pipe. The hardware holds back an instruction whose pipe is busy, so that earns no warning.
 */
export function followRuleOf(machine: Machine, first: OpcodeClass, second: OpcodeClass): IssueRule {
  if (!isSynchronising(first) && first.pipe !== second.pipe) return NO_RULE;
  return followRules(first, second, 0, () => deriveFollowRule(machine, first, second));
}

/** `followRuleOf` advises no longer gap after an instruction of the class. */
export const longestPause = memoisedPerObject((machine: Machine, own: OpcodeClass): number => {
  return own.drains ? largestSeen(machine, [byClass('follows')], own.name) : 0;
});
