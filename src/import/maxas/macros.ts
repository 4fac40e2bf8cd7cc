/**
 * Maxwell has no fast 32-bit multiply, only XMAD's 16 by 16 bits. maxas's macros build the low word
 * of a wider product from two or three of those.
 */
import type { Operand, Operation } from '../../target/operation.js';
import { register, ZERO_INDEX } from '../../target/operation.js';
import { LineProblem } from '../../syntax/problems.js';

/** One instruction of an expansion. `origins[n]` is the macro's operand behind its nth. */
export interface Expansion {
  readonly operation: Operation;
  readonly origins?: readonly number[];
}

type MacroStep = readonly [origin: number, half?: 'H1'];

interface Macro {
  readonly usage: string;
  readonly steps: readonly (readonly [modifiers: readonly string[], ...operands: MacroStep[]])[];
}

const [D, A, B, C, SCRATCH] = [0, 1, 2, 3, 4];
const ZERO = -1;

const MACROS: Readonly<Record<string, Macro>> = {
  LO: {
    usage: 'd, a, b, c, scratch',
    steps: [
      [['MRG'], [SCRATCH], [A], [B, 'H1'], [ZERO]],
      [[], [D], [A], [B], [C]],
      [['PSL', 'CBCC'], [D], [A, 'H1'], [SCRATCH, 'H1'], [D]],
    ],
  },
  /** For a `b` of 16 bits. */
  LO2: {
    usage: 'd, a, b, c',
    steps: [
      [[], [D], [A], [B], [C]],
      [['PSL'], [D], [A, 'H1'], [B], [D]],
    ],
  },
  /** For an `a` of 16 bits. */
  LO2C: {
    usage: 'd, a, b, c',
    steps: [
      [[], [D], [A], [B], [C]],
      [['PSL'], [D], [A], [B, 'H1'], [D]],
    ],
  },
};

function sameRegister(a: Operand, b: Operand): boolean {
  return a.kind === 'register' && b.kind === 'register' && a.file === b.file && a.index === b.index;
}

/** Refuses operands with which an early step would overwrite what a later one reads. */
function findClash(macro: Macro, operands: readonly Operand[]): [number, number] | undefined {
  const written = new Set<number>();
  for (const [, [target], ...sources] of macro.steps) {
    for (const [source] of sources) {
      if (source === ZERO) continue;
      // The step that wrote a register last is the one whose value it holds.
      const writer = [...written].findLast((each) =>
        sameRegister(operands[each], operands[source]),
      );
      if (writer !== undefined && writer !== source) return [writer, source];
    }
    written.delete(target);
    written.add(target);
  }
  return undefined;
}

/** The instructions that an operation stands for: itself, unless it is a macro. */
export function expandMacro(operation: Operation, warn?: (message: string) => void): Expansion[] {
  const { opcode, modifiers, operands } = operation;
  const name = opcode === 'XMAD' ? modifiers.at(-1)?.toUpperCase() : undefined;
  if (name === undefined || !Object.hasOwn(MACROS, name)) return [{ operation }];
  const macro = MACROS[name];
  const roles = macro.usage.split(', ');
  if (operands.length !== roles.length) throw new LineProblem(`XMAD.${name} takes ${macro.usage}`);
  const clash = findClash(macro, operands);
  if (clash) {
    const [first, second] = clash.map((position) => `\`${roles[position]}\``);
    const message = `in XMAD.${name} ${macro.usage}, ${first} would overwrite ${second} too early`;
    if (!warn) throw new LineProblem(message);
    warn(message);
  }
  return macro.steps.map(([added, ...parts]) => ({
    operation: {
      ...operation,
      modifiers: [...modifiers.slice(0, -1), ...added],
      operands: parts.map(([origin, half]) => {
        const operand = origin === ZERO ? register('R', ZERO_INDEX.R) : operands[origin];
        return half ? { ...operand, suffixes: [half] } : operand;
      }),
    },
    origins: parts.map(([origin]) => origin),
  }));
}
