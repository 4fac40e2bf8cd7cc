/** Gives each operand of each form its role: which registers it reads and writes. */
import { targetOf } from '../../../src/target/arch.js';
import type { Form, Role, Width } from '../../../src/encoding/form.js';
import type { InstructionSet } from '../../../src/encoding/instruction-set.js';
import { lifeRangeMarks, type Marks } from './life-ranges.js';
import { JUMPS, orByPosition, roleByRule, warpgroupRole } from './role-rules.js';
import {
  knobsThatMatter,
  soloVariants,
  studyOf,
  variants,
  widthOf,
  type Direction,
  type MarksByWord,
  type Study,
} from './width-study.js';

/** Their operands do not fit in the usual registers of a probe. */
const LARGE_PRODUCTS = /[GD]MMA$/;
/** How many general registers the stations of one probe can reach. */
const USUAL_REGISTERS = 56;
const LARGE_REGISTERS = 176;

function withRoles(study: Study, marks: MarksByWord, isVolta: boolean): Form {
  const { form, stations } = study;
  const slots = form.slots.map((pattern, slot) => {
    const roles = pattern.numbers.map((_, place): Role => {
      const station = stations.find((each) => each.slot === slot && each.place === place);
      if (!station) return { reads: 0, writes: 0 };
      const measure = (direction: Direction): Width => widthOf(study, station, direction, marks);
      const role = roleByRule(form, station, isVolta) ?? warpgroupRole(study, station, marks);
      return role ?? orByPosition(station, { reads: measure('reads'), writes: measure('writes') });
    });
    return { ...pattern, roles };
  });
  return { ...form, slots };
}

function probe(
  set: InstructionSet,
  studies: readonly Study[],
  wordsOf: (study: Study) => bigint[],
  marks: Map<bigint, Marks | undefined>,
): void {
  for (const isLarge of [false, true]) {
    const chosen = studies.filter(({ form }) => LARGE_PRODUCTS.test(form.opcode) === isLarge);
    const runs = chosen.map((study) =>
      [...new Set(wordsOf(study))].filter((word) => !marks.has(word)),
    );
    const words = runs.flat();
    const generalCount = isLarge ? LARGE_REGISTERS : USUAL_REGISTERS;
    lifeRangeMarks(set, runs, generalCount).forEach((each, index) => marks.set(words[index], each));
  }
}

export function learnRoles(set: InstructionSet, forms: readonly Form[]): Form[] {
  const studies = forms.map(studyOf);
  const probed = studies.filter(
    ({ form, stations }) => stations.length > 0 && !JUMPS.test(form.opcode),
  );
  const marks = new Map<bigint, Marks | undefined>();
  probe(
    set,
    probed,
    (study) => [
      ...variants(study, []),
      ...study.knobs.flatMap((knob) => soloVariants(study, knob).flat()),
    ],
    marks,
  );
  probe(
    set,
    probed,
    (study) =>
      study.stations.flatMap((station) => {
        return (['reads', 'writes'] as const).flatMap((direction) =>
          variants(study, knobsThatMatter(study, station, direction, marks)),
        );
      }),
    marks,
  );
  const isVolta = targetOf(set.arch).family === 'volta';
  return studies.map((study) => withRoles(study, marks, isVolta));
}
