export { InputError, KernelError, MissingError, WarpasError } from './support/errors.js';
export type { Diagnostic, SourceLocation } from './support/errors.js';
