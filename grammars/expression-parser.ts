import { EmbeddedActionsParser, type IToken } from 'chevrotain';
import type { Expression, NumberLiteral, Term, WordSyntax } from './syntax.js';
import * as T from './tokens.js';

export function endOf(token: IToken): number {
  return token.startOffset + token.image.length;
}

export function word(token: IToken): WordSyntax {
  return { kind: 'word', text: token.image, start: token.startOffset, end: endOf(token) };
}

export function numeral(token: IToken): NumberLiteral {
  const kind = token.tokenType === T.Float ? 'float' : 'integer';
  return { kind, text: token.image, start: token.startOffset, end: endOf(token) };
}

/** The rules for numbers and constant expressions. */
export class ExpressionParser extends EmbeddedActionsParser {
  /** Where the last token that was consumed ends. */
  protected consumedEnd(): number {
    return this.RECORDING_PHASE ? 0 : endOf(this.LA(0));
  }

  /** A number, `4x<…>` or `(…)`. */
  protected readonly quantity = this.RULE('quantity', (): Expression => {
    return this.OR({
      ERR_MSG: 'a number',
      DEF: [
        { ALT: () => numeral(this.CONSUME(T.Numeral)) },
        { ALT: () => this.SUBRULE(this.scaled) },
        { ALT: () => this.SUBRULE(this.parenthesised) },
      ],
    });
  });

  protected readonly primary = this.RULE('primary', (): Expression => {
    return this.OR({
      ERR_MSG: 'a name or a number',
      DEF: [{ ALT: () => word(this.CONSUME(T.Name)) }, { ALT: () => this.SUBRULE(this.quantity) }],
    });
  });

  /** An addend with the signs before it: `+ -0x4`. */
  protected readonly term = this.RULE('term', (): Term => {
    let negative = false;
    this.MANY(() => {
      if (this.CONSUME(T.Additive).image === '-') negative = !negative;
    });
    return { negative, value: this.SUBRULE(this.primary) };
  });

  private readonly scaled = this.RULE('scaled', (): Expression => {
    const opening = this.CONSUME(T.Scale);
    const body = this.SUBRULE(this.expression, { ARGS: [false] });
    const end = endOf(this.CONSUME(T.Greater));
    const scale = parseInt(opening.image, 10);
    return { kind: 'scaled', scale, body, start: opening.startOffset, end };
  });

  private readonly parenthesised = this.RULE('parenthesised', (): Expression => {
    const start = this.CONSUME(T.OpenRound).startOffset;
    const inner = this.SUBRULE(this.expression, { ARGS: [true] });
    const end = endOf(this.CONSUME(T.CloseRound));
    return { kind: 'chain', operands: [inner], operators: [], start, end };
  });

  private readonly expression = this.RULE('expression', (enclosed: boolean): Expression => {
    const condition = this.SUBRULE(this.chain, { ARGS: [enclosed] });
    const conditional = this.OPTION((): Expression => {
      this.CONSUME(T.Question);
      const whenTrue = this.SUBRULE(this.expression, { ARGS: [enclosed] });
      this.CONSUME(T.Colon);
      const whenFalse = this.SUBRULE2(this.expression, { ARGS: [enclosed] });
      const span = { start: condition.start, end: whenFalse.end };
      return { kind: 'conditional', condition, whenTrue, whenFalse, ...span };
    });
    return conditional ?? condition;
  });

  private readonly chain = this.RULE('chain', (enclosed: boolean): Expression => {
    const operands = [this.SUBRULE(this.unary)];
    const operators: string[] = [];
    this.MANY({
      GATE: () => enclosed || this.LA(1).tokenType !== T.Greater,
      DEF: () => {
        const operator = this.OR([
          { ALT: () => this.CONSUME(T.Operator) },
          { ALT: () => this.CONSUME(T.GreaterOperator) },
        ]);
        operators.push(operator.image);
        operands.push(this.SUBRULE2(this.unary));
      },
    });
    return {
      kind: 'chain',
      operands,
      operators,
      start: operands[0].start,
      end: this.consumedEnd(),
    };
  });

  private readonly unary = this.RULE('unary', (): Expression => {
    return this.OR({
      ERR_MSG: 'a name or a number',
      DEF: [
        { ALT: () => this.SUBRULE(this.primary) },
        {
          ALT: (): Expression => {
            const { image: operator, startOffset: start } = this.CONSUME(T.Sign);
            const operand = this.SUBRULE(this.unary);
            return { kind: 'unary', operator, operand, start, end: operand.end };
          },
        },
      ],
    });
  });
}
