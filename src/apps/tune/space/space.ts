/** A search space, checked and compiled, with each name placed after those that it needs. */
import { dirname, resolve } from 'node:path';
import { requireRuns } from '../../../sim/launch/chips.js';
import { parseArch, targetOf, type Arch } from '../../../target/arch.js';
import { defaultDevice, deviceNamed, type DeviceDescription } from '../../../target/devices.js';
import { FLOAT_TEXT, Variables } from '../../../syntax/variables.js';
import { InputError } from '../../../support/errors.js';
import { compileExpression, literalCode, type CompiledExpression } from './expressions.js';
import { mistake, readStatements, type Keyword, type SpaceStatement } from './statements.js';

export type ParameterValue = string | number | boolean;

const DECLARING: readonly Keyword[] = ['param', 'let', 'define'];
const MOST_PARAMETERS = 64;

/** True while a candidate's results are checked, and false while it is pruned, built and timed. */
export const CHECKING = 'checking';
const BUILT_IN_NAMES = [CHECKING, 'arch', 'sm', 'device'];

export interface SpaceOptions {
  /** The path of the space's file. The files that it names are found beside it. */
  readonly file: string;
  readonly arch?: string;
  readonly device?: string;
  /** Each fixes a name of the space, or else goes straight to the source. */
  readonly defines?: Readonly<Record<string, string>>;
}

export interface Clause extends SpaceStatement, CompiledExpression {
  /** Its place among the statements, by which generated code says where it failed. */
  readonly position: number;
  /** The variable that holds what it declares. */
  readonly variable: string;
  /** The declared names that it needs, directly or not. */
  readonly needs: ReadonlySet<string>;
}

export interface TuningSpace {
  readonly folder: string;
  /** The path of the `.sass` file. */
  readonly source: string;
  readonly kernel?: string;
  readonly arch: Arch;
  readonly device: DeviceDescription;
  /** In the order of the file, but that each comes after what it needs. */
  readonly clauses: readonly Clause[];
  /** The `-D` values that the space does not declare. */
  readonly passedOn: Readonly<Record<string, ParameterValue>>;
  /** The `-D` names whose values are written as floats. */
  readonly givenFloats: readonly string[];
}

export function declares({ keyword }: SpaceStatement): boolean {
  return DECLARING.includes(keyword);
}

function checkNames(statements: readonly SpaceStatement[], file: string): void {
  const seen = new Map<string, SpaceStatement>();
  for (const statement of statements) {
    const { keyword, name } = statement;
    if (declares(statement) && BUILT_IN_NAMES.includes(name)) {
      throw mistake(statement, `\`${name}\` is built in; choose another name`);
    }
    const key = `${declares(statement) ? 'name' : keyword} ${name}`;
    const earlier = seen.get(key);
    if (earlier) throw mistake(statement, `line ${earlier.line} already gives \`${name}\``);
    seen.set(key, statement);
  }
  const parameters = statements.filter(({ keyword }) => keyword === 'param').length;
  if (parameters === 0 || parameters > MOST_PARAMETERS) {
    throw new InputError({
      message: `${file} declares ${parameters} parameters; a space has from 1 to ${MOST_PARAMETERS}`,
      notes: ['declare one like `param width in [1, 2, 4]`'],
    });
  }
}

function quoted(statements: readonly SpaceStatement[], keyword: Keyword): string | undefined {
  const statement = statements.find((each) => each.keyword === keyword);
  if (statement === undefined) return undefined;
  const { expression, text } = statement;
  if (expression.type === 'Literal') return String(expression.value);
  if (expression.type === 'Identifier') return expression.name;
  const written = text.slice(expression.start, expression.end);
  throw mistake(statement, `write this in quotes: ${keyword} '${written}'`);
}

function chooseChip(
  written: string | undefined,
  options: SpaceOptions,
): Pick<TuningSpace, 'arch' | 'device'> {
  const named = options.device === undefined ? undefined : deviceNamed(options.device);
  const chip = options.arch ?? named?.chip ?? written;
  if (chip === undefined) {
    throw new InputError(
      `${options.file} names no chip: add \`arch 'sm_86'\` to it, or give --arch or --device`,
    );
  }
  const arch = parseArch(chip);
  if (named) requireRuns(named, arch);
  return { arch, device: named ?? defaultDevice(arch) };
}

