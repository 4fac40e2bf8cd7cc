/** A kernel's names for registers, from `<REGISTER_MAPPING>` and from `.reg` and its kin. */
import {
  type Span,
  type NumberRange,
  type RegisterDeclarationSyntax,
  type RegisterMappingSyntax,
  type RegisterNameSyntax,
} from '../../grammars/syntax.js';
import type { NamedRegister } from '../ir/kernel.js';
import { FIRST_VIRTUAL, type RegisterFile } from '../target/operation.js';
import { plural } from '../support/text.js';
import { BaseNames } from './base-names.js';
import { LIMITS } from './limits.js';
import { locate, type SourceLine } from './line.js';
import { expandNames } from './name-patterns.js';
import { type FileSizes, checkRegisterIndex, physicalRegister } from './physical-registers.js';
import { LineProblem, type Problems } from './problems.js';
import { MOST_REGISTERS } from '../target/registers.js';
import { largestFiles } from '../target/arch.js';

const FILES: Readonly<Record<string, RegisterFile>> = {
  '.reg': 'R',
  '.ureg': 'UR',
  '.pred': 'P',
  '.upred': 'UP',
};

const MOST_BANKS = 4;

function numbersOf(ranges: readonly NumberRange[]): number[] {
  return ranges.flatMap(({ first, last }) => {
    const [from, to] = [Number(first.text), Number(last.text)];
    checkRegisterIndex('R', from, first, MOST_REGISTERS);
    checkRegisterIndex('R', to, last, MOST_REGISTERS);
    if (to < from)
      throw new LineProblem('a range must rise', { start: first.start, end: last.end });
    return Array.from({ length: to - from + 1 }, (_, step) => from + step);
  });
}

function bankHintOf({ bankHint }: RegisterNameSyntax): Pick<NamedRegister, 'bankHint'> {
  if (bankHint === undefined) return {};
  const bank = Number(bankHint.text);
  if (bank < MOST_BANKS) return { bankHint: bank };
  throw new LineProblem(`there is no bank ${bank}`, bankHint, [
    'brackets ask for a bank, from 0 to 3; for several registers, write name<0-3>',
  ]);
}

export class RegisterNames {
  readonly declared: NamedRegister[] = [];
  private readonly byName = new Map<string, NamedRegister>();
  private readonly baseNames: BaseNames;
  /** By virtual index: the name, and how many names of its pattern start with it. */
  private readonly virtuals: { name: string; room: number }[] = [];

  private readonly pins: { file: RegisterFile; last: number; span: Span; line: SourceLine }[] = [];

  constructor(private readonly problems: Problems) {
    this.baseNames = new BaseNames(problems);
  }

  get(name: string): NamedRegister | undefined {
    return this.byName.get(name) ?? this.baseNames.get(name);
  }

  virtual(index: number): { name: string; room: number } {
    return this.virtuals[index - FIRST_VIRTUAL];
  }

  /** Names are declared before the chip is known, and it may have fewer registers than others. */
  checkPins(sizes: FileSizes): void {
    for (const { file, last, span, line } of this.pins) {
      this.problems.attempt(line, () => checkRegisterIndex(file, last, span, sizes));
    }
  }

  declare({ keyword, names }: RegisterDeclarationSyntax, line: SourceLine): void {
    const file = FILES[keyword.text.toLowerCase()];
    for (const entry of names) {
      this.problems.attempt(line, () => {
        if (entry.pin === undefined) return this.addVirtual(entry, file, line);
        const sizes = largestFiles();
        const first = physicalRegister(entry.pin.text.toUpperCase(), entry.pin, sizes);
        if (first?.file !== file) {
          throw new LineProblem(`expected a register such as ${file}4`, entry.pin);
        }
        const indices = expandNames(entry.pattern).map((_, step) => first.index + step);
        checkRegisterIndex(file, indices[indices.length - 1], entry.pin, sizes);
        this.pins.push({ file, last: indices[indices.length - 1], span: entry.pin, line });
        const [named] = this.addFixed(entry, file, indices, line);
        return this.baseNames.offer(entry.pattern, named, line);
      });
    }
  }

