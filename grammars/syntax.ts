/** What the parser makes of one line. Names are not looked up yet, and nothing is evaluated. */

/** A range of characters in the line, counted from 0. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** A name with any dots that it has: `R2.H1.reuse`, `SR_TID.X`, `.L_x_3`, `1D`. */
export interface WordSyntax extends Span {
  readonly kind: 'word';
  readonly text: string;
}

export interface NumberLiteral extends Span {
  readonly kind: 'integer' | 'float';
  readonly text: string;
}

/** `4x<16*128>` */
export interface ScaledExpression extends Span {
  readonly kind: 'scaled';
  readonly scale: number;
  readonly body: Expression;
}

export interface UnaryExpression extends Span {
  readonly kind: 'unary';
  readonly operator: string;
  readonly operand: Expression;
}

/** `a + b * c`, as written. `operators[n]` follows `operands[n]`; precedence is applied later. */
export interface ChainExpression extends Span {
  readonly kind: 'chain';
  readonly operands: readonly Expression[];
  readonly operators: readonly string[];
}

export interface ConditionalExpression extends Span {
  readonly kind: 'conditional';
  readonly condition: Expression;
  readonly whenTrue: Expression;
  readonly whenFalse: Expression;
}

export type Expression =
  | WordSyntax
  | NumberLiteral
  | ScaledExpression
  | UnaryExpression
  | ChainExpression
  | ConditionalExpression;

/** One addend between square brackets. */
export interface Term {
  readonly negative: boolean;
  readonly value: Expression;
}

/** `[R2+0x4]`, `c[0x0][0x140]`, `desc[UR8][R16.64]`, `param_C[0]`. */
export interface Brackets extends Span {
  readonly kind: 'brackets';
  readonly name?: string;
  readonly groups: readonly (readonly Term[])[];
}

/** `INF`, `QNAN`, `SNAN(0x1)`. */
export interface SpecialFloat extends Span {
  readonly kind: 'special-float';
  readonly name: string;
  readonly payload?: string;
}

/** The barriers of `DEPBAR {2,1}`. */
export interface NumberSet extends Span {
  readonly kind: 'set';
  readonly members: readonly string[];
}

/** nvdisasm's `` `(label) ``. */
export interface QuotedLabel extends Span {
  readonly kind: 'label';
  readonly name: string;
  readonly offset?: string;
}

/** nvdisasm's `32@lo(symbol)`: a value that the loader fills in. */
export interface RelocatedValue extends Span {
  readonly kind: 'relocated';
}

export type OperandValue =
  Expression | Brackets | SpecialFloat | NumberSet | QuotedLabel | RelocatedValue;

export interface OperandSyntax extends Span {
  /** Any of `-`, `+`, `~` and `!`, in the order written. */
  readonly signs: string;
  readonly absolute: boolean;
  readonly value: OperandValue;
  /** Dotted words that follow a bracket, a bar or a number, with their dots. */
  readonly suffixes: string;
  /** No comma comes before it, as in `BRX R2 -0x80` and `LOOP+0x8`. */
  readonly joined: boolean;
}

export interface InstructionSyntax extends Span {
  readonly kind: 'instruction';
  readonly control?: WordSyntax;
  readonly guard?: OperandSyntax;
  /** The opcode with its modifiers, or `.raw`. */
  readonly mnemonic: WordSyntax;
  readonly operands: readonly OperandSyntax[];
  /** The mask after `.flip`, or the word after `.raw`. */
  readonly bits?: NumberLiteral;
  readonly trailer?: Trailer;
}

/** What follows an instruction's semicolon, other than comments. */
export interface Trailer {
  readonly labels: readonly WordSyntax[];
  readonly directives: readonly DirectiveSyntax[];
  /** Text that means nothing, which maxas takes for a comment. */
  readonly stray?: Span;
}

export interface QuotedString extends Span {
  readonly kind: 'string';
  /** With its quotes and escapes. */
  readonly text: string;
}

export interface ArgumentSyntax extends Span {
  readonly key?: string;
  readonly negative: boolean;
  readonly value: Expression | QuotedString;
}

export interface DirectiveSyntax {
  readonly kind: 'directive';
  readonly name: WordSyntax;
  readonly args: readonly ArgumentSyntax[];
}

/** `<SCHEDULE_BLOCK>` or `</SCHEDULE_BLOCK>`. */
export interface TagSyntax extends Span {
  readonly kind: 'tag';
  /** In upper case. */
  readonly name: string;
  readonly closes: boolean;
}

/** `cx<0-7>y0`, `tex[2]`, or `keep = R4`. */
export interface RegisterNameSyntax {
  readonly pattern: WordSyntax;
  readonly bankHint?: NumberLiteral;
  readonly pin?: WordSyntax;
}

/** `.reg a<0-7>, tid` */
export interface RegisterDeclarationSyntax {
  readonly kind: 'registers';
  readonly keyword: WordSyntax;
  readonly names: readonly RegisterNameSyntax[];
}

export interface NumberRange {
  readonly first: NumberLiteral;
  readonly last: NumberLiteral;
}

/** A line of `<REGISTER_MAPPING>`: `64-79 : a<0-7>, b<0-7>`. */
export interface RegisterMappingSyntax {
  readonly kind: 'mapping';
  readonly ranges: readonly NumberRange[];
  /** `:`, `~` or `=`. */
  readonly operator: WordSyntax;
  readonly names: readonly RegisterNameSyntax[];
}

/** A line of `<CONSTANT_MAPPING>`: `param_C[0] : c[0x0][0x140]`. */
export interface ConstantMappingSyntax {
  readonly kind: 'constant';
  readonly name: Span;
  readonly value: Span;
}

export type Statement =
  | InstructionSyntax
  | DirectiveSyntax
  | TagSyntax
  | RegisterDeclarationSyntax
  | RegisterMappingSyntax
  | ConstantMappingSyntax;

export interface LineSyntax {
  readonly labels: readonly WordSyntax[];
  readonly statement?: Statement;
}
