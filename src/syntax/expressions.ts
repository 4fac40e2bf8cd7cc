/** Constant expressions, with Perl's operators and precedence, since maxas hands them to Perl. */
import type { ChainExpression, Expression, WordSyntax } from '../../grammars/syntax.js';
import { LineProblem } from './problems.js';
import type { NumberType, Variables } from './variables.js';

type Binary = (left: number, right: number) => number;

const MOST_SHIFT = 64;

/** JavaScript's own bit operators stop at 32 bits. */
function onBits(apply: (left: bigint, right: bigint) => bigint): Binary {
  return (left, right) => {
    if (!Number.isFinite(left + right)) return NaN;
    return Number(apply(BigInt(Math.trunc(left)), BigInt(Math.trunc(right))));
  };
}

function shift(value: number, places: number): number {
  return Math.abs(places) > MOST_SHIFT ? NaN : Math.floor(Math.trunc(value) * 2 ** places);
}

/** The result has the sign of the divisor. */
function modulo(left: number, right: number): number {
  const divisor = Math.trunc(right);
  return ((Math.trunc(left) % divisor) + divisor) % divisor;
}

/** From the loosest to the tightest. */
const LEVELS: readonly Readonly<Record<string, Binary>>[] = [
  { '||': (a, b) => a || b },
  { '&&': (a, b) => a && b },
  { '|': onBits((a, b) => a | b), '^': onBits((a, b) => a ^ b) },
  { '&': onBits((a, b) => a & b) },
  { '==': (a, b) => Number(a === b), '!=': (a, b) => Number(a !== b) },
  {
    '<': (a, b) => Number(a < b),
    '>': (a, b) => Number(a > b),
    '<=': (a, b) => Number(a <= b),
    '>=': (a, b) => Number(a >= b),
  },
  { '<<': shift, '>>': (a, b) => shift(a, -b) },
  { '+': (a, b) => a + b, '-': (a, b) => a - b },
  { '*': (a, b) => a * b, '/': (a, b) => a / b, '%': modulo },
];

const POWER = '**';
/** These give a float if a float takes part. The other operators give integers. */
const KEEPS_TYPE = new Set(['+', '-', '*', '/', POWER, '&&', '||']);

function widest(types: readonly NumberType[]): NumberType {
  if (types.includes('float')) return 'float';
  return types.includes('unknown') ? 'unknown' : 'integer';
}

function applyUnary(operator: string, value: number): number {
  if (operator === '!') return Number(!value);
  if (operator === '~') return -Math.trunc(value) - 1;
  return operator === '-' ? 0 - value : value;
}

export class ConstantEvaluator {
  constructor(
    private readonly variables: Variables,
    /** The value of a name that the kernel itself declares. */
    private readonly declared: (name: string) => number | undefined = () => undefined,
  ) {}

  /** The number that a name stands for, with or without Perl's `$`. */
  valueOfName(name: string): number | undefined {
    const value = this.declared(name) ?? this.variables.get(name.replace(/^\$/, ''));
    if (value === undefined) return undefined;
    const number = Number(value);
    return Number.isNaN(number) ? undefined : number;
  }

  evaluate(expression: Expression): number {
    const value = this.valueOf(expression);
    if (Number.isFinite(value)) return value;
    throw new LineProblem('this divides by zero, or is too large', expression);
  }

  typeOf(expression: Expression): NumberType {
    switch (expression.kind) {
      case 'integer':
      case 'float':
        return expression.kind;
      case 'word':
        if (this.declared(expression.text) !== undefined) return 'integer';
        return this.variables.typeOf(expression.text.replace(/^\$/, ''));
      case 'scaled':
        return 'integer';
      case 'unary':
        return KEEPS_TYPE.has(expression.operator) ? this.typeOf(expression.operand) : 'integer';
      case 'chain':
        if (!expression.operators.every((operator) => KEEPS_TYPE.has(operator))) return 'integer';
        return widest(expression.operands.map((operand) => this.typeOf(operand)));
      case 'conditional':
        return widest([this.typeOf(expression.whenTrue), this.typeOf(expression.whenFalse)]);
    }
  }

  wholeNumber(expression: Expression): number {
    const value = this.evaluate(expression);
    if (Number.isSafeInteger(value)) return value;
    const fault = Number.isInteger(value) ? 'too large' : 'not a whole number';
    throw new LineProblem(`this comes to ${value}, which is ${fault}`, expression);
  }

  private valueOf(expression: Expression): number {
    switch (expression.kind) {
      case 'integer':
      case 'float':
        // Leading zeros do not mean octal.
        return Number(expression.text);
      case 'word':
        return this.variable(expression);
      case 'scaled':
        return expression.scale * this.valueOf(expression.body);
      case 'unary': {
        const { operator, operand } = expression;
        const value = this.valueOf(operand);
        // Only a float has a negative zero.
        const isFloatZero = value === 0 && operator === '-' && this.typeOf(operand) === 'float';
        return isFloatZero ? -value : applyUnary(operator, value);
      }
      case 'chain':
        return this.chain(expression);
      case 'conditional': {
        const { condition, whenTrue, whenFalse } = expression;
        return this.valueOf(this.evaluate(condition) ? whenTrue : whenFalse);
      }
    }
  }

  private variable(word: WordSyntax): number {
    const value = this.valueOfName(word.text);
    if (value !== undefined) return value;
    throw new LineProblem(`\`${word.text}\` has no numeric value`, word, [
      'give it one in <CONSTANT_MAPPING> or with -D; write a JavaScript value as ${name}',
    ]);
  }

  /** Powers fold from the right, and bind tighter than a sign. Then each level folds in turn. */
  private chain({ operands, operators }: ChainExpression): number {
    let values: number[] = [];
    for (let index = operands.length - 1; index >= 0; index--) {
      const exponent = operators[index] === POWER ? values.pop() : undefined;
      values.push(this.power(operands[index], exponent));
    }
    values.reverse();
    let pending = operators.filter((operator) => operator !== POWER);
    for (const level of LEVELS.toReversed()) {
      if (pending.length === 0) break;
      const folded = [values[0]];
      for (const [index, operator] of pending.entries()) {
        const right = values[index + 1];
        folded.push(operator in level ? level[operator](folded.pop() ?? 0, right) : right);
      }
      values = folded;
      pending = pending.filter((operator) => !(operator in level));
    }
    return values[0];
  }

  private power(base: Expression, exponent: number | undefined): number {
    if (exponent === undefined) return this.valueOf(base);
    if (base.kind !== 'unary') return this.valueOf(base) ** exponent;
    return applyUnary(base.operator, this.power(base.operand, exponent));
  }
}
