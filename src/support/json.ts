import type { ZodType } from 'zod';
import { InputError } from './errors.js';

/** The engine quotes the text around a mistake, or gives its offset. A line is of more use. */
function syntaxProblem(text: string, { message }: SyntaxError): string {
  if (text.trim() === '') return 'it is empty';
  const [, cause, offset] = /^(.*) at position (\d+)/.exec(message) ?? [];
  if (offset === undefined) return message.replace(/\s+/g, ' ');
  return `${cause} at line ${text.slice(0, Number(offset)).split('\n').length}`;
}

/** Reads a stored JSON file. `what` completes "FILE is not …" when the text does not fit. */
export function parseJson<Shape>(
  schema: ZodType<Shape>,
  text: string,
  file: string,
  what: string,
): Shape {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw new InputError(`${file} is not ${what}: ${syntaxProblem(text, error as SyntaxError)}`);
  }
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues;
  const place = path.length > 0 ? `at ${path.join('.')}: ` : '';
  throw new InputError(`${file} is not ${what}: ${place}${message}`);
}
