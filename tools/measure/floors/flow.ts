/** Where each instruction of a function may be followed by a jump, from its text. */
import type { Statement } from './operands.js';

export interface Exits {
  fallsThrough: boolean;
  /** Indexes of instructions. Targets that the text does not give, as of `BRX`, are missing. */
  readonly jumps: number[];
}

const DIRECT = /^(BRA|CAL|CALL)$/;
const LEAVES = /^(BRA|BRXU?|JMP|JMXU?|J?CAL|CALL|RET|EXIT|KILL?|SYNC|BRK|CONT)$/;
/** Before Volta, these jump to the target of the last instruction of the kind given. */
const PUSHED_BY: Readonly<Record<string, string>> = { SYNC: 'SSY', BRK: 'PBK', CONT: 'PCNT' };
const PUSHES = Object.values(PUSHED_BY);

export function isCall({ base }: Statement): boolean {
  return base === 'CAL' || base === 'CALL';
}

/** On Kepler `.S` makes any instruction a `SYNC` as well. */
function flowBase({ base, modifiers }: Statement): string {
  return modifiers.includes('S') && base !== 'FENCE' ? 'SYNC' : base;
}

/** Whether a branch depends on anything but its guard. */
export function hasCondition({ operands, modifiers }: Statement): boolean {
  return (
    operands.some((each) => /^(!?U?P\d|CC|~?UR)/.test(each)) ||
    modifiers.includes('DIV') ||
    modifiers.includes('CONV')
  );
}

interface Token {
  readonly base: string;
  readonly target?: number;
  readonly below?: Token;
}

function addStackJumps(
  statements: readonly Statement[],
  targets: readonly (number | undefined)[],
  exits: readonly Exits[],
): void {
  const seen = new Set<number>();
  const work: [number | undefined, Token | undefined][] = [[0, undefined]];
  for (const [index, stack] of work) {
    if (index === undefined || index >= statements.length || seen.has(index)) continue;
    seen.add(index);
    const base = flowBase(statements[index]);
    const { fallsThrough, jumps } = exits[index];
    const after = PUSHES.includes(base) ? { base, target: targets[index], below: stack } : stack;
    if (fallsThrough || isCall(statements[index])) work.push([index + 1, after]);
    for (const jump of jumps) work.push([jump, after]);
    if (!Object.hasOwn(PUSHED_BY, base)) continue;
    let token = stack;
    while (token && token.base !== PUSHED_BY[base]) token = token.below;
    if (token?.target === undefined) continue;
    jumps.push(token.target);
    work.push([token.target, token.below]);
  }
}

/** A `RET` goes back to the callers of the nearest subroutine that starts before it. */
function addReturns(statements: readonly Statement[], exits: readonly Exits[]): void {
  const callers = new Map<number, number[]>();
  statements.forEach((statement, index) => {
    const [callee] = exits[index].jumps;
    if (!isCall(statement) || callee === undefined || index + 1 === statements.length) return;
    callers.set(callee, [...(callers.get(callee) ?? []), index + 1]);
  });
  let returns: number[] = [];
  statements.forEach(({ base }, index) => {
    returns = callers.get(index) ?? returns;
    if (base === 'RET') exits[index].jumps.push(...returns);
  });
}

/** `indexAt` gives the instruction at an address of the listing, if the function has one there. */
export function exitsOf(
  statements: readonly Statement[],
  indexAt: (address: number) => number | undefined,
): Exits[] {
  const targets = statements.map(({ base, modifiers, operands }) => {
    if (!(DIRECT.test(base) || PUSHES.includes(base)) || modifiers.includes('ABS'))
      return undefined;
    return indexAt(Number(operands.at(-1)));
  });
  const exits = statements.map((statement, index): Exits => {
    const { base, guard, neverRuns } = statement;
    if (neverRuns || !LEAVES.test(flowBase(statement))) return { fallsThrough: true, jumps: [] };
    const target = DIRECT.test(base) ? targets[index] : undefined;
    const fallsThrough = guard !== undefined || hasCondition(statement);
    return { fallsThrough, jumps: target === undefined ? [] : [target] };
  });
  if (statements.some(({ base }) => PUSHES.includes(base)))
    addStackJumps(statements, targets, exits);
  addReturns(statements, exits);
  return exits;
}