/** As the source will read them. */
function typedDefines({ defines = {} }: SpaceOptions): Record<string, ParameterValue> {
  const variables = new Variables(defines);
  return Object.fromEntries(
    Object.entries(defines).map(([name, text]) => [name, variables.get(name) ?? text]),
  );
}

function fixedTo(value: ParameterValue, { keyword }: SpaceStatement): CompiledExpression {
  const code = literalCode(value);
  return { code: keyword === 'param' ? `[${code}]` : code, uses: new Set(), files: [] };
}

function inOrderOfNeed(unordered: readonly Omit<Clause, 'needs'>[]): Clause[] {
  const declared = new Map(unordered.filter(declares).map((clause) => [clause.name, clause]));
  const placed = new Map<number, Clause>();
  function place(clause: Omit<Clause, 'needs'>, path: readonly string[]): Clause {
    const done = placed.get(clause.position);
    if (done) return done;
    const needs = new Set<string>();
    for (const name of clause.uses) {
      const needed = declared.get(name);
      if (path.includes(name)) {
        const cycle = [...path.slice(path.indexOf(name)), name].join(' needs ');
        throw mistake(clause, `\`${name}\` depends on itself`, { notes: [cycle] });
      }
      if (needed === undefined) continue;
      for (const each of [name, ...place(needed, [...path, name]).needs]) needs.add(each);
    }
    const complete = { ...clause, needs };
    placed.set(clause.position, complete);
    return complete;
  }
  for (const clause of unordered) place(clause, declares(clause) ? [clause.name] : []);
  return [...placed.values()];
}

/** The kernel that is checked must be the one that is timed. */
function checkUsesOfChecking(clauses: readonly Clause[]): void {
  const varying = clauses.filter((clause) => clause.uses.has(CHECKING) && declares(clause));
  const built = clauses.find(({ keyword, uses, needs }) => {
    return (
      keyword === 'define' && (uses.has(CHECKING) || varying.some(({ name }) => needs.has(name)))
    );
  });
  if (built) throw mistake(built, `a \`define\` cannot depend on \`${CHECKING}\``);
}

export function readSpace(text: string, options: SpaceOptions): TuningSpace {
  const { file } = options;
  const defines = typedDefines(options);
  const statements = readStatements(text, file);
  checkNames(statements, file);
  const source = quoted(statements, 'source');
  if (source === undefined)
    throw new InputError(`${file} names no source: add \`source 'kernel.sass'\``);
  const { arch, device } = chooseChip(quoted(statements, 'arch'), options);
  const variableOf = (statement: SpaceStatement): string => `value${statements.indexOf(statement)}`;
  const names = new Map([
    [CHECKING, CHECKING],
    ['arch', literalCode(arch)],
    ['sm', literalCode(targetOf(arch).smVersion)],
    ...statements.filter(declares).map((each) => [each.name, variableOf(each)] as const),
  ]);
  const clauses = inOrderOfNeed(
    statements.flatMap((statement, position) => {
      if (['source', 'kernel', 'arch'].includes(statement.keyword)) return [];
      const written = compileExpression(statement, { names, device });
      const isFixed = declares(statement) && Object.hasOwn(defines, statement.name);
      const compiled = isFixed ? fixedTo(defines[statement.name], statement) : written;
      return [{ ...statement, ...compiled, position, variable: variableOf(statement) }];
    }),
  );
  checkUsesOfChecking(clauses);
  const folder = dirname(resolve(file));
  const passedOn = Object.fromEntries(Object.entries(defines).filter(([name]) => !names.has(name)));
  const kernel = quoted(statements, 'kernel');
  const given = Object.entries(options.defines ?? {});
  const givenFloats = given.filter(([, text]) => FLOAT_TEXT.test(text)).map(([name]) => name);
  const path = resolve(folder, source);
  return { folder, source: path, kernel, arch, device, clauses, passedOn, givenFloats };
}

export function clausesOf({ clauses }: TuningSpace, ...keywords: Keyword[]): Clause[] {
  return clauses.filter(({ keyword }) => keywords.includes(keyword));
}
