/** Random words with random control codes, judged by warpas and by nvdisasm. */
import type { Arch } from '../../../src/target/arch.js';
import { decodeCode } from '../../../src/encoding/code.js';
import { unpackControl } from '../../../src/encoding/control-bits.js';
import { formatControl } from '../../../src/encoding/control-text.js';
import { SCOREBOARD_COUNT, stallControl } from '../../../src/target/control.js';
import { formatOperation } from '../../../src/encoding/format.js';
import { instructionSetOf } from '../../../src/encoding/instruction-set.js';
import { illegalityOf } from '../../../src/encoding/legal-control.js';
import { RAW_OPCODE } from '../../../src/target/operation.js';
import { REUSE_SLOTS, wordLayoutOf } from '../../../src/encoding/word-layout.js';
import { wordOf, type Word } from '../../../src/encoding/word.js';
import { seededRandom } from '../../../src/support/random.js';
import { randomInstance, type Random } from '../encodings/instances.js';
import { nvdisasmBare } from '../../reference/nvdisasm.js';
import { codeOf, judge, judgesOf, withSetting, type Setting } from './judge.js';

export interface Agreement {
  readonly legal: number;
  readonly illegal: number;
  readonly disagreements: readonly string[];
}

const PLAIN: Setting = { control: stallControl(1), flags: 0 };

/** Each field is left plain half of the time, so that a good share of the mixes is legal. */
function randomSetting(arch: Arch, random: Random): Setting {
  const below = (limit: number): number => Math.floor(random() * limit);
  const sometimes = (limit: number): number | null => (random() < 0.5 ? below(limit) : null);
  if (wordLayoutOf(arch).reuseStart === undefined) {
    return { control: unpackControl(arch, below(256)), flags: 0 };
  }
  const control = {
    stall: below(16),
    yield: random() < 0.5,
    writeScoreboard: sometimes(SCOREBOARD_COUNT),
    readScoreboard: sometimes(SCOREBOARD_COUNT),
    waitMask: sometimes(2 ** SCOREBOARD_COUNT) ?? 0,
  };
  return { control, flags: sometimes(2 ** REUSE_SLOTS) ?? 0 };
}

/** Some faults have no address, so the legal words must also pass in a run of their own. */
function complaintsAbout(arch: Arch, words: readonly Word[]): string[] {
  const { succeeded, errors } = nvdisasmBare(arch, codeOf(arch, words), judgesOf(arch)[0]);
  return succeeded ? [] : [errors];
}

/** Tries every form of the chip with this many settings. */
export function sampleAgreement(arch: Arch, settingsPerForm: number, seed: number): Agreement {
  const random = seededRandom(seed);
  const groups = instructionSetOf(arch).entries.flatMap((entry) => {
    const bits = randomInstance(entry.form(), random);
    if (bits === undefined) return [];
    const settings = Array.from({ length: settingsPerForm }, () => randomSetting(arch, random));
    return [[PLAIN, ...settings].map((setting) => withSetting(arch, wordOf(bits), setting))];
  });
  const words = groups.flat();
  const verdicts = judge(arch, groups).flat();
  const decoded = decodeCode(arch, codeOf(arch, words));
  const legal: Word[] = [];
  const disagreements: string[] = [];
  let illegal = 0;
  words.forEach((word, index) => {
    const { operation, control } = decoded[index];
    // No rule speaks for a word that has no form.
    if (operation.opcode === RAW_OPCODE) return;
    const obstacle = illegalityOf(arch, operation, control)?.cause;
    if (obstacle === undefined) legal.push(word);
    else illegal++;
    if (verdicts[index] === (obstacle === undefined)) return;
    const text = `${formatControl(arch, control)} ${formatOperation(operation, 'source')}`;
    disagreements.push(`${text}: ${obstacle ?? 'nvdisasm rejects it'}`);
  });
  if (disagreements.length === 0) disagreements.push(...complaintsAbout(arch, legal));
  return { legal: legal.length, illegal, disagreements };
}
