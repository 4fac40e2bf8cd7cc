/** Runs the code that is generated from a space, and blames its failures on the right statement. */
import { InputError } from '../../../support/errors.js';
import { createLibrary, describe } from './library.js';
import { CHECKING, declares, type Clause, type TuningSpace, type ParameterValue } from './space.js';
import { mistake } from './statements.js';

/** Runs `action` on behalf of the statement that `culprit` names once it has failed. */
export function blaming<Result>(culprit: () => Clause | undefined, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    const clause = culprit();
    const isPlaced = error instanceof InputError && error.diagnostics[0].location !== undefined;
    if (clause === undefined || isPlaced) throw error;
    if (error instanceof RangeError) throw mistake(clause, 'this value is too large');
    if (!(error instanceof InputError)) throw error;
    const [{ message, notes = [] }] = error.diagnostics;
    throw mistake(clause, message, { notes: [...notes] });
  }
}

/** Code that notes which statement is running. */
export function entering({ position }: Clause): string {
  return `position = ${position};`;
}

export function assigning(clause: Clause): string {
  return `${entering(clause)} const ${clause.variable} = ${clause.code};`;
}

/** Runs statements of generated code, to which `inputs` are variables. Gives what they return. */
export function runGenerated(
  space: TuningSpace,
  body: string,
  checking: boolean,
  inputs: object,
): unknown {
  const failure = { position: -1 };
  const variables = {
    library: createLibrary(space.device, space.folder),
    [CHECKING]: checking,
    failure,
    ...inputs,
  };
  const code = `'use strict'; let position = -1;
    try { ${body} } catch (error) { failure.position = position; throw error; }`;
  const run = new Function(...Object.keys(variables), code);
  return blaming(
    () => space.clauses.find(({ position }) => position === failure.position),
    () => run(...Object.values(variables)),
  );
}

function isPlainValue(value: unknown): value is ParameterValue {
  return typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
}

/** What a parameter or a `define` holds goes to the source, and into the results. */
export function plainValue(clause: Clause, value: unknown): ParameterValue {
  if (isPlainValue(value)) return value;
  throw mistake(
    clause,
    `\`${clause.name}\` must be a number, a string, true or false, not ${describe(value)}`,
  );
}

/** The values of `wanted` at one point of the space, with only what they need evaluated. */
export function evaluate(
  space: TuningSpace,
  wanted: readonly Clause[],
  parameters: Readonly<Record<string, ParameterValue>>,
  checking: boolean = false,
): unknown[] {
  const given = space.clauses.filter(({ keyword }) => keyword === 'param');
  const needed = space.clauses.filter((clause) => {
    const isDerived = clause.keyword === 'let' || clause.keyword === 'define';
    return (
      wanted.includes(clause) || (isDerived && wanted.some(({ needs }) => needs.has(clause.name)))
    );
  });
  const inputs = Object.fromEntries(
    given.map(({ name, variable }) => [variable, parameters[name]]),
  );
  const body = `${needed.map(assigning).join('\n')} return [${wanted.map(({ variable }) => variable)}];`;
  return runGenerated(space, body, checking, inputs) as unknown[];
}

/** The plain values that are the same at every point. Buffers are left unmade. */
export function constantsOf(space: TuningSpace): Record<string, ParameterValue> {
  const varying = space.clauses.filter(
    ({ keyword, makesBuffer }) => keyword === 'param' || makesBuffer,
  );
  const fixed = space.clauses.filter((clause) => {
    const varies = varying.some((each) => each === clause || clause.needs.has(each.name));
    return declares(clause) && !varies;
  });
  const values = evaluate(space, fixed, {});
  const entries = fixed.map(({ name }, at) => [name, values[at]]);
  const passedOn = Object.entries(space.passedOn);
  return Object.fromEntries([...passedOn, ...entries].filter(([, value]) => isPlainValue(value)));
}
