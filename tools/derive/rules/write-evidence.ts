/** Writes what the miners saw as a file of `isa-tables/evidence`, leaving out what changes no rule. */
import type { Access } from '../../../src/target/access.js';
import { isTimed } from '../../../src/target/latencies.js';
import { byClass } from '../../../src/target/evidence.js';
import { carefulGap } from '../../../src/target/gap-rules.js';
import type { Machine, OpcodeClass } from '../../../src/target/machine.js';
import { isSynchronising } from '../../../src/target/operand-names.js';
import { Gaps, PairTable, type Floor } from './floors.js';
import type { Tally } from './scoreboards.js';

/** A class's floor that lies further above the careful figure comes from the code's structure. */
const PLAUSIBLE_EXCESS = 2;

/** A floor above the careful figure is an accident, unless the compiler stalled for it or the pair is common. */
const COMMON_PAIR = 50;
/** The shares of the shortest gaps to leave out. A longer gap costs nothing where a scoreboard is waited for. */
const OUTLIERS = { timed: 0.01, covered: 0.1, interlocked: 0.5 };

type Entries = PairTable<{ text: string }>;

function classesByPattern({ rules, classes }: Machine): Map<string, OpcodeClass> {
  const all = [...[...rules.values()].flat().map((rule) => rule.class), ...classes.values()];
  return new Map(all.map((own) => [own.pattern, own]));
}

function describeFloor({ cycles, isAttested, times, total }: Floor): string {
  return `${cycles}${isAttested ? '!' : ''} ${times}/${total}`;
}

class FloorWriter {
  private readonly classes: Map<string, OpcodeClass>;

  constructor(
    private readonly machine: Machine,
    private readonly entries: Entries,
  ) {
    this.classes = classesByPattern(machine);
  }

  write(floors: PairTable<Gaps>): void {
    const ofClasses = new PairTable(() => new Gaps());
    for (const [section, earlier, later, gaps] of floors.entries()) {
      ofClasses.at(section, this.className(earlier), this.className(later)).absorb(gaps);
      const own = this.classNamed(earlier);
      if (section === 'follows' && !isSynchronising(own)) continue;
      const isCovered = !isTimed(this.machine, own) && !['stall', 'follows'].includes(section);
      const covered = this.machine.interlocked ? OUTLIERS.interlocked : OUTLIERS.covered;
      const floor = gaps.floor(isCovered ? covered : OUTLIERS.timed);
      if (
        floor.padded > 0 ||
        floor.total >= COMMON_PAIR ||
        floor.cycles < this.careful(section, own)
      ) {
        this.entries.at(section, earlier, later).text = describeFloor(floor);
      }
    }
    for (const [section, earlier, later, gaps] of ofClasses.entries()) {
      const floor = gaps.floor(0);
      if (floor.isAttested && this.isRule(section, this.classNamed(earlier), floor)) {
        this.entries.at(byClass(section), earlier, later).text = describeFloor(floor);
      }
    }
  }

  private classNamed(name: string): OpcodeClass {
    return this.classes.get(name.split(':')[0]) as OpcodeClass;
  }

  /** `wide:high` for `IMAD.WIDE:high`. */
  private className(name: string): string {
    return name === 'any' ? name : name.replace(/^[^:]+/, this.classNamed(name).name);
  }

  private careful(section: string, own: OpcodeClass): number {
    if (section === 'stall' || section === 'signal') return Infinity;
    if (section === 'follows') return isSynchronising(own) ? this.machine.carefulPause : Infinity;
    const [kind, file] = section.split(' ');
    return carefulGap(this.machine, own, file as Access['file'], kind === 'write-after-read');
  }

  /** The gaps after work that a scoreboard covers are those of the scoreboard or the pipe. */
  private isRule(section: string, own: OpcodeClass, { cycles }: Floor): boolean {
    if (section === 'stall' || section === 'signal') return section === 'stall';
    if (section !== 'follows' && !isTimed(this.machine, own)) return false;
    return cycles > 1 && cycles <= this.careful(section, own) + PLAUSIBLE_EXCESS;
  }
}

function writeTallies(machine: Machine, tallies: PairTable<Tally>, entries: Entries): void {
  const classes = classesByPattern(machine);
  const totals = new PairTable(() => ({ count: 0 }));
  for (const [section, earlier, , { yes }] of tallies.entries())
    totals.at(section, earlier, '').count += yes;
  for (const [section, earlier, later, { yes, no }] of tallies.entries()) {
    if (section === 'signals' && yes === 0) continue;
    const sides = [earlier, later].map((name) => classes.get(name));
    if (section.startsWith('waits') && !sides.some((own) => own && isSynchronising(own))) continue;
    const total = section.startsWith('covers') ? totals.at(section, earlier, '').count : yes + no;
    entries.at(section, earlier, later).text = `${yes}/${total}`;
  }
}

export function formatEvidence(
  machine: Machine,
  origin: string,
  floors: PairTable<Gaps>,
  tallies: PairTable<Tally>,
): string {
  const entries: Entries = new PairTable(() => ({ text: '' }));
  new FloorWriter(machine, entries).write(floors);
  writeTallies(machine, tallies, entries);
  const lines = [
    `# ${origin}`,
    '# Written by tools/derive/rules/mine.ts. docs/rules.md explains the format.',
  ];
  let [openSection, openRow] = ['', ''];
  for (const [section, earlier, later, { text }] of entries.entries()) {
    if (section !== openSection) lines.push('', `[${section}]`);
    if (section === openSection && earlier === openRow)
      lines[lines.length - 1] += `, ${later} ${text}`;
    else lines.push(`${earlier} > ${later} ${text}`);
    [openSection, openRow] = [section, earlier];
  }
  return `${lines.join('\n')}\n`;
}
