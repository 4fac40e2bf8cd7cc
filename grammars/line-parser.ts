import type { IParserErrorMessageProvider, IToken } from 'chevrotain';
import { numeral, word } from './expression-parser.js';
import { OperandParser } from './operand-parser.js';
import type {
  ArgumentSyntax,
  DirectiveSyntax,
  InstructionSyntax,
  LineSyntax,
  NumberRange,
  OperandSyntax,
  RegisterNameSyntax,
  Span,
  Statement,
  Trailer,
  WordSyntax,
} from './syntax.js';
import * as T from './tokens.js';

type InstructionBody = Pick<InstructionSyntax, 'guard' | 'mnemonic' | 'operands' | 'bits'>;

/** The rules for whole lines. The three public ones are where parsing starts. */
export class LineParser extends OperandParser {
  constructor(errorMessageProvider: IParserErrorMessageProvider, validate: boolean) {
    super(T.VOCABULARY, { maxLookahead: 1, errorMessageProvider, skipValidations: !validate });
    this.performSelfAnalysis();
  }

  readonly codeLine = this.RULE('codeLine', (): LineSyntax => {
    const labels: WordSyntax[] = [];
    this.MANY({
      GATE: () => this.LA(2).tokenType === T.Colon,
      DEF: () => {
        labels.push(word(this.CONSUME(T.Name)));
        this.CONSUME(T.Colon);
      },
    });
    const statement = this.OPTION(() => this.OR(this.statements));
    // nvdisasm may put the brace that closes a dual-issue pair on a line of its own.
    this.OPTION2(() => this.CONSUME(T.CloseCurly));
    return { labels, statement };
  });

  readonly registerLine = this.RULE('registerLine', (): LineSyntax => {
    const statement = this.OPTION(() =>
      this.OR([
        { ALT: () => this.SUBRULE(this.tag) },
        { ALT: () => this.SUBRULE(this.registerMapping) },
      ]),
    );
    return { labels: [], statement };
  });

  readonly constantLine = this.RULE('constantLine', (): LineSyntax => {
    const statement = this.OPTION(() =>
      this.OR([
        { ALT: () => this.SUBRULE(this.tag) },
        { ALT: () => this.SUBRULE(this.constantMapping) },
      ]),
    );
    return { labels: [], statement };
  });

  private readonly statements = [
    { ALT: (): Statement => this.SUBRULE(this.instruction) },
    { ALT: (): Statement => this.SUBRULE(this.directive) },
    { ALT: (): Statement => this.SUBRULE(this.tag) },
    { ALT: (): Statement => this.SUBRULE(this.registerDeclaration) },
  ];

  private readonly instruction = this.RULE('instruction', (): Statement => {
    const control = this.OPTION(() => word(this.CONSUME(T.Control)));
    this.OPTION2(() => this.CONSUME(T.OpenCurly));
    const start = this.RECORDING_PHASE ? 0 : this.LA(1).startOffset;
    const { guard, mnemonic, operands, bits } = this.OR(this.instructionBodies);
    const end = this.consumedEnd();
    this.OPTION3(() => this.CONSUME(T.CloseCurly));
    const trailer = this.OPTION4(() => this.SUBRULE(this.trailer));
    return { kind: 'instruction', control, guard, mnemonic, operands, bits, trailer, start, end };
  });

  private readonly trailer = this.RULE('trailer', (): Trailer => {
    const labels: WordSyntax[] = [];
    const directives: DirectiveSyntax[] = [];
    let stray: Span | undefined;
    this.AT_LEAST_ONE(() =>
      this.OR([
        {
          ALT: () => {
            const { text, start, end } = word(this.CONSUME(T.TrailingLabel));
            labels.push({ kind: 'word', text: text.slice(0, -1), start, end: end - 1 });
          },
        },
        { ALT: () => directives.push(this.SUBRULE(this.directive)) },
        { ALT: () => (stray = this.SUBRULE(this.anything)) },
      ]),
    );
    return { labels, directives, stray };
  });

  private readonly instructionBodies = {
    ERR_MSG: 'an instruction',
    DEF: [
      { ALT: (): InstructionBody => this.SUBRULE(this.operation) },
      {
        ALT: (): InstructionBody => {
          const mnemonic = word(this.CONSUME(T.Raw));
          const bits = numeral(this.CONSUME(T.Integer));
          this.OPTION5(() => this.CONSUME(T.Semicolon));
          return { mnemonic, operands: [], bits };
        },
      },
    ],
  };

  private readonly operation = this.RULE('operation', (): InstructionBody => {
    const guard = this.OPTION(() => this.SUBRULE(this.guard));
    const mnemonic = word(this.CONSUME(T.Word));
    const operands: OperandSyntax[] = [];
    this.OPTION2(() => {
      operands.push(this.SUBRULE(this.operand, { ARGS: [false] }));
      this.MANY(() => {
        const joined = this.OPTION3(() => this.CONSUME(T.Comma)) === undefined;
        operands.push(this.SUBRULE2(this.operand, { ARGS: [joined] }));
      });
    });
    const bits = this.OPTION4(() => {
      this.CONSUME(T.Flip);
      return numeral(this.CONSUME(T.Integer));
    });
    this.OR(this.terminators);
    return { guard, mnemonic, operands, bits };
  });

