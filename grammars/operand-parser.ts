import { endOf, ExpressionParser, word } from './expression-parser.js';
import type { OperandSyntax, OperandValue, Term } from './syntax.js';
import * as T from './tokens.js';

type OperandBody = Pick<OperandSyntax, 'absolute' | 'value' | 'suffixes'>;

/** The rules for every shape of operand that nvdisasm prints or maxas reads. */
export class OperandParser extends ExpressionParser {
  protected readonly operand = this.RULE('operand', (joined: boolean): OperandSyntax => {
    const start = this.RECORDING_PHASE ? 0 : this.LA(1).startOffset;
    let signs = '';
    this.MANY(() => {
      signs += this.CONSUME(T.Sign).image;
    });
    const { absolute, value, suffixes } = this.OR(this.bodies);
    return { signs, absolute, value, suffixes, joined, start, end: this.consumedEnd() };
  });

  // Alternatives on the path of every operand are made once, not on each call.
  private readonly bodies = {
    ERR_MSG: 'an operand',
    DEF: [
      {
        ALT: (): OperandBody => {
          const value = this.SUBRULE(this.value);
          return { absolute: false, value, suffixes: this.suffix(1) };
        },
      },
      {
        ALT: (): OperandBody => {
          this.CONSUME(T.Bar);
          const value = this.SUBRULE2(this.value);
          const inside = this.suffix(2);
          this.CONSUME2(T.Bar);
          return { absolute: true, value, suffixes: inside + this.suffix(3) };
        },
      },
    ],
  };

  /** A dotted word that touches the token before it. `occurrence` tells the call sites apart. */
  private suffix(occurrence: number): string {
    const token = this.option(occurrence, {
      GATE: () => this.LA(1).startOffset === this.consumedEnd(),
      DEF: () => this.consume(occurrence, T.DotWord),
    });
    return token?.image ?? '';
  }

  private readonly value = this.RULE('value', (): OperandValue => this.OR(this.values));

  private readonly values = {
    ERR_MSG: 'an operand',
    DEF: [
      {
        ALT: (): OperandValue => {
          const name = word(this.CONSUME(T.Name));
          const brackets = this.OPTION(() => this.SUBRULE(this.brackets, { ARGS: [name] }));
          return brackets ?? name;
        },
      },
      { ALT: (): OperandValue => this.SUBRULE(this.quantity) },
      { ALT: (): OperandValue => this.SUBRULE2(this.brackets, { ARGS: [undefined] }) },
      { ALT: (): OperandValue => this.SUBRULE(this.specialFloat) },
      { ALT: (): OperandValue => this.SUBRULE(this.quotedLabel) },
      { ALT: (): OperandValue => this.SUBRULE(this.numberSet) },
      { ALT: (): OperandValue => ({ ...word(this.CONSUME(T.Relocated)), kind: 'relocated' }) },
    ],
  };

  private readonly brackets = this.RULE(
    'brackets',
    (name?: { text: string; start: number }): OperandValue => {
      const groups: Term[][] = [];
      let start = name?.start;
      this.AT_LEAST_ONE(() => {
        const opening = this.CONSUME(T.OpenSquare);
        start ??= opening.startOffset;
        const terms = [this.SUBRULE(this.term)];
        this.MANY(() => terms.push(this.SUBRULE2(this.term)));
        this.CONSUME(T.CloseSquare);
        groups.push(terms);
      });
      const span = { start: start ?? 0, end: this.consumedEnd() };
      return { kind: 'brackets', name: name?.text, groups, ...span };
    },
  );

  private readonly specialFloat = this.RULE('specialFloat', (): OperandValue => {
    const { image, startOffset: start } = this.CONSUME(T.SpecialFloat);
    const payload = this.OPTION(() => {
      this.CONSUME(T.OpenRound);
      const bits = this.CONSUME(T.Integer).image;
      this.CONSUME(T.CloseRound);
      return bits;
    });
    return { kind: 'special-float', name: image, payload, start, end: this.consumedEnd() };
  });

  private readonly quotedLabel = this.RULE('quotedLabel', (): OperandValue => {
    const start = this.CONSUME(T.Backtick).startOffset;
    this.CONSUME(T.OpenRound);
    const name = this.CONSUME(T.Name).image;
    const offset = this.OPTION(() => {
      return this.CONSUME(T.Additive).image + this.CONSUME(T.Integer).image;
    });
    return { kind: 'label', name, offset, start, end: endOf(this.CONSUME(T.CloseRound)) };
  });

  private readonly numberSet = this.RULE('numberSet', (): OperandValue => {
    const start = this.CONSUME(T.OpenCurly).startOffset;
    const members: string[] = [];
    this.MANY_SEP({ SEP: T.Comma, DEF: () => members.push(this.CONSUME(T.Integer).image) });
    return { kind: 'set', members, start, end: endOf(this.CONSUME(T.CloseCurly)) };
  });
}
