/**
 * Finds all the forms of one chip. Every legal word that no known form covers is a sample to learn
 * from, and learning a form turns up its neighbours, until none is left.
 */
import type { Arch } from '../../../src/target/arch.js';
import { isInstance } from '../../../src/encoding/form.js';
import type { InstructionSet } from '../../../src/encoding/instruction-set.js';
import { bitsOf, wordOf } from '../../../src/encoding/word.js';
import { wordLayoutOf } from '../../../src/encoding/word-layout.js';
import { groupBy } from '../../../src/support/group.js';
import { seededRandom } from '../../../src/support/random.js';
import { flawsIn, shapeOf, type Answer } from './answer.js';
import { isSet, maskOf, withValue } from './bits.js';
import { learnForm, type LearntForm } from './learn-form.js';
import { opcodeBits, probedBits, type Oracle } from './oracle.js';
import { findFooting, repair } from './recentre.js';
import { WordMap } from './word-map.js';

/** The chance of a one in each bit around a swept opcode. */
const SWEEP_DENSITIES = [0, 0.1, 0.2, 0.3, 0.5, 0.5, 0.5, 0.8];
const TRIES_PER_SAMPLE = 3;
const MOST_TRIES_PER_SHAPE = 40;
/** A failure takes many rounds, and counts for this many tries. */
const FAILURE_COST = 10;

/** A legal word that could not be learnt. */
interface Leftover {
  readonly word: bigint;
  readonly text?: string;
  readonly shape?: string;
}

export interface Exploration {
  readonly forms: readonly LearntForm[];
  readonly leftovers: readonly Leftover[];
  readonly probes: number;
}

export interface Scope {
  /** A related chip. Its forms are taken over where they hold, and its failures are not tried again. */
  readonly ancestor?: Exploration;
  /** Forms that are in a table already. Only what they lack is learnt. */
  readonly known?: InstructionSet;
  /** The only opcodes to learn. */
  readonly opcodes?: readonly string[];
}

interface ShapeWork {
  readonly samples: Answer[];
  tries: number;
  isRunning: boolean;
  /** Forms of one shape are learnt one at a time, so that each can cover the samples of the next. */
  turn: Promise<unknown>;
}

function opcodeIn(text: string): string {
  return /^(?:@\S+\s+)?(\w*)/.exec(text)?.[1] ?? '';
}

function sweepWords(arch: Arch): bigint[] {
  const random = seededRandom(1);
  const bits = probedBits(arch).filter((position) => position < wordLayoutOf(arch).control.start);
  const indexMask = bitsOf(wordLayoutOf(arch).indexMask);
  const swept = bits.filter(
    (position) => isSet(indexMask, position) || opcodeBits(arch).includes(position),
  );
  return SWEEP_DENSITIES.flatMap((density) => {
    return Array.from({ length: 2 ** swept.length }, (_, opcode) => {
      return withValue(maskOf(bits.filter(() => random() < density)), swept, opcode);
    });
  });
}

class Explorer {
  private readonly forms = new Map<string, LearntForm[]>();
  private readonly work = new Map<string, ShapeWork>();
  private readonly running = new Set<Promise<void>>();
  private readonly leftovers: Answer[] = [];

  private readonly hopeless = new WordMap<string | undefined>();

  constructor(
    private readonly oracle: Oracle,
    private readonly scope: Scope,
  ) {
    for (const { word, text } of scope.ancestor?.leftovers ?? []) this.hopeless.set(word, text);
  }

  async explore(corpus: readonly bigint[]): Promise<Exploration> {
    const { oracle } = this;
    const inherited = this.scope.ancestor?.forms ?? [];
    const [compiled, swept, ...neighbours] = await Promise.all([
      oracle.ask(corpus),
      oracle.ask(sweepWords(oracle.arch)),
      ...inherited.map((learnt) => this.inherit(learnt)),
    ]);
    [compiled, ...neighbours, swept].forEach((answers) => this.notice(answers));
    await this.settle();
    this.notice(
      await Promise.all(this.unknownFlawed(swept).map((answer) => repair(oracle, answer))),
    );
    await this.settle();
    const leftovers = this.leftovers
      .filter((answer) => !this.covers(answer))
      .map(({ word, text, reading }) => ({ word, text, shape: reading?.shape }));
    const forms = [...this.forms.values()].flat().filter(({ base }) => oracle.isSafe(wordOf(base)));
    return { forms, leftovers, probes: oracle.probes };
  }

