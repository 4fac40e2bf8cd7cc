import type { SourceLocation } from '../support/errors.js';

/** One argument of a directive. Commas between arguments are optional, and are not kept. */
export type DirectiveValue =
  /** `12`, `-0x1f` or `4x<16*128>`. `digits` is how it was written, for 64-bit values. */
  | { readonly kind: 'integer'; readonly value: number; readonly digits: string }
  | { readonly kind: 'float'; readonly value: number }
  /** `sm_86`, `.text.main`, `$a$b`, or a label, which may have bytes added: `LOOP+0x8`. */
  | { readonly kind: 'word'; readonly text: string; readonly offset?: number }
  /** In double quotes, with the escapes of `quoteString`. */
  | { readonly kind: 'string'; readonly text: string };

export type DirectiveArgument = DirectiveValue & {
  /** The `align` of `align=8`. */
  readonly key?: string;
  readonly location: SourceLocation;
};

/** A `.name args…` line. */
export interface Directive {
  /** In lower case, without its dot. */
  readonly name: string;
  readonly args: readonly DirectiveArgument[];
  readonly location: SourceLocation;
  /** How many instructions of its kernel come before it. */
  readonly position: number;
}
