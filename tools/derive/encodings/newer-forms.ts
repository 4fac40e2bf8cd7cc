/**
 * What nvdisasm 13 adds to the table that the older releases gave: the chip sm_88, and forms of sm_75
 * to sm_90. The old forms stay as they are, so that no source changes its bits.
 */
import { archNumber, type Arch } from '../../../src/target/arch.js';
import { isInstance, type Form } from '../../../src/encoding/form.js';
import type { InstructionSet } from '../../../src/encoding/instruction-set.js';
import { wordOf, type Word } from '../../../src/encoding/word.js';
import { seededRandom } from '../../../src/support/random.js';
import { cuda13Tool } from '../../reference/conda.js';
import type { Answer } from './answer.js';
import { span } from './bits.js';
import { instructionSetFrom, withoutDescriptors } from './compatibility.js';
import { corpusWords } from './corpus.js';
import { FormPool, report } from './encodings.js';
import { exploreChip, type Exploration } from './explore.js';
import { finishForms } from './finish.js';
import { applyHabits } from './habits.js';
import { randomInstance } from './instances.js';
import { Oracle } from './oracle.js';
import type { Stages } from './stage-cache.js';
import { formText, type TableForm } from './write-table.js';

const CHIPS: readonly Arch[] = ['sm_75', 'sm_80', 'sm_86', 'sm_87', 'sm_88', 'sm_89', 'sm_90'];
const [NEW_CHIP, ITS_KIN] = ['sm_88', 'sm_86'] as const;
const INSTANCES_PER_FORM = 8;

function oracleFor(arch: Arch): Oracle {
  return new Oracle(arch, [cuda13Tool('nvdisasm')]);
}

function instancesOf(form: Form): bigint[] {
  const random = seededRandom(1);
  return span(0, INSTANCES_PER_FORM).flatMap(() => randomInstance(form, random) ?? []);
}

/** Whether the text is what the form says, less any descriptor that the form knows to be hidden. */
function isForetold(answer: Answer, form: Form): boolean {
  const operation = answer.predictedBy(form);
  return answer.says(operation) || answer.says(withoutDescriptors(operation));
}

/** sm_88 has each form of sm_86 whose instances nvdisasm reads alike for both. */
async function withNewChip(table: readonly TableForm[]): Promise<TableForm[]> {
  const oracles = [NEW_CHIP, ITS_KIN].map(oracleFor);
  const [chip, kin] = [NEW_CHIP, ITS_KIN].map((arch) => String(archNumber(arch)));
  const extend = async ({ form, chips }: TableForm): Promise<TableForm> => {
    if (!chips.includes(kin) || chips.includes(chip)) return { form, chips };
    const [own, kindred] = await Promise.all(oracles.map((each) => each.ask(instancesOf(form))));
    const isAlike = own.every((answer, index) => {
      return answer.text === kindred[index].text || isForetold(answer, form);
    });
    const isPrinted = own.some(({ text }) => text !== undefined);
    return { form, chips: isAlike && isPrinted ? [...chips, chip].sort() : chips };
  };
  return Promise.all(table.map(extend));
}

/** The chip's forms that nvdisasm 13 prints in another way, each with the words that show it. */
async function outdatedForms(oracle: Oracle, set: InstructionSet): Promise<Map<Form, bigint[]>> {
  const forms = set.entries.map((entry) => entry.form());
  const answers = await Promise.all(forms.map((form) => oracle.ask(instancesOf(form))));
  const found = forms.map((form, index) => {
    // A word that an earlier form covers too is never decoded by this one.
    const own = answers[index].filter(({ word }) => set.formOf(wordOf(word)) === form);
    const others = own.filter((answer) => answer.isLegal && !isForetold(answer, form));
    return [form, others.map(({ word }) => word)] as const;
  });
  return new Map(found.filter(([, words]) => words.length > 0));
}

async function exploreBeyond(
  table: readonly TableForm[],
  arch: Arch,
  ancestor: Exploration | undefined,
): Promise<Exploration & { respelt: bigint[] }> {
  const oracle = oracleFor(arch);
  const outdated = await outdatedForms(oracle, instructionSetFrom(arch, table));
  const current = table.filter(({ form }) => !outdated.has(form));
  const respelt = [...outdated.values()].flat();
  const scope = { ancestor, known: instructionSetFrom(arch, current) };
  return { ...(await exploreChip(oracle, [...corpusWords(arch, 13), ...respelt], scope)), respelt };
}

/**
 * A form that shows more of an old form's words, such as the descriptor of Hopper's atomics, goes
 * ahead of it, so that the decoder finds it. The old spelling fits the old form alone.
 */
export async function withNewerForms(
  oldTable: readonly TableForm[],
  stages: Stages,
): Promise<TableForm[]> {
  const table = await withNewChip(oldTable);
  const pool = new FormPool();
  const respelt: Word[] = [];
  let ancestor: Exploration | undefined;
  for (const arch of CHIPS) {
    const found = await stages(`newer-explore-${arch}`, () => exploreBeyond(table, arch, ancestor));
    report(arch, found);
    pool.add(arch, found, corpusWords(arch, 13));
    respelt.push(...found.respelt.map(wordOf));
    ancestor = found;
  }
  const finished = await finishForms(applyHabits(pool.forms), {
    chips: CHIPS,
    oracleFor,
    others: table,
  });
  // A stage that is taken up again may have found forms that have since entered the table.
  const present = new Set(table.map((entry) => formText(entry)));
  const added = finished.filter((entry) => !present.has(formText(entry)));
  const leading = added.filter(({ form }) => respelt.some((word) => isInstance(form, word)));
  return [...leading, ...table, ...added.filter((entry) => !leading.includes(entry))];
}
