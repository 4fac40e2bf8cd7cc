/** Derives the forms of one table, chip after chip. */
import { archNumber, allArchs, targetOf, type Arch } from '../../../src/target/arch.js';
import { wordOf } from '../../../src/encoding/word.js';
import { groupBy } from '../../../src/support/group.js';
import { hex } from '../../../src/support/text.js';
import { needsCuda13 } from '../../reference/nvdisasm.js';
import { instructionSetFrom } from './compatibility.js';
import { corpusWords } from './corpus.js';
import { exploreChip, type Exploration } from './explore.js';
import { usesOf, type UsedForm } from './habits.js';
import { nearMisses } from './near-misses.js';
import { Oracle } from './oracle.js';
import type { Stages } from './stage-cache.js';
import { formText } from './write-table.js';

/** A chip starts from the forms of the one before it, except for these. Blackwell has two lines. */
const ANCESTORS: Partial<Record<Arch, Arch | null>> = { sm_110: 'sm_100', sm_120: null };

/** An `a` or `f` variant has the forms of its plain chip: nvdisasm makes no difference between them. */
export function chipsOf(table: string): Arch[] {
  return allArchs().filter((arch) => targetOf(arch).encodings === table && /\d$/.test(arch));
}

export function report(arch: Arch, { forms, leftovers, probes }: Exploration): void {
  const byShape = groupBy(leftovers, ({ shape }) => shape);
  console.error(
    `${arch}: ${forms.length} forms from ${probes} probes; ${byShape.size} shapes not fully learnt`,
  );
  for (const [{ word, text }, ...others] of byShape.values()) {
    console.error(`  ${hex(word)} ${text} (and ${others.length} more)`);
  }
}

/** Forms that several chips have in common become one, with the compiled words of them all. */
export class FormPool {
  private readonly byText = new Map<string, UsedForm>();

  add(arch: Arch, { forms }: Exploration, corpus: readonly bigint[]): void {
    const words = corpus.map(wordOf);
    for (const { form } of forms) {
      const text = formText({ form, chips: [] });
      const { chips: earlier = [], uses = [] } = this.byText.get(text) ?? {};
      const chips = [...new Set([...earlier, String(archNumber(arch))])];
      this.byText.set(text, { form, chips, uses: [...uses, ...usesOf(form, words)] });
    }
  }

  get forms(): UsedForm[] {
    return [...this.byText.values()];
  }
}

export async function deriveEncodings(chips: readonly Arch[], stages: Stages): Promise<UsedForm[]> {
  const pool = new FormPool();
  const explored = new Map<Arch | null | undefined, Exploration>();
  const widened = new Map<Arch | null | undefined, Exploration>();
  for (const [place, arch] of chips.entries()) {
    const corpus = corpusWords(arch);
    const earlier = arch in ANCESTORS ? ANCESTORS[arch] : chips[place - 1];
    const ancestor = explored.get(earlier);
    const exploration = await stages(`explore-${arch}`, () => {
      return exploreChip(new Oracle(arch), corpus, { ancestor });
    });
    report(arch, exploration);
    explored.set(arch, exploration);
    pool.add(arch, exploration, corpus);
    if (!needsCuda13(arch)) continue;
    const more = await stages(`widen-${arch}`, () => {
      const known = instructionSetFrom(arch, pool.forms);
      const scope = { known, ancestor: widened.get(earlier) };
      return exploreChip(new Oracle(arch), nearMisses(known), scope);
    });
    report(arch, more);
    widened.set(arch, more);
    pool.add(arch, more, corpus);
  }
  return pool.forms;
}
