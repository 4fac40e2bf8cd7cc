/** Gives each operand of each form its role: which registers it reads and writes. */
import { targetOf, type Arch } from '../../../src/target/arch.js';
import type { Form, Role, Width } from '../../../src/encoding/form.js';
import type { InstructionSet } from '../../../src/encoding/instruction-set.js';
import { lifeRangeMarks, type Marks, type Witness } from './life-ranges.js';
import { maskedRole } from './masked-rules.js';
import { JUMPS, orByPosition, roleByRule, warpgroupRole } from './role-rules.js';
import { textureRole } from './texture-rules.js';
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
import { distinctWords, WordMap } from './word-map.js';

/** Their operands do not fit in the usual registers of a probe. */
const LARGE_OPERANDS = /[GD]MMA$|^(LD|ST)TM$/;
/** How many general registers the stations of one probe can reach. */
const USUAL_REGISTERS = 56;
const LARGE_REGISTERS = 176;

function withRoles(study: Study, marks: MarksByWord, arch: Arch): Form {
  const { form, stations } = study;
  const slots = form.slots.map((pattern, slot) => {
    const roles = pattern.numbers.map((_, place): Role => {
      const station = stations.find((each) => each.slot === slot && each.place === place);
      if (!station) return { reads: 0, writes: 0 };
      const measure = (direction: Direction): Width => widthOf(study, station, direction, marks);
      const role =
        roleByRule(form, station, targetOf(arch).family === 'volta') ??
        maskedRole(form, station) ??
        warpgroupRole(study, station, marks) ??
        (targetOf(arch).encodings === 'blackwell' ? textureRole(form, station) : undefined);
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
  marks: WordMap<Marks | undefined>,
  witness: Witness,
): void {
  for (const isLarge of [false, true]) {
    const chosen = studies.filter(({ form }) => LARGE_OPERANDS.test(form.opcode) === isLarge);
    const runs = chosen.map((study) =>
      distinctWords(wordsOf(study)).filter((word) => !marks.has(word)),
    );
    const words = runs.flat();
    const generalCount = isLarge ? LARGE_REGISTERS : USUAL_REGISTERS;
    lifeRangeMarks(set, runs, generalCount, witness).forEach((each, index) =>
      marks.set(words[index], each),
    );
  }
}

export function learnRoles(set: InstructionSet, forms: readonly Form[], witness: Witness): Form[] {
  const studies = forms.map(studyOf);
  const probed = studies.filter(
    ({ form, stations }) => stations.length > 0 && !JUMPS.test(form.opcode),
  );
  const marks = new WordMap<Marks | undefined>();
  probe(
    set,
    probed,
    (study) => [
      ...variants(study, []),
      ...study.knobs.flatMap((knob) => soloVariants(study, knob).flat()),
    ],
    marks,
    witness,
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
    witness,
  );
  return studies.map((study) => withRoles(study, marks, set.arch));
}