  /** nvdisasm ends the second instruction of a dual-issue pair with a brace. */
  private readonly terminators = {
    ERR_MSG: '`;`',
    DEF: [
      { ALT: (): IToken => this.CONSUME(T.Semicolon) },
      { ALT: (): IToken => this.CONSUME(T.CloseCurly) },
    ],
  };

  private readonly guard = this.RULE('guard', (): OperandSyntax => {
    const start = this.CONSUME(T.At).startOffset;
    const signs = this.OPTION(() => this.CONSUME(T.Bang).image) ?? '';
    const value = word(this.CONSUME(T.Word));
    return { signs, absolute: false, value, suffixes: '', joined: false, start, end: value.end };
  });

  private readonly anything = this.RULE('anything', (): Span => {
    const start = this.CONSUME(T.Anything).startOffset;
    this.MANY(() => this.CONSUME2(T.Anything));
    return { start, end: this.consumedEnd() };
  });

  private readonly tag = this.RULE('tag', (): Statement => {
    const { text, start, end } = word(this.CONSUME(T.Tag));
    const name = text.replace(/[</>]/g, '').toUpperCase();
    return { kind: 'tag', name, closes: text.startsWith('</'), start, end };
  });

  private readonly directive = this.RULE('directive', (): DirectiveSyntax => {
    const name = word(this.CONSUME(T.DotWord));
    const args: ArgumentSyntax[] = [];
    this.MANY(() => {
      args.push(this.SUBRULE(this.argument));
      this.OPTION(() => this.CONSUME(T.Comma));
    });
    this.OPTION2(() => this.CONSUME(T.Semicolon));
    return { kind: 'directive', name, args };
  });

  private readonly argument = this.RULE('argument', (): ArgumentSyntax => {
    const start = this.RECORDING_PHASE ? 0 : this.LA(1).startOffset;
    const key = this.OPTION({
      GATE: () => this.LA(2).tokenType === T.Equals,
      DEF: () => {
        const name = this.CONSUME(T.Word).image;
        this.CONSUME(T.Equals);
        return name;
      },
    });
    const negative = this.OPTION2(() => this.CONSUME(T.Minus)) !== undefined;
    const value = this.OR<ArgumentSyntax['value']>({
      ERR_MSG: 'a name, a number or a string',
      DEF: [
        { ALT: () => this.SUBRULE(this.primary) },
        { ALT: () => ({ ...word(this.CONSUME(T.Text)), kind: 'string' }) },
        { ALT: () => word(this.CONSUME(T.SpecialFloat)) },
      ],
    });
    return { key, negative, value, start, end: this.consumedEnd() };
  });

  private readonly registerDeclaration = this.RULE('registerDeclaration', (): Statement => {
    const keyword = word(this.CONSUME(T.Declare));
    const names = this.SUBRULE(this.registerNames);
    this.OPTION(() => this.CONSUME(T.Semicolon));
    return { kind: 'registers', keyword, names };
  });

  private readonly registerMapping = this.RULE('registerMapping', (): Statement => {
    const ranges: NumberRange[] = [];
    this.MANY(() => {
      const first = numeral(this.CONSUME(T.Integer));
      const last = this.OPTION(() => {
        this.CONSUME(T.Minus);
        return numeral(this.CONSUME2(T.Integer));
      });
      ranges.push({ first, last: last ?? first });
      this.OPTION2(() => this.CONSUME(T.Comma));
    });
    const operator = word(this.CONSUME(T.Placement));
    return { kind: 'mapping', ranges, operator, names: this.SUBRULE(this.registerNames) };
  });

  /** maxas lets a list end in a comma. */
  private readonly registerNames = this.RULE('registerNames', (): RegisterNameSyntax[] => {
    const names = [this.SUBRULE(this.registerName)];
    this.MANY(() => {
      this.CONSUME(T.Comma);
      this.OPTION(() => names.push(this.SUBRULE2(this.registerName)));
    });
    return names;
  });

  private readonly registerName = this.RULE('registerName', (): RegisterNameSyntax => {
    const pattern = word(this.CONSUME(T.NamePattern));
    const bankHint = this.OPTION(() => {
      this.CONSUME(T.OpenSquare);
      const bank = numeral(this.CONSUME(T.Integer));
      this.CONSUME(T.CloseSquare);
      return bank;
    });
    const pin = this.OPTION2(() => {
      this.CONSUME(T.Equals);
      return word(this.CONSUME2(T.NamePattern));
    });
    return { pattern, bankHint, pin };
  });

  private readonly constantMapping = this.RULE('constantMapping', (): Statement => {
    const start = this.CONSUME(T.Word).startOffset;
    this.OPTION(() => {
      this.CONSUME(T.OpenSquare);
      this.CONSUME(T.Integer);
      this.CONSUME(T.CloseSquare);
    });
    const name = { start, end: this.consumedEnd() };
    this.CONSUME(T.Colon);
    return { kind: 'constant', name, value: this.SUBRULE(this.anything) };
  });
}
