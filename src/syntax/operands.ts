/** Gives the operands of one instruction their meaning: looks names up and works numbers out. */
import type {
  Brackets,
  Expression,
  OperandSyntax,
  Span,
  SpecialFloat,
  Term,
  WordSyntax,
} from '../../grammars/syntax.js';
import { registerId } from '../ir/register-set.js';
import {
  isZeroRegister,
  register,
  type AddressOperand,
  type Decorations,
  type Operand,
  type RegisterOperand,
} from '../target/operation.js';
import type { ConstantEvaluator } from './expressions.js';
import type { WholeNumber } from './immediates.js';
import { type FileSizes, physicalRegister } from './physical-registers.js';
import { LineProblem } from './problems.js';
import type { RegisterNames } from './register-names.js';
import { didYouMean } from './suggest.js';

/** The names that a kernel's instructions can use. */
export interface KernelScope {
  readonly registers: RegisterNames;
  readonly sizes: FileSizes;
  readonly labels: ReadonlySet<string>;
  /** Parameters, textures and the like, as `m` or `C[1]`. */
  readonly declared: ReadonlyMap<string, Operand>;
  /** Where each parameter lies in constant bank 0. */
  readonly parameters?: ReadonlyMap<string, { readonly start: number; readonly size: number }>;
  readonly evaluator: ConstantEvaluator;
}

type BracketSum = Pick<AddressOperand, 'base' | 'uniform' | 'offset'>;

const HEXADECIMAL = /^0x/i;
const LONGEST_HEXADECIMAL = 40;
const LONG_RANGE = 2n ** 64n;

function splitAtDot(text: string): [name: string, dotted: string] {
  const dot = text.indexOf('.', 1);
  return dot < 0 ? [text, ''] : [text.slice(0, dot), text.slice(dot)];
}

/** Adds the words of `.H1.reuse` to an operand. */
function withSuffixes<Result extends Operand>(operand: Result, dotted: string, at: Span): Result {
  if (dotted === '') return operand;
  const words = dotted.slice(1).split('.');
  const others = words.filter((word) => word.toLowerCase() !== 'reuse');
  const reuse = others.length < words.length;
  if (operand.kind === 'label' || (reuse && operand.kind !== 'register')) {
    throw new LineProblem(`\`${dotted}\` cannot follow this operand`, at);
  }
  const suffixes = [...((operand as Decorations).suffixes ?? []), ...others];
  return { ...operand, ...(reuse && { reuse }), ...(suffixes.length > 0 && { suffixes }) };
}

function specialFloat({ name, payload }: SpecialFloat): Operand {
  if (name.toUpperCase() === 'INF') return { kind: 'float', value: Infinity };
  const quiet = name.toUpperCase() === 'QNAN';
  const given = payload !== undefined && { payload: Number(payload) };
  return { kind: 'float', value: NaN, nan: { negative: false, quiet, ...given } };
}

function negated(operand: Operand): Operand {
  if (operand.kind === 'float') {
    const { value, nan } = operand;
    return nan ? { ...operand, nan: { ...nan, negative: true } } : { ...operand, value: -value };
  }
  // A decimal -0 may turn out to be a float, so only there does the sign of zero count.
  if (operand.kind === 'integer') {
    const exact = operand.exact !== undefined && { exact: -operand.exact };
    return { ...operand, value: operand.decimal ? -operand.value : 0 - operand.value, ...exact };
  }
  return { ...operand, negate: true } as Operand;
}

function withSigns(operand: Operand, syntax: OperandSyntax): Operand {
  const { signs, absolute } = syntax;
  if (signs === '' && !absolute) return operand;
  if (operand.kind === 'label' || !/^[+-]?[~!]?$/.test(signs)) {
    throw new LineProblem('these signs cannot stand before this operand', syntax);
  }
  return {
    ...(signs.includes('-') ? negated(operand) : operand),
    ...(/[~!]/.test(signs) && { invert: true }),
    ...(absolute && { absolute }),
  };
}

