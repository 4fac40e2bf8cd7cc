/**
 * Turns an expression of a search space into JavaScript that is safe to run at full speed.
 *
 * Only the node kinds below are taken, and no text of the input reaches the output: names become
 * numbered variables, and literals go through JSON. So the code can call nothing but the library,
 * has no loop of its own, and reads no property of any object.
 */
import type * as Syntax from 'acorn';
import type { DeviceDescription } from '../../../target/devices.js';
import { didYouMean } from '../../../syntax/suggest.js';
import { BUFFER_MAKERS, FUNCTIONS } from './library.js';
import { mistake, type SpaceStatement } from './statements.js';

const BINARY = new Map([
  ...'+ - * / % ** < <= > >= & | ^ << >> >>> && || === !=='
    .split(' ')
    .map((each) => [each, each] as const),
  ['==', '==='],
  ['!=', '!=='],
]);
const UNARY = ['-', '+', '!', '~'];

export interface ExpressionScope {
  /** The code for each name that the statement may use. */
  readonly names: ReadonlyMap<string, string>;
  readonly device: DeviceDescription;
}

export interface CompiledExpression {
  /** It calls the library as `library`. */
  readonly code: string;
  readonly uses: ReadonlySet<string>;
  /** The code of the arguments, if the whole expression is a call of `range`. */
  readonly rangeArguments?: readonly string[];
  readonly makesBuffer?: boolean;
  /** The files that it loads. */
  readonly files: readonly string[];
}

export function literalCode(value: string | number | boolean | null): string {
  return typeof value === 'number' ? `(${value})` : JSON.stringify(value);
}

class Translator {
  readonly uses = new Set<string>();
  readonly files: string[] = [];
  makesBuffer = false;
  /** The parameters of the arrow functions around the current node, outermost first. */
  private readonly locals: string[] = [];

  constructor(
    private readonly statement: SpaceStatement,
    private readonly scope: ExpressionScope,
  ) {}

  translate(node: Syntax.AnyNode): string {
    switch (node.type) {
      case 'Literal':
        if (node.regex || node.bigint) break;
        return literalCode(node.value as string | number | boolean | null);
      case 'Identifier':
        return this.name(node);
      case 'ParenthesizedExpression':
        return this.translate(node.expression);
      case 'ArrayExpression':
        return `[${node.elements.map((each) => this.translate(each ?? this.refuse(node, 'this list has a gap')))}]`;
      case 'UnaryExpression':
        if (!UNARY.includes(node.operator)) break;
        return `(${node.operator} ${this.translate(node.argument)})`;
      case 'BinaryExpression':
      case 'LogicalExpression':
        if (!BINARY.has(node.operator)) break;
        return `(${this.translate(node.left)} ${BINARY.get(node.operator)} ${this.translate(node.right)})`;
      case 'ConditionalExpression': {
        const [test, yes, no] = [node.test, node.consequent, node.alternate].map((each) =>
          this.translate(each),
        );
        return `(${test} ? ${yes} : ${no})`;
      }
      case 'MemberExpression':
        return this.member(node);
      case 'CallExpression':
        return this.call(node);
      case 'AssignmentExpression':
        return this.refuse(node, 'an expression cannot assign', ['to compare, write ==']);
    }
    return this.refuse(node, 'a search space cannot use this kind of expression');
  }

  /** `i => …`, which only `sum` and `expect` take. */
  arrow(node: Syntax.AnyNode): string {
    const isPlain = node.type === 'ArrowFunctionExpression' && node.expression && !node.async;
    if (!isPlain || node.params.length !== 1 || node.params[0].type !== 'Identifier') {
      return this.refuse(node, 'expected a function of one index, such as `i => x[i]`');
    }
    const depth = this.locals.push(node.params[0].name) - 1;
    const body = this.translate(node.body);
    this.locals.pop();
    return `((local${depth}) => ${body})`;
  }

  private refuse({ start, end }: Syntax.Node, message: string, notes?: string[]): never {
    throw mistake(this.statement, message, { start, end, notes });
  }

  private name(node: Syntax.Identifier): string {
    const depth = this.locals.lastIndexOf(node.name);
    if (depth >= 0) return `local${depth}`;
    this.uses.add(node.name);
    const { names } = this.scope;
    return (
      names.get(node.name) ??
      this.refuse(node, `\`${node.name}\` is not declared`, didYouMean(node.name, names.keys()))
    );
  }

  private member({ object, property, computed }: Syntax.MemberExpression): string {
    if (computed) return `library.at(${this.translate(object)}, ${this.translate(property)})`;
    if (
      object.type !== 'Identifier' ||
      object.name !== 'device' ||
      property.type !== 'Identifier'
    ) {
      return this.refuse(property, 'only `device` has fields');
    }
    const fields = new Map(
      Object.entries(this.scope.device).filter(([, value]) => typeof value !== 'object'),
    );
    if (fields.has(property.name)) return literalCode(fields.get(property.name));
    const notes = [`its fields are ${[...fields.keys()].join(', ')}`];
    return this.refuse(property, `\`device\` has no field \`${property.name}\``, notes);
  }

  private call(node: Syntax.CallExpression): string {
    const { callee, arguments: args } = node;
    const name = callee.type === 'Identifier' ? callee.name : '';
    const arity = FUNCTIONS.get(name);
    if (arity === undefined) {
      const notes = [`the functions are ${[...FUNCTIONS.keys()].join(', ')}`];
      return this.refuse(callee, 'there is no such function', notes);
    }
    const [least, most] = arity;
    if (args.length < least || args.length > most) {
      const count =
        least === most ? least : most === Infinity ? `${least} or more` : `${least} to ${most}`;
      return this.refuse(node, `\`${name}\` takes ${count} arguments, not ${args.length}`);
    }
    this.makesBuffer ||= BUFFER_MAKERS.includes(name);
    if (name === 'load') this.files.push(this.fileName(args[1]));
    const codes = args.map((each, at) =>
      name === 'sum' && at === 1 ? this.arrow(each) : this.translate(each),
    );
    return `library.${name}(${codes})`;
  }

  private fileName(node: Syntax.AnyNode): string {
    if (node.type === 'Literal' && typeof node.value === 'string') return node.value;
    return this.refuse(node, "write the file's name out, in quotes");
  }
}

export function compileExpression(
  statement: SpaceStatement,
  scope: ExpressionScope,
): CompiledExpression {
  const { expression, keyword } = statement;
  const translator = new Translator(statement, scope);
  const { uses, files } = translator;
  const translate = (node: Syntax.AnyNode): string => translator.translate(node);
  if (['grid', 'block', 'args'].includes(keyword)) {
    const items = (
      expression.type === 'SequenceExpression' ? expression.expressions : [expression]
    ).map(translate);
    return { code: `[${items}]`, uses, files };
  }
  const isArrow = keyword === 'expect' && expression.type === 'ArrowFunctionExpression';
  const code = isArrow ? translator.arrow(expression) : translate(expression);
  const isRange =
    expression.type === 'CallExpression' &&
    expression.callee.type === 'Identifier' &&
    expression.callee.name === 'range';
  const rangeArguments = isRange ? expression.arguments.map(translate) : undefined;
  return { code, rangeArguments, uses, files, makesBuffer: translator.makesBuffer };
}
