/**
 * JavaScript has one type of number, and prints 2.0 as 2. So whether a `${…}` is a float is read
 * from its text: it is one if it is plain arithmetic in which a float takes part.
 */
import type { SourceLine } from '../line.js';
import { FLOAT_TEXT, type Variables } from '../variables.js';

const OPTION = /\boption\(\s*(['"])(\w+)\1\s*(?:,([^()]*))?\)/g;
const TERM = /0x[\da-f]+|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|[a-z_$][\w$]*/gi;
const ONLY_ARITHMETIC = /^[\s\-+*/()#]*$/;
const CALL = /#\s*\(/;
const ASSIGNMENT = /([a-z_$][\w$]*)\s*=(?![=>])\s*((?:[^,;()]|\([^()]*\))*)/gi;
const WHOLE = /^-?\d+$/;
/** What stands around a value that is a whole operand, or a whole term of an expression. */
const OPENS_TERM = /(?:[,(*/+]\s*-?|\s-\s*)$/;
const CLOSES_TERM = /^\s*[,;)*/+-]/;

export class ScriptFloats {
  private readonly known = new Map<string, boolean>();
  /** What the script assigns to each name. Scopes are not told apart, so all must agree. */
  private readonly assigned = new Map<string, string[]>();

  constructor(
    scriptLines: readonly SourceLine[],
    private readonly variables: Variables,
  ) {
    for (const { text } of scriptLines) {
      for (const [, name, value] of text.split('//')[0].matchAll(ASSIGNMENT)) {
        this.assigned.set(name, [...(this.assigned.get(name) ?? []), value]);
      }
    }
  }

  /** The text for a value. The parentheses let an instruction that takes integers take it. */
  spell(value: string, expression: string, before: string, after: string): string {
    const standsAlone = OPENS_TERM.test(before) && CLOSES_TERM.test(after);
    return WHOLE.test(value) && standsAlone && this.isFloat(expression) ? `(${value}.0)` : value;
  }

  private isFloat(expression: string): boolean {
    if (!this.known.has(expression)) {
      // A name may be defined in terms of itself.
      this.known.set(expression, false);
      this.known.set(expression, this.isFloatArithmetic(expression));
    }
    return this.known.get(expression) === true;
  }

  private isFloatArithmetic(expression: string): boolean {
    const plain = expression.replace(OPTION, (_, _quote, name: string, fallback: string = '') => {
      return this.variables.typeOf(name) === 'float' || this.isFloat(fallback) ? '0.0' : '0';
    });
    const shape = plain.replace(TERM, '#');
    if (!ONLY_ARITHMETIC.test(shape) || CALL.test(shape)) return false;
    return (plain.match(TERM) ?? []).some((term) => {
      const values = this.assigned.get(term);
      if (values) return values.every((value) => this.isFloat(value));
      return FLOAT_TEXT.test(term) || this.variables.typeOf(term) === 'float';
    });
  }
}
