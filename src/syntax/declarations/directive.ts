import type { SourceLocation } from '../../support/errors.js';

/** What an argument says. Constant expressions are already worked out. */
export type DirectiveValue =
  /** A bigint only where a number cannot hold the value exactly. */
  | { readonly kind: 'integer'; readonly value: number | bigint }
  /** A bare name, which may hold dots and dollar signs: `sm_50`, `f32`, `L_01a0`, `$f$g`. */
  | { readonly kind: 'word'; readonly text: string }
  /** Written in double quotes with JSON's escapes, which are already undone. */
  | { readonly kind: 'string'; readonly text: string };

export type DirectiveArgument = DirectiveValue & {
  /** The `align` of `align=16`. */
  readonly key?: string;
  readonly location?: SourceLocation;
};

/** A line of the form `.name argument, argument key=argument`. Commas are optional. */
export interface Directive {
  /** Without its dot. */
  readonly name: string;
  readonly arguments: readonly DirectiveArgument[];
  readonly location?: SourceLocation;
}

export const OPENERS: readonly string[] = ['kernel', 'function'];

export function opensKernel({ name }: Pick<Directive, 'name'>): boolean {
  return OPENERS.includes(name);
}
