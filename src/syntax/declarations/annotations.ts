/** The directives that say something about one instruction. */
import { originAnchor } from '../../object/cubin/plan.js';
import type { Instruction } from '../../ir/kernel.js';
import { Arguments, WORD } from './arguments.js';
import type { Directive } from './directive.js';

export const ANNOTATIONS: readonly string[] = ['anchor', 'origin', 'targets'];

/** A line holds one directive, so each can carry those after it in this order as `key=value`. */
export function readAnnotation(
  name: string,
  args: Arguments,
): { anchors: string[]; targets: string[] } {
  const names = (what: string): string[] =>
    [args.next(what), ...args.rest(what)].map((each) => each.text());
  const targets = name === 'targets' ? names('the label') : [];
  const anchors = name === 'anchor' ? names('the name') : [];
  if (name === 'targets')
    anchors.push(...args.rest('the anchor', 'anchor').map((each) => each.text()));
  const origin = name === 'origin' ? args.next('the address') : args.option('origin');
  if (origin) anchors.push(originAnchor(origin.integer(WORD)));
  return { anchors, targets };
}

/** What the directives that stand with an instruction add to it. */
export function annotationsOf(
  directives: readonly Directive[],
): Pick<Instruction, 'anchors' | 'targets'> {
  const read = directives
    .filter(({ name }) => ANNOTATIONS.includes(name))
    .map((directive) => readAnnotation(directive.name, new Arguments(directive)));
  const anchors = read.flatMap((each) => each.anchors);
  const targets = read.flatMap((each) => each.targets);
  return { ...(anchors.length > 0 && { anchors }), ...(targets.length > 0 && { targets }) };
}
