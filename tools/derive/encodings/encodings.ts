/** Derives the forms of one family, chip after chip. */
import { targetOf, archNumber, allArchs, type Arch } from '../../../src/target/arch.js';
import { wordOf } from '../../../src/encoding/word.js';
import { groupBy } from '../../../src/support/group.js';
import { hex } from '../../../src/support/text.js';
import { corpusWords } from './corpus.js';
import { exploreChip, type Exploration } from './explore.js';
import { applyHabits, usesOf, type UsedForm } from './habits.js';
import type { LearntForm } from './learn-form.js';
import { formText, type TableForm } from './write-table.js';
import { type Family } from '../../../src/target/record.js';

/** sm_90a has the forms of sm_90: nvdisasm makes no difference between them. */
export function chipsOf(family: Family): Arch[] {
  return allArchs().filter((arch) => targetOf(arch).family === family && !arch.endsWith('a'));
}

function report(arch: Arch, { forms, leftovers, probes }: Exploration): void {
  const byShape = groupBy(leftovers, ({ reading }) => reading?.shape);
  console.error(
    `${arch}: ${forms.length} forms from ${probes} probes; ${byShape.size} shapes not fully learnt`,
  );
  for (const [{ word, text }, ...others] of byShape.values()) {
    console.error(`  ${hex(word)} ${text} (and ${others.length} more)`);
  }
}

export async function deriveEncodings(chips: readonly Arch[]): Promise<TableForm[]> {
  const byText = new Map<string, UsedForm>();
  let previous: readonly LearntForm[] = [];
  for (const arch of chips) {
    const corpus = corpusWords(arch);
    const exploration = await exploreChip(arch, corpus, previous);
    report(arch, exploration);
    previous = exploration.forms;
    const words = corpus.map(wordOf);
    for (const { form } of previous) {
      const text = formText({ form, chips: [] });
      const { chips: earlier = [], uses = [] } = byText.get(text) ?? {};
      const all = [...new Set([...earlier, String(archNumber(arch))])];
      byText.set(text, { form, chips: all, uses: [...uses, ...usesOf(form, words)] });
    }
  }
  return applyHabits([...byText.values()]);
}
