import type { Instruction, Kernel } from '../../ir/kernel.js';
import { formatControl } from '../../encoding/control-text.js';
import { groupBy } from '../../support/group.js';

/** maxas sets guards flush right in a column of their own. */
const GUARD_WIDTH = '@!P0 '.length;
/** nvdisasm may print `R2.reuse.H1`, but maxas reads only `R2.H1.reuse`. */
const REUSE_BEFORE_SUFFIX = /\.reuse((?:\.\w+)+)/g;

/** The kernel's labels and instructions in maxas's layout. `textOf` spells one, with no `;`. */
export function codeLines(
  { arch, instructions, labels }: Kernel,
  textOf: (instruction: Instruction) => string,
): string[] {
  const labelsAt = groupBy([...labels], ([, index]) => index);
  const labelLines = (index: number): string[] => {
    return (labelsAt.get(index) ?? []).map(([name]) => `${name}:`);
  };
  const lines = instructions.flatMap((instruction, index) => {
    const { control, targets } = instruction;
    const text = textOf(instruction).replace(REUSE_BEFORE_SUFFIX, '$1.reuse');
    const indent = ' '.repeat(Math.max(0, GUARD_WIDTH - (/^@\S+ /.exec(text)?.[0].length ?? 0)));
    const code = control ? `${formatControl(arch, control)} ` : '';
    // Like all text after the semicolon, this is a comment to maxas itself.
    const trailer = targets ? ` .targets ${targets.join(', ')}` : '';
    return [...labelLines(index), `${code}${indent}${text};${trailer}`];
  });
  return [...lines, ...labelLines(instructions.length)];
}
