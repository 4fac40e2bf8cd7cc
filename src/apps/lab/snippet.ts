/** A few instructions to be timed exactly as they are written: no pass sees them. */
import { illegalWordsOf } from '../../verify/legality.js';
import type { Instruction } from '../../ir/kernel.js';
import type { Arch } from '../../target/arch.js';
import { formatControl } from '../../encoding/control-text.js';
import { formatOperation } from '../../encoding/format.js';
import { FIRST_VIRTUAL } from '../../target/operation.js';
import type { SourceOptions } from '../../syntax/options.js';
import { readSource } from '../../syntax/read.js';
import { InputError, KernelError, type Diagnostic } from '../../support/errors.js';
import { plural } from '../../support/text.js';
import type { TimedInstruction } from '../../timing/code.js';

export interface Snippet {
  readonly arch: Arch;
  readonly instructions: readonly Instruction[];
  readonly warnings: readonly Diagnostic[];
}

/** A row of a table of measurements: plain columns, then the snippet in quotes. */
const QUOTED_ROW = /^\s*(?:[\w.-]+,)*"([^"]*;\s*)"\s*$/;
/** Such tables join lines with a bar. The bars of `|R2|` never follow a semicolon. */
const JOINED_LINES = /;[ \t]*\|/g;

export async function readSnippet(text: string, options: SourceOptions): Promise<Snippet> {
  const source = text.replace(QUOTED_ROW, '$1').replace(JOINED_LINES, ';\n');
  const { kernels, warnings } = await readSource(source, { ...options, bare: true });
  const name = options.file ?? 'the snippet';
  if (kernels.length !== 1)
    throw new InputError(
      `${name} must hold one run of instructions, not ${plural(kernels.length, 'kernel')}`,
    );
  const [{ arch, instructions, registers }] = kernels;
  if (instructions.length === 0) throw new InputError(`${name} has no instructions to time`);
  const unplaced = registers.find(({ index }) => index >= FIRST_VIRTUAL);
  if (unplaced) {
    throw new InputError({
      message: `\`${unplaced.name}\` has no register number, and a snippet is timed as written`,
      location: unplaced.location,
      notes: [
        `pin it, as in \`.reg ${unplaced.name} = R8\`, or time the kernel with \`warpas bench\``,
      ],
    });
  }
  const illegal = illegalWordsOf(kernels[0]);
  if (illegal.length > 0) throw new KernelError(illegal);
  return { arch, instructions, warnings: [...warnings, ...missingControls(instructions)] };
}

function missingControls(instructions: readonly Instruction[]): Diagnostic[] {
  const bare = instructions.filter(({ control }) => control === undefined);
  if (bare.length === 0) return [];
  const message = `no control code on ${plural(bare.length, 'instruction')}`;
  const notes = ['each is timed as stalling for one cycle and waiting for nothing'];
  return [{ severity: 'warning', message, location: bare[0].location, notes }];
}

/** Source text that `readSnippet` reads back. */
export function formatSnippet(
  arch: Arch,
  instructions: readonly Required<TimedInstruction>[],
): string {
  const lines = instructions.map(({ operation, control }) => {
    return `${formatControl(arch, control)} ${formatOperation(operation, 'source')};\n`;
  });
  return lines.join('');
}
