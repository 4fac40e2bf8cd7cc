/** Runs maxas's Perl in maxas's order: all `<CODE>` blocks, then all inline ones. */
import { InputError } from '../../support/errors.js';
import { LIMITS } from '../limits.js';
import type { SourceLine } from '../line.js';
import { diagnosticAt, type Problems } from '../problems.js';
import type { Variables } from '../variables.js';
import { OutputBudget } from './origins.js';
import { findCodeBlocks, findInlineBlocks, replaceBlocks, type PerlBlock } from './perl-blocks.js';
import { PerlProcess, type PerlRequest } from './perl-process.js';

/** Perl is told that each block comes from a file named for its round, at the block's own index. */
const PERL_PLACE = / at round-(\d+) line (\d+)(?:, <STDIN> \w+ \d+)?\.?/g;
const IDENTIFIER = /^[A-Za-z_]\w*$/;
const SCALAR = /\$([A-Za-z_]\w*)/g;
const MOST_NOTES = 5;

function quote(text: string): string {
  return `'${text.replace(/[\\']/g, '\\$&')}'`;
}

class PerlRun {
  readonly perl = new PerlProcess();
  private readonly rounds: (readonly SourceLine[])[] = [];
  private readonly budget = new OutputBudget();

  constructor(private readonly variables: Variables) {}

  private define(): PerlRequest {
    const defines = [...this.variables.defines].filter(([name]) => IDENTIFIER.test(name));
    const assignments = defines.map(([name, value]) => {
      return `our $${name} = ${quote(typeof value === 'boolean' ? (value ? '1' : '') : `${value}`)};`;
    });
    return { code: assignments.join(''), wantsValue: false };
  }

  async expand(lines: SourceLine[], blocks: readonly PerlBlock[]): Promise<SourceLine[]> {
    if (blocks.length === 0) return lines;
    const round = this.rounds.push(lines) - 1;
    const requests = blocks.map(({ start, code, wantsValue }) => {
      for (const [, name] of code.matchAll(SCALAR)) this.variables.get(name);
      return { code: `#line ${start.line + 1} "round-${round}"\n${code}`, wantsValue };
    });
    const setUp = round === 0 ? [this.define()] : [];
    const replies = await this.perl.evaluate([...setUp, ...requests]);
    const outputs = replies.slice(setUp.length).map((reply, index) => {
      if ('value' in reply) return reply.value;
      throw this.explain(reply.error, lines[blocks[index].start.line]);
    });
    return replaceBlocks(lines, blocks, outputs, this.budget);
  }

  /** maxas works out `4x<$size>` in Perl, after all blocks have run. */
  async fetchGlobals(lines: readonly SourceLine[]): Promise<void> {
    const texts = lines.map(({ text }) => text).filter((text) => text.includes('$'));
    const names = [...new Set([...texts.join('\n').matchAll(SCALAR)].map(([, name]) => name))];
    const requests = names.map((name) => ({ code: `our $${name} // die`, wantsValue: true }));
    const replies = await this.perl.evaluate(requests);
    replies.forEach((reply, index) => {
      if ('value' in reply) this.variables.setFromPerl(names[index], reply.value);
    });
  }

  /** Names the user's own files and lines in a message of Perl's. */
  translate(message: string): string {
    return message.replace(PERL_PLACE, (place, round: string, number: string) => {
      const line = this.rounds[Number(round)]?.[Number(number) - 1];
      return line ? ` at ${line.file}:${line.number}` : place;
    });
  }

  private explain(error: string, blockStart: SourceLine): InputError {
    const [first, ...rest] = error.trim().split('\n');
    const [place] = first.matchAll(PERL_PLACE);
    const line = (place && this.rounds[Number(place[1])]?.[Number(place[2]) - 1]) ?? blockStart;
    const message = `Perl: ${first.replace(PERL_PLACE, '')}`;
    const notes = rest.slice(0, MOST_NOTES).map((note) => this.translate(note));
    return new InputError([diagnosticAt(line, { message, notes })]);
  }
}

export async function runPerl(
  source: SourceLine[],
  variables: Variables,
  problems: Problems,
): Promise<SourceLine[]> {
  const run = new PerlRun(variables);
  let lines = source;
  try {
    for (let round = 0; ; round++) {
      const blocks = findCodeBlocks(lines, problems);
      problems.throwErrors();
      if (blocks.length === 0) break;
      if (round === LIMITS.perlRounds) {
        const message = `<CODE> blocks still write <CODE> blocks after ${round} rounds`;
        throw new InputError([diagnosticAt(lines[blocks[0].start.line], { message })]);
      }
      lines = await run.expand(lines, blocks);
    }
    lines = await run.expand(lines, findInlineBlocks(lines));
    await run.fetchGlobals(lines);
  } finally {
    await run.perl.close();
  }
  for (const text of run.translate(run.perl.printed).split('\n')) {
    if (text !== '') problems.add({ severity: 'warning', message: `Perl says: ${text}` });
  }
  return lines;
}
