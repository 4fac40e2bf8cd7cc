import type { ZodType } from 'zod';
import { InputError } from './errors.js';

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
    throw new InputError(`${file} is not ${what}: ${(error as Error).message}`);
  }
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues;
  const place = path.length > 0 ? `at ${path.join('.')}: ` : '';
  throw new InputError(`${file} is not ${what}: ${place}${message}`);
}
