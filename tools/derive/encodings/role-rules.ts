/** The roles of operands that life ranges leave out or get wrong. */
import type { Form, Role, SlotPattern, Width } from '../../../src/encoding/form.js';
import { FIRST_OPERAND_SLOT, MNEMONIC_SLOT } from '../../../src/encoding/slots.js';
import { span } from './bits.js';
import {
  simplestWidth,
  WARPGROUP,
  widthOf,
  type MarksByWord,
  type Station,
  type Study,
} from './width-study.js';

/** Life ranges follow these, so they cannot be probed in a row. They write no register. */
export const JUMPS =
  /^(BRA|BRX|BRXU|JMP|JMX|JMXU|CAL|JCAL|CALL|RET|PRET|EXIT|PEXIT|SSY|SYNC|PBK|BRK|PCNT|CONT|PLONGJMP|LONGJMP|KIL|KILL|BPT|RTT|BSSY|BSYNC|BREAK|WARPSYNC|ENDCOLLECTIVE)$/;
/** From Volta on, a jump through a register takes a 64-bit address. */
const WIDE_JUMPS = /^(BRX|BRXU|JMX|JMXU|CALL|RET)$/;

/** Life ranges take the `R2` of `[R2.U32+UR4]` for a pair, as if it were `R2.64`. */
function narrowBaseWidth({ words }: SlotPattern): Width | undefined {
  for (const part of words) {
    if (typeof part === 'string') {
      if (part === 'R:U32') return 1;
      continue;
    }
    const { bits, options } = part.choice;
    const says = (value: number, word: string): boolean =>
      !!options.get(value)?.[part.column].includes(word);
    const values = span(0, 2 ** bits.length);
    if (!values.some((value) => says(value, 'R:U32'))) continue;
    return simplestWidth(
      bits,
      values.map((value) => (options.has(value) ? (says(value, 'R:64') ? 2 : 1) : undefined)),
    );
  }
  return undefined;
}

/** Life ranges take a bulk copy's source for a pair, even where the second modifier puts it in shared memory. */
function bulkSourceWidth({ words: [, space] }: SlotPattern): Width {
  const widthIn = (name?: string): number => (name === 'S' ? 1 : 2);
  if (typeof space === 'string') return widthIn(space);
  const { bits, options } = space.choice;
  const names = span(0, 2 ** bits.length).map((value) => options.get(value)?.[space.column][0]);
  return simplestWidth(bits, names.map(widthIn));
}

/** For what life ranges do not show: jumps, convergence barriers and descriptors. */
export function roleByRule(
  { opcode, slots }: Form,
  { slot, place, file }: Station,
  isVolta: boolean,
): Role | undefined {
  if (file === 'B') {
    const isDestination = slot === FIRST_OPERAND_SLOT && (opcode === 'BSSY' || opcode === 'BMOV');
    return isDestination ? { reads: 0, writes: 1 } : { reads: 1, writes: 0 };
  }
  if (file === 'SB') return { reads: 0, writes: 0 };
  if (place === 0 && /^(desc|cx)\[/.test(slots[slot].shape)) return { reads: 2, writes: 0 };
  const baseWidth = file === 'R' ? narrowBaseWidth(slots[slot]) : undefined;
  if (baseWidth !== undefined) return { reads: baseWidth, writes: 0 };
  if (opcode === 'UBLKCP' && slot === FIRST_OPERAND_SLOT + 1) {
    return { reads: bulkSourceWidth(slots[MNEMONIC_SLOT]), writes: 0 };
  }
  // Life ranges have an access write the predicate that only enables it.
  const enables = file.endsWith('P') && /LD|SUSTGA/.test(opcode) && slot === slots.length - 1;
  if (enables) return { reads: 1, writes: 0 };
  if (!JUMPS.test(opcode)) return undefined;
  const isAddress = isVolta && file.endsWith('R') && WIDE_JUMPS.test(opcode);
  return { reads: isAddress ? 2 : 1, writes: 0 };
}

/** Life ranges overlook a few operands. To take one for used is the safe mistake. */
export function orByPosition({ slot }: Station, role: Role): Role {
  if (role.reads !== 0 || role.writes !== 0) return role;
  return slot === FIRST_OPERAND_SLOT ? { reads: 1, writes: 1 } : { reads: 1, writes: 0 };
}

/**
 * A probe has no room for a warpgroup's addend, which follows the descriptor and is as wide as the
 * result. It runs over the one register after it, which holds a sparse factor's pattern.
 */
export function warpgroupRole(
  study: Study,
  station: Station,
  marks: MarksByWord,
): Role | undefined {
  const { opcode, slots } = study.form;
  if (!WARPGROUP.test(opcode) || station.file !== 'R') return undefined;
  const addend = slots.findIndex(({ shape }) => shape.startsWith('gdesc')) + 1;
  if (station.slot < addend) return undefined;
  const reads = station.slot === addend ? widthOf(study, study.stations[0], 'writes', marks) : 1;
  return { reads, writes: 0 };
}
