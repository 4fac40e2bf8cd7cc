/**
 * Walks a search space as one nest of loops, generated for it and compiled by the JavaScript engine.
 *
 * There is a loop for each parameter. Each constraint stands just inside the loop of the last
 * parameter that it needs, so one failed test skips everything that the loops further in would
 * visit. A derived value is worked out at that same depth, and only if a test or a range needs it.
 */
import { InputError } from '../../../support/errors.js';
import { assigning, entering, plainValue, runGenerated } from './generated.js';
import { describe } from './library.js';
import { clausesOf, type Clause, type TuningSpace, type ParameterValue } from './space.js';
import type { Funnel } from '../results.js';

export type SpacePoint = Readonly<Record<string, ParameterValue>>;

/** The clauses that pruning runs, in the order in which they nest. */
function nest(space: TuningSpace): Clause[] {
  const parameters = clausesOf(space, 'param');
  const constraints = clausesOf(space, 'require');
  const derived = clausesOf(space, 'let', 'define');
  const depthOf = ({ needs }: Clause): number =>
    parameters.findLastIndex(({ name }) => needs.has(name)) + 1;
  const order = new Set<Clause>();
  const addValuesFor = (user: Clause, depth: number): void => {
    const needed = derived.filter((each) => user.needs.has(each.name) && depthOf(each) <= depth);
    for (const clause of needed) order.add(clause);
  };
  for (let depth = 0; depth <= parameters.length; depth++) {
    for (const constraint of constraints.filter((each) => depthOf(each) === depth)) {
      addValuesFor(constraint, depth);
      order.add(constraint);
    }
    for (const later of [...parameters, ...constraints]) addValuesFor(later, depth);
    if (depth < parameters.length) order.add(parameters[depth]);
  }
  return [...order];
}

/** `counts[2 * step]` is how often a step is reached, and the next entry how often it is passed. */
function opening(clause: Clause, step: number): string {
  const { keyword, variable, code, rangeArguments } = clause;
  const [reached, passed] = [`counts[${2 * step}]++;`, `counts[${2 * step + 1}]++;`];
  if (keyword === 'require') {
    const test = `${assigning(clause)} if (${variable} !== false) { if (${variable} !== true) notATest(${variable});`;
    return `${reached} ${test} ${passed}`;
  }
  if (keyword !== 'param') return `{ ${assigning(clause)}`;
  const [values, index, length] = ['values', 'index', 'length'].map((name) => name + step);
  const source = rangeArguments ? `library.rangeOf(${rangeArguments})` : `asList(${code})`;
  const value = rangeArguments
    ? `${values}.first + ${index} * ${values}.step`
    : `${values}[${index}]`;
  return `${reached} ${entering(clause)}
    const ${values} = ${source}, ${length} = library.spend(${values}.length);
    counts[${2 * step + 1}] += ${length};
    for (let ${index} = 0; ${index} < ${length}; ${index}++) { const ${variable} = ${value};`;
}

function asList(value: unknown): readonly unknown[] {
  return Array.isArray(value) ? value : [value];
}

function notATest(value: unknown): never {
  throw new InputError({
    message: `a constraint must be true or false, not ${describe(value)}`,
    notes: ['compare the value with something, as in `n % tile == 0`'],
  });
}

function funnelOf(space: TuningSpace, steps: readonly Clause[], counts: Float64Array): Funnel {
  const parameters = clausesOf(space, 'param');
  const stages: Funnel['stages'] = [];
  // The points that lie beyond one visit of the current step, going outward.
  let beyond = 1;
  let exact = true;
  let varies = false;
  for (const [step, clause] of [...steps.entries()].reverse()) {
    const [tested, passed] = counts.subarray(2 * step);
    if (clause.keyword === 'param') {
      if (tested > 0) beyond *= passed / tested;
      varies ||= tested === 0 || parameters.some(({ name }) => clause.needs.has(name));
    } else if (clause.keyword === 'require') {
      const after = steps.slice(0, step).findLast(({ keyword }) => keyword === 'param')?.name;
      stages.unshift({
        constraint: clause.name,
        after,
        tested,
        passed,
        remaining: Math.round(passed * beyond),
      });
      if (varies && passed < tested) exact = false;
    }
  }
  return { points: Math.round(beyond), exact, stages, survivors: counts[counts.length - 1] };
}

/** Finds the points that meet every constraint, always in the same order. */
export function prune(space: TuningSpace, onSurvivor?: (point: SpacePoint) => void): Funnel {
  const steps = nest(space);
  const parameters = clausesOf(space, 'param');
  const counts = new Float64Array(2 * steps.length);
  const found = (...values: unknown[]): void => {
    const entries = parameters.map((clause, at) => [clause.name, plainValue(clause, values[at])]);
    onSurvivor?.(Object.fromEntries(entries));
  };
  const innermost = onSurvivor
    ? `position = -1; found(${parameters.map(({ variable }) => variable)});`
    : '';
  const body = steps.map(opening).join('\n') + innermost + '}'.repeat(steps.length);
  runGenerated(space, body, false, { counts, found, asList, notATest });
  return funnelOf(space, steps, counts);
}