export class OperandReader {
  /** False once an operand has depended on the scope, and so may mean something else elsewhere. */
  selfContained = true;
  /** The declared names of the registers in addresses. */
  readonly addressBases: string[] = [];
  /** The ids of the registers that are written by number. */
  readonly numbered: number[] = [];

  constructor(
    private readonly scope: KernelScope,
    /** Takes `r0` for R0. In a kernel with named registers that is more likely a slip. */
    private readonly anyCase: boolean,
  ) {}

  read(syntax: OperandSyntax, prefersLabel: boolean = false): Operand {
    const { value, suffixes } = syntax;
    const isLabel = prefersLabel && value.kind === 'word' && this.scope.labels.has(value.text);
    const operand = isLabel ? this.label(value.text, value) : this.value(value);
    return withSigns(withSuffixes(operand, suffixes, syntax), syntax);
  }

  /** For an operand that `read` has made an integer of, though it may be meant as a float. */
  wholeNumberOf({ value: written }: OperandSyntax, operand: Operand): WholeNumber | undefined {
    if (operand.kind !== 'integer' || !operand.decimal || operand.invert) return undefined;
    return { value: operand.value, type: this.scope.evaluator.typeOf(written as Expression) };
  }

  private value(value: OperandSyntax['value']): Operand {
    switch (value.kind) {
      case 'word':
        return this.word(value);
      case 'brackets':
        return this.brackets(value);
      case 'special-float':
        if (!this.scope.registers.get(value.name)) return specialFloat(value);
        return this.word({ ...value, kind: 'word', text: value.name });
      case 'set':
        return { kind: 'name', name: `{${value.members.join(',')}}` };
      case 'label': {
        const label = this.label(value.name, value);
        if (value.offset === undefined) return label;
        const offset = Number(value.offset.slice(1));
        return { ...label, offset: value.offset.startsWith('-') ? -offset : offset };
      }
      case 'relocated':
        throw new LineProblem('an operand cannot name a relocation', value, [
          'write 0x0 here and declare the relocation, as `warpas disasm` does',
        ]);
      default:
        return this.number(value);
    }
  }

  private number(expression: Expression): Operand {
    if (expression.kind === 'integer' && HEXADECIMAL.test(expression.text)) {
      const { text } = expression;
      const value = Number(text);
      if (Number.isSafeInteger(value)) return { kind: 'integer', value };
      if (text.length < LONGEST_HEXADECIMAL && BigInt(text) < LONG_RANGE) {
        return { kind: 'integer', value, exact: BigInt(text) };
      }
      throw new LineProblem('this number is too wide for any operand', expression);
    }
    const { evaluator } = this.scope;
    if (expression.kind !== 'integer' && expression.kind !== 'float') this.selfContained = false;
    const mustBeWhole = expression.kind === 'scaled';
    const value = mustBeWhole ? evaluator.wholeNumber(expression) : evaluator.evaluate(expression);
    const isWhole = expression.kind !== 'float' && Number.isSafeInteger(value);
    return isWhole ? { kind: 'integer', value, decimal: true } : { kind: 'float', value };
  }

  private label(name: string, at: Span): Operand & { kind: 'label' } {
    this.selfContained = false;
    if (this.scope.labels.has(name)) return { kind: 'label', name };
    const notes = didYouMean(name, this.scope.labels.keys());
    throw new LineProblem(`this kernel has no label \`${name}\``, at, notes);
  }

