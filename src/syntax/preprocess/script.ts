/**
 * Runs a source's JavaScript. The whole source becomes one program, line for line: JavaScript stays
 * as it is, and every other line becomes a call that writes that line. So scopes and loops work as
 * in any program, and line n of the program is line n of the source.
 */
import type { Arch } from '../../target/arch.js';
import { InputError } from '../../support/errors.js';
import { withText, type SourceLine } from '../line.js';
import { diagnosticAt, type Problems } from '../problems.js';
import type { Variables } from '../variables.js';
import { OriginFinder, OutputBudget } from './origins.js';
import { runSandboxed, type ScriptFailure, type ScriptHost } from './sandbox.js';
import { ScriptFloats } from './script-floats.js';
import {
  SCRIPT_CLOSING,
  SCRIPT_LINE,
  SCRIPT_OPENING,
  splitTemplate,
  type Template,
} from './script-syntax.js';

const NOTHING_TO_WRITE = /^\s*(?:$|\/\/|#)/;
const MOST_CALLERS = 3;
const STANDARD_INCLUDE = /kernels-sass[\\/]include[\\/]standard\b/;

interface ScriptProgram {
  readonly code: string[];
  /** The lines that are written out, by their index. */
  readonly templates: Map<number, Template>;
  readonly scriptLines: SourceLine[];
}

function blank(text: string): string {
  return ' '.repeat(text.length);
}

function translate(lines: readonly SourceLine[], problems: Problems): ScriptProgram {
  const program: ScriptProgram = { code: [], templates: new Map(), scriptLines: [] };
  let opening: SourceLine | undefined;
  lines.forEach((line, index) => {
    let code = '';
    if (opening || SCRIPT_OPENING.test(line.text)) {
      code = line.text.replace(SCRIPT_OPENING, blank).replace(SCRIPT_CLOSING, ';');
      opening = SCRIPT_CLOSING.test(line.text) ? undefined : (opening ?? line);
      program.scriptLines.push(line);
    } else if (SCRIPT_LINE.test(line.text)) {
      code = line.text.replace('%', ' ');
      program.scriptLines.push(line);
    } else if (!NOTHING_TO_WRITE.test(line.text)) {
      const template = problems.attempt(line, () => splitTemplate(line.text));
      const values = template?.expressions.map((expression) => `, (${expression})`) ?? [];
      if (template) program.templates.set(index, template);
      code = `__writeLine(${index}${values.join('')});`;
    }
    program.code.push(code);
  });
  if (opening) problems.error(opening, '<SCRIPT> has no </SCRIPT>');
  problems.throwErrors();
  return program;
}

/** A mistake is shown where an idiom of the standard include is called, and not inside that. */
function ownFrames(frames: ScriptFailure['frames'], lines: SourceLine[]): ScriptFailure['frames'] {
  const known = frames.filter(({ line }) => line <= lines.length);
  const own = known.filter(({ line }) => !STANDARD_INCLUDE.test(lines[line - 1]?.file));
  return own.length > 0 ? own : known;
}

function explain(failure: ScriptFailure, lines: SourceLine[], program: ScriptProgram): InputError {
  const [innermost, ...callers] = ownFrames(failure.frames, lines);
  const line = innermost ? lines[innermost.line - 1] : (program.scriptLines[0] ?? lines[0]);
  let span;
  if (innermost) {
    const isText = program.templates.has(innermost.line - 1);
    const start = isText ? line.text.indexOf('${') : innermost.column - 1;
    if (start >= 0) span = { start, end: start + 1 };
  }
  const calls = callers.map((frame) => lines[frame.line - 1]).filter((caller) => caller !== line);
  const notes = [...new Set(calls)]
    .slice(0, MOST_CALLERS)
    .map(({ file, number }) => `called from ${file}:${number}`);
  return new InputError([diagnosticAt(line, { message: failure.message, span, notes })]);
}

function fill(
  { pieces, expressions }: Template,
  values: readonly string[],
  floats: ScriptFloats,
): string {
  const isInstruction = pieces.at(-1)?.includes(';');
  const spell = (at: number): string => {
    if (!isInstruction || expressions[at] === undefined) return values[at] ?? '';
    return floats.spell(values[at] ?? '', expressions[at], pieces[at], pieces[at + 1]);
  };
  return pieces.map((piece, at) => piece + spell(at)).join('');
}

export async function runScripts(
  lines: SourceLine[],
  arch: Arch | undefined,
  variables: Variables,
  problems: Problems,
): Promise<SourceLine[]> {
  const program = translate(lines, problems);
  const origins = new OriginFinder(program.scriptLines);
  const floats = new ScriptFloats(program.scriptLines, variables);
  let budget: OutputBudget;
  let output: SourceLine[] = [];
  const host: ScriptHost = {
    arch,
    defineNames: [...variables.defines.keys()],
    readDefine: (name) => variables.get(name),
    writeLine(index, values) {
      const template = program.templates.get(index);
      if (!template) return;
      const line = lines[index];
      const whole = fill(template, values, floats);
      for (const text of budget.spend(whole, line)) output.push(withText(line, text));
    },
    emit(whole, frames) {
      const [frame] = ownFrames(frames, lines);
      const caller = lines[frame?.line - 1] ?? lines[0];
      for (const text of budget.spend(whole, caller)) {
        output.push(frame === frames[0] ? origins.trace(text, caller) : withText(caller, text));
      }
    },
    log: (message) => problems.add({ severity: 'warning', message: `the script says: ${message}` }),
  };
  const failure = await runSandboxed(program.code.join('\n'), () => {
    [budget, output] = [new OutputBudget(), []];
    return host;
  });
  if (failure) throw explain(failure, lines, program);
  return output;
}
