import { isPredicate, type Operand, type Operation } from '../../target/operation.js';
import { unsupported, type Fault } from '../fault.js';

type Decoration = 'negate' | 'absolute' | 'invert';

const SIGNS: Record<Decoration, string> = { negate: '-', absolute: '|', invert: '~' };

function marksOf(operand: Operand): string[] {
  if (operand.kind === 'target' || operand.kind === 'label') return [];
  const decorations = Object.keys(SIGNS) as Decoration[];
  const signs = decorations.filter((name) => operand[name]).map((name) => SIGNS[name]);
  return [...signs, ...(operand.suffixes ?? [])];
}

function takeWord(words: string[], word: string): boolean {
  const place = words.indexOf(word);
  if (place >= 0) words.splice(place, 1);
  return place >= 0;
}

function takeChoice<Value>(words: string[], table: Record<string, Value>): Value | undefined {
  const word = words.find((each) => Object.hasOwn(table, each));
  return word !== undefined && takeWord(words, word) ? table[word] : undefined;
}

/**
 * Hands an operation to its semantics piece by piece. Whatever they have not asked for by the end
 * makes the instruction unsupported, so no modifier, operand or suffix is ever passed over.
 */
export class OperationReader {
  private readonly modifiers: string[];
  /** The signs and suffixes of each operand taken so far that nothing has asked about. */
  private readonly marks: { operand: Operand; words: string[] }[] = [];
  private readonly operands: Operand[];

  constructor(readonly operation: Operation) {
    this.modifiers = [...operation.modifiers];
    this.operands = [...operation.operands];
  }

  flag(modifier: string): boolean {
    return takeWord(this.modifiers, modifier);
  }

  /** The table's value for the first modifier that it lists. */
  choice<Value>(table: Record<string, Value>): Value | undefined {
    return takeChoice(this.modifiers, table);
  }

  requiredChoice<Value>(table: Record<string, Value>): Value {
    const value = this.choice(table);
    if (value === undefined) throw this.refusal();
    return value;
  }

  /** For modifiers that cannot change a result here, such as cache hints. */
  accept(modifiers: readonly string[]): void {
    for (const modifier of modifiers) this.flag(modifier);
  }

  get remaining(): number {
    return this.operands.length;
  }

  peek(): Operand | undefined {
    return this.operands[0];
  }

  take(): Operand {
    const operand = this.operands.shift();
    if (operand === undefined) throw this.refusal();
    return this.watch(operand);
  }

  /** Brings the last operand forward, to be taken next. */
  lastFirst(): void {
    this.operands.unshift(...this.operands.splice(-1));
  }

  /** For an instruction whose operands cannot change a result here. */
  dismissOperands(): void {
    this.operands.length = 0;
  }

  /** For a register within brackets, whose suffixes count too. */
  watch<Inner extends Operand>(operand: Inner): Inner {
    this.marks.push({ operand, words: marksOf(operand) });
    return operand;
  }

  decorated(operand: Operand, decoration: Decoration): boolean {
    return this.hasSuffix(operand, SIGNS[decoration]);
  }

  hasSuffix(operand: Operand, suffix: string): boolean {
    return takeWord(this.marksLeftOn(operand), suffix);
  }

  suffix<Value>(operand: Operand, table: Record<string, Value>): Value | undefined {
    return takeChoice(this.marksLeftOn(operand), table);
  }

  immediate(): number {
    const operand = this.take();
    if (operand.kind !== 'integer') throw this.refusal();
    return operand.value;
  }

  name(): string {
    const operand = this.take();
    if (operand.kind !== 'name') throw this.refusal();
    return operand.name;
  }

  nextIsPredicate(): boolean {
    const operand = this.peek();
    return operand !== undefined && isPredicate(operand);
  }

  refusal(): Fault {
    const { opcode, modifiers } = this.operation;
    return unsupported(`this form of ${[opcode, ...modifiers].join('.')}`);
  }

  requireAllRead(): void {
    const { opcode } = this.operation;
    if (this.modifiers.length > 0)
      throw unsupported(`the modifier .${this.modifiers[0]} of ${opcode}`);
    if (this.remaining > 0) throw this.refusal();
    const [mark] = this.marks.flatMap(({ words }) => words);
    if (mark === undefined) return;
    throw unsupported(`\`${/\w/.test(mark) ? `.${mark}` : mark}\` on this operand of ${opcode}`);
  }

  private marksLeftOn(operand: Operand): string[] {
    return this.marks.findLast((each) => each.operand === operand)?.words ?? [];
  }
}
