import { Context } from '../../../src/sim/context.js';
import { Fault } from '../../../src/sim/fault.js';
import type { Program, ProgramInstruction } from '../../../src/sim/program.js';
import { compileInstruction } from '../../../src/sim/semantics/table.js';

export interface Unsupported {
  readonly instruction: ProgramInstruction;
  readonly reason: string;
}

/** The instructions that would stop a run whatever its data, other than deliberate traps. */
export function unsupportedIn(program: Program): Unsupported[] {
  const args = program.info.parameters.map(({ size }) => {
    return { kind: 'value', bytes: new Uint8Array(size) } as const;
  });
  const context = new Context(program, { grid: [1, 1, 1], block: [1, 1, 1], arguments: args }, {});
  return program.instructions.flatMap((instruction, index) => {
    const outcome = compileInstruction(context, index);
    const stops = outcome instanceof Fault && outcome.kind !== 'trap';
    return stops ? { instruction, reason: outcome.message } : [];
  });
}
