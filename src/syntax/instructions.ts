/** The second pass over a kernel's lines: its instructions, now that every name is known. */
import type { Span } from '../../grammars/syntax.js';
import type { Instruction, ScheduleHints } from '../ir/kernel.js';
import type { Arch } from '../target/arch.js';
import { readControl } from '../encoding/control-text.js';
import type { Control } from '../target/control.js';
import { EncodingError } from '../encoding/encoding-error.js';
import { locate, type SourceLine } from './line.js';
import type { KernelScope } from './operands.js';
import { readOperations, type ReadOperations } from './operations.js';
import type { InstructionLine } from './outline.js';
import { parseLine } from './parse.js';
import { PLAIN_START } from './plain-lines.js';
import { LineProblem, type Problems } from './problems.js';

const MOST_REMEMBERED = 200_000;
/** Covers the latency of XMAD, for the steps of a macro that no schedule block will set. */
const MACRO_STEP_STALL = 6;

/**
 * Large files repeat their instructions and their control codes, so each text is read only once.
 * This is what the kernels of one file can share.
 */
export class ReadingMemory {
  readonly operations = new Map<string, ReadOperations>();
  readonly controls = new Map<string, Control>();
}

interface ReadLine {
  readonly meaning: ReadOperations;
  readonly control?: Control;
  readonly span: Span;
}

export interface InstructionContext {
  readonly arch: Arch;
  readonly scope: KernelScope;
  /** The declared names of the `.noalias` registers. */
  readonly exclusiveBases: ReadonlySet<string>;
  readonly asMaxas: boolean;
  readonly memory: ReadingMemory;
  readonly problems: Problems;
}

export class InstructionReader {
  /** For each instruction that has been read, what its line meant. */
  readonly meanings: ReadOperations[] = [];
  private readonly local = new Map<string, ReadOperations>();
  private readonly shared: Map<string, ReadOperations>;

  constructor(private readonly context: InstructionContext) {
    // A declared name may hide a register's own, as `B0` or `P0` does.
    const hasNames = context.scope.registers.declared.length > 0;
    this.shared = hasNames ? this.local : context.memory.operations;
  }

  read({ line, schedule }: InstructionLine): Instruction[] {
    const read = this.recall(line.text) ?? this.parse(line);
    const { meaning, control, span } = read;
    const { operations } = meaning;
    const location = locate(line, span);
    const hints = schedule && this.hintsFor(schedule, read, line);
    return operations.map((operation, step) => {
      this.meanings.push(meaning);
      const isInner = control && !schedule && step < operations.length - 1;
      const own = isInner
        ? { ...control, stall: Math.max(control.stall, MACRO_STEP_STALL) }
        : control;
      return { operation, control: own, location, schedule: hints };
    });
  }

  private hintsFor(schedule: ScheduleHints, read: ReadLine, line: SourceLine): ScheduleHints {
    const exclusiveBase = read.meaning.addressBases.find((name) =>
      this.context.exclusiveBases.has(name),
    );
    const keepStall = line.text.includes('FORCE', read.span.end);
    if (exclusiveBase === undefined && !keepStall) return schedule;
    return {
      ...schedule,
      ...(exclusiveBase && { exclusiveBase }),
      ...(keepStall && { keepStall }),
    };
  }

  private recall(text: string): ReadLine | undefined {
    const match = PLAIN_START.exec(text);
    if (!match) return undefined;
    const { 0: whole, 1: indent, 2: code, 3: instruction } = match;
    const end = whole.length;
    const known = this.shared.get(instruction) ?? this.local.get(instruction);
    if (!known) return undefined;
    const control = code === undefined ? undefined : this.control(code, indent.length);
    return { meaning: known, control, span: { start: end - instruction.length, end } };
  }

  private parse(line: SourceLine): ReadLine {
    const { arch, scope, asMaxas, problems } = this.context;
    const { statement: syntax } = parseLine(line.text, 'code');
    if (syntax?.kind !== 'instruction') throw new LineProblem('expected an instruction');
    const control = problems.attempt(line, () => {
      return syntax.control && this.control(syntax.control.text, syntax.control.start);
    });
    const warn = (message: string): void => problems.warn(line, message, syntax);
    const read = readOperations(syntax, { arch, scope, tolerate: asMaxas ? warn : undefined });
    for (const { message, span, notes } of read.warnings) problems.warn(line, message, span, notes);
    // A line that warns is read again wherever it stands, so that each place is named.
    if (read.warnings.length > 0) return { meaning: read, control, span: syntax };
    const known = read.selfContained ? this.shared : this.local;
    if (known.size === MOST_REMEMBERED) known.clear();
    known.set(line.text.slice(syntax.start, syntax.end), read);
    return { meaning: read, control, span: syntax };
  }

  private control(text: string, start: number): Control {
    const { arch, memory } = this.context;
    try {
      const control = memory.controls.get(text) ?? readControl(arch, text);
      memory.controls.set(text, control);
      return control;
    } catch (error) {
      if (!(error instanceof EncodingError)) throw error;
      const span = { start, end: start + text.length };
      throw new LineProblem(error.diagnostics[0].message, span, error.notes);
    }
  }
}