  map({ ranges, operator, names }: RegisterMappingSyntax, line: SourceLine): void {
    const pinned = names.find(({ pin }) => pin);
    if (pinned) throw new LineProblem('only .reg pins a name like this', pinned.pin);
    const numbers = numbersOf(ranges);
    if (operator.text === '~') {
      const pool = numbers.length > 0 ? numbers : undefined;
      for (const entry of names) {
        this.problems.attempt(line, () => this.addVirtual(entry, 'R', line, pool));
      }
      return;
    }
    const counts = names.map(({ pattern }) => expandNames(pattern).length);
    const total = counts.reduce((sum, count) => sum + count);
    const shares = operator.text === '=';
    if (shares ? numbers.length !== 1 : numbers.length < total) {
      const counted = `${plural(total, 'name')} and ${plural(numbers.length, 'register')}`;
      const rule = shares ? '`=` gives all its names one register' : '`:` gives each name its own';
      this.problems.error(line, `this line has ${counted}`, operator, [rule]);
    }
    const inRow = shares ? [] : numbers.map((number, step) => number === numbers[0] + step);
    const rises = !shares && !inRow.includes(false);
    // maxas does not look at the last number of the line.
    const risesForMaxas = !shares && !inRow.slice(0, -1).includes(false);
    let taken = 0;
    names.forEach((entry, position) => {
      // After the error above, the names are still declared, so that their uses raise no more.
      const indices = Array.from({ length: counts[position] }, () => {
        return numbers[shares ? 0 : taken++] ?? 0;
      });
      const added = this.addFixed(entry, 'R', indices, line);
      const vector = added.find(({ index }) => index % 2 === 0);
      if (vector === undefined) return;
      const endsLine = taken === total && vector === added.at(-1);
      if (risesForMaxas && !endsLine) this.baseNames.claim(entry.pattern, vector);
      else if (rises) this.baseNames.offer(entry.pattern, vector, line);
    });
  }

  private addFixed(
    entry: RegisterNameSyntax,
    file: RegisterFile,
    indices: readonly number[],
    line: SourceLine,
  ): NamedRegister[] {
    if (entry.bankHint) {
      this.problems.warn(line, 'a bank hint has no effect on a fixed register', entry.bankHint);
    }
    const location = locate(line, entry.pattern);
    return expandNames(entry.pattern).map((name, step) => {
      return this.add({ name, file, index: indices[step], location }, entry, line);
    });
  }

  private addVirtual(
    entry: RegisterNameSyntax,
    file: RegisterFile,
    line: SourceLine,
    pool?: readonly number[],
  ): void {
    const shared = { file, location: locate(line, entry.pattern), ...(pool && { pool }) };
    const hint = this.problems.attempt(line, () => bankHintOf(entry));
    const [first] = expandNames(entry.pattern).map((name, step, names) => {
      const index = FIRST_VIRTUAL + this.virtuals.length;
      this.virtuals.push({ name, room: names.length - step });
      return this.add({ name, index, ...shared, ...hint }, entry, line);
    });
    this.baseNames.offer(entry.pattern, first, line);
  }

  private add(named: NamedRegister, entry: RegisterNameSyntax, line: SourceLine): NamedRegister {
    const earlier = this.byName.get(named.name)?.location;
    if (earlier) {
      const notes = [`it is first declared at ${earlier.file}:${earlier.line}`];
      this.problems.error(line, `\`${named.name}\` is declared twice`, entry.pattern, notes);
    } else if (this.declared.push(named) > LIMITS.registerNames) {
      this.problems.error(line, `a kernel may name at most ${LIMITS.registerNames} registers`);
      this.problems.throwErrors();
    }
    this.byName.set(named.name, named);
    return named;
  }
}
