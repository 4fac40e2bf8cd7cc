/** A space is JavaScript, which prints 2.0 as 2. The source must still see a float. */
import { FLOAT_TEXT } from '../../../syntax/variables.js';
import type { TuningSpace, ParameterValue } from './space.js';

const LIST_OF_NUMBERS = /^[\s(]*\[([\d\s.,e+-]*)\][\s)]*$/i;

function listsFloat(code: string): boolean {
  const items = LIST_OF_NUMBERS.exec(code)?.[1].split(',') ?? [];
  return items.some((item) => FLOAT_TEXT.test(item.trim()));
}

/** The values as `-D` would give them: with a point, if they were written as floats. */
export function withFloatsSpelled(
  { clauses, givenFloats }: TuningSpace,
  values: Readonly<Record<string, ParameterValue>>,
): Record<string, ParameterValue> {
  const spelled = Object.entries(values).map(([name, value]) => {
    const isListed = clauses.some((clause) => clause.name === name && listsFloat(clause.code));
    const isFloat = isListed || givenFloats.includes(name);
    return [name, isFloat && Number.isSafeInteger(value) ? `${value}.0` : value];
  });
  return Object.fromEntries(spelled);
}