  private async settle(): Promise<void> {
    while (this.running.size > 0) await Promise.all(this.running);
  }

  /** One word for each shape that was only ever seen with illegal values in it. */
  private unknownFlawed(answers: readonly Answer[]): Answer[] {
    const flawed = answers.filter(
      (answer) => answer.flaws > 0 && this.wants(answer) && answer.reading,
    );
    const byShape = groupBy(flawed, ({ reading }) => reading?.shape);
    return [...byShape.values()].flatMap((members) =>
      members.toSorted((left, right) => left.flaws - right.flaws).slice(0, 2),
    );
  }

  /** Takes over a form of the previous chip if nvdisasm says the same of all its evidence. */
  private async inherit(learnt: LearntForm): Promise<Answer[]> {
    const { form, evidence, base } = learnt;
    const [atBase, ...answers] = await this.oracle.ask([base, ...evidence.map(({ word }) => word)]);
    const isOwn = answers.map(({ word }) => isInstance(form, wordOf(word)));
    const holds = answers.every((answer, index) => {
      if (isOwn[index])
        return answer.text === evidence[index].text || answer.says(answer.predictedBy(form));
      const { text } = evidence[index];
      const isNewlyLegal = (text === undefined || flawsIn(text) > 0) && answer.isLegal;
      return !isNewlyLegal || answer.reading?.shape !== shapeOf(form.slots);
    });
    if (!holds) return [atBase];
    this.add(learnt);
    return answers.filter((_, index) => !isOwn[index]);
  }

  private add(learnt: LearntForm): void {
    const { opcode } = learnt.form;
    this.forms.set(opcode, [...(this.forms.get(opcode) ?? []), learnt]);
  }

  private isKnown(opcode: string, bits: bigint): boolean {
    const word = wordOf(bits);
    if (this.scope.known?.formOf(word)) return true;
    return (this.forms.get(opcode) ?? []).some(({ form }) => isInstance(form, word));
  }

  private covers({ word, text = '' }: Answer): boolean {
    return this.isKnown(opcodeIn(text), word);
  }

  private wants({ text = '' }: Answer): boolean {
    return this.scope.opcodes?.includes(opcodeIn(text)) ?? true;
  }

  private workOn(shape: string): ShapeWork {
    const work = this.work.get(shape) ?? {
      samples: [],
      tries: 0,
      isRunning: false,
      turn: Promise.resolve(),
    };
    this.work.set(shape, work);
    return work;
  }

  private notice(answers: readonly Answer[]): void {
    for (const answer of answers) {
      if (!answer.text || answer.flaws > 0 || !this.wants(answer) || this.covers(answer)) continue;
      if (!answer.reading || this.hopeless.get(answer.word) === answer.text) {
        this.leftovers.push(answer);
        continue;
      }
      const work = this.workOn(answer.reading.shape);
      work.samples.push(answer);
      if (work.isRunning) continue;
      const task = this.drain(work).then(() => void this.running.delete(task));
      this.running.add(task);
    }
  }

  private async drain(work: ShapeWork): Promise<void> {
    work.isRunning = true;
    for (const sample of work.samples) {
      for (let count = 0; count < TRIES_PER_SAMPLE && work.tries < MOST_TRIES_PER_SHAPE; count++) {
        if (this.covers(sample)) break;
        work.tries++;
        if (await this.learnFrom(sample)) continue;
        work.tries += FAILURE_COST;
        break;
      }
      if (!this.covers(sample)) this.leftovers.push(sample);
    }
    work.samples.length = 0;
    work.isRunning = false;
  }

  /** Whether it is worth trying again, should the sample still not be covered. */
  private async learnFrom({ word, reading }: Answer): Promise<boolean> {
    const isKnown = (bits: bigint): boolean => this.isKnown(reading?.operation.opcode ?? '', bits);
    const footing = await findFooting(this.oracle, word, isKnown);
    if (!footing) return false;
    const { centre } = footing.survey;
    const work = this.workOn(centre.reading.shape);
    const turn = work.turn.then(async () => {
      if (isKnown(word) || isKnown(centre.word)) return true;
      const outcome = await learnForm(this.oracle, footing, word);
      if (!outcome) return false;
      this.add(outcome[0]);
      this.notice(outcome[1]);
      return true;
    });
    work.turn = turn;
    return turn;
  }
}

export function exploreChip(
  oracle: Oracle,
  corpus: readonly bigint[],
  scope: Scope,
): Promise<Exploration> {
  return new Explorer(oracle, scope).explore(corpus);
}
