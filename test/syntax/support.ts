import { expect } from 'vitest';
import { formatOperation } from '../../src/encoding/format.js';
import { readSource } from '../../src/syntax/read.js';
import { InputError } from '../../src/support/errors.js';

const DEFAULTS = { file: 'test.sass', arch: 'sm_50', bare: true };

export async function kernelOf(text, options = {}) {
  return (await readSource(text, { ...DEFAULTS, ...options })).kernels[0];
}

/** Each instruction as text, with unallocated registers by their names. */
export async function textsOf(text, options = {}) {
  const { instructions, registers } = await kernelOf(text, options);
  const nameOf = ({ file, index }) =>
    registers.find((named) => index >= 256 && named.file === file && named.index === index)?.name;
  return instructions.map(({ operation }) => formatOperation(operation, 'source', nameOf));
}

export async function diagnosticsOf(text, options = {}) {
  const error = await kernelOf(text, options).then(
    () => undefined,
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(InputError);
  return error.diagnostics;
}

/** Each error as `line:column message`. */
export async function errorsOf(text, options = {}) {
  const diagnostics = await diagnosticsOf(text, options);
  return diagnostics.map(
    ({ location, message }) => `${location?.line}:${location?.column} ${message}`,
  );
}