  private word(word: WordSyntax): Operand {
    const [name, dotted] = splitAtDot(word.text);
    const { registers, labels, declared, evaluator } = this.scope;
    const named = registers.get(name);
    const physical = named ? undefined : this.physical(name, word);
    if (physical) return withSuffixes(physical, dotted, word);
    this.selfContained = false;
    if (named) return withSuffixes(register(named.file, named.index), dotted, word);
    if (labels.has(word.text)) return { kind: 'label', name: word.text };
    const known =
      declared.get(name) ?? (this.anyCase ? this.physical(name, word, true) : undefined);
    if (known) return withSuffixes(known, dotted, word);
    const value = evaluator.valueOfName(word.text);
    if (value === undefined) return { kind: 'name', name: word.text };
    return Number.isInteger(value)
      ? { kind: 'integer', value, decimal: true }
      : { kind: 'float', value };
  }

  private physical(name: string, at: Span, anyCase: boolean = false): RegisterOperand | undefined {
    const found = physicalRegister(anyCase ? name.toUpperCase() : name, at, this.scope.sizes);
    if (found && !isZeroRegister(found)) this.numbered.push(registerId(found.file, found.index));
    return found;
  }

  private brackets(brackets: Brackets): Operand {
    const { name, groups } = brackets;
    const [first, second] = groups;
    const space = name?.toLowerCase();
    if (groups.length === 1) {
      if (name !== undefined && this.scope.declared.has(name)) return this.element(name, brackets);
      if (name !== undefined) this.selfContained = false;
      return { kind: 'address', ...(space && { space }), ...this.sum(first) };
    }
    if (groups.length === 2 && (space === 'c' || space === 'cx' || space === 'desc')) {
      const { base, uniform, offset } = this.sum(first);
      const sum = this.sum(second);
      if (space === 'c' && !base && !uniform) return { kind: 'constant', bank: offset, ...sum };
      if (space !== 'c' && uniform && first.length === 1) {
        return space === 'cx'
          ? { kind: 'constant', bank: uniform, ...sum }
          : { kind: 'address', descriptor: uniform, ...sum };
      }
    }
    throw new LineProblem('this is neither an address nor a constant', brackets, [
      'write [R2+0x10], c[0x0][0x140], cx[UR4][0x10] or desc[UR8][R2.64]',
    ]);
  }

  /** `C[1]`, a word of a wide parameter. */
  private element(name: string, brackets: Brackets): Operand {
    this.selfContained = false;
    const { base, uniform, offset } = this.sum(brackets.groups[0]);
    const word = this.scope.declared.get(offset === 0 ? name : `${name}[${offset}]`);
    if (word && !base && !uniform) return word;
    throw new LineProblem(`\`${name}\` has no such 32-bit word`, brackets);
  }

  private sum(terms: readonly Term[]): BracketSum {
    let sum: BracketSum = { offset: 0 };
    for (const { negative, value } of terms) {
      const term = value.kind === 'word' ? this.word(value) : this.number(value);
      if (term.kind === 'integer') {
        sum = { ...sum, offset: sum.offset + (negative ? -term.value : term.value) };
        continue;
      }
      if (term.kind === 'name') throw unknownName(term.name, value, this.scope);
      const role = term.kind === 'register' && term.file === 'UR' ? 'uniform' : 'base';
      if (term.kind !== 'register' || negative || sum[role]) {
        const rule =
          'brackets hold at most a register, a uniform register and whole numbers, added';
        throw new LineProblem(rule, value);
      }
      sum = { ...sum, [role]: term };
      if (value.kind === 'word') this.noteBase(splitAtDot(value.text)[0]);
    }
    return sum;
  }

  private noteBase(name: string): void {
    this.addressBases.push(this.scope.registers.get(name)?.name ?? name.toUpperCase());
  }
}

export function unknownName(text: string, at: Span, scope: KernelScope): LineProblem {
  const [name] = splitAtDot(text);
  const names = [
    ...scope.registers.declared.map((named) => named.name),
    ...scope.labels.keys(),
    ...scope.declared.keys(),
  ];
  const message = `\`${name}\` is not a register, label, parameter or constant of this kernel`;
  return new LineProblem(message, at, didYouMean(name, names));
}
