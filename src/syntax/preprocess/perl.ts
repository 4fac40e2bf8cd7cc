/** Runs maxas's Perl in maxas's order: all `<CODE>` blocks, then all inline ones. */
import { InputError } from '../../support/errors.js';
import type { Perl, PerlRequest } from '../../support/host-types.js';
import { LIMITS } from '../limits.js';
import type { SourceLine } from '../line.js';
import { diagnosticAt, type Problems } from '../problems.js';
import type { Variables } from '../variables.js';
import { OutputBudget } from './origins.js';
import { findCodeBlocks, findInlineBlocks, replaceBlocks, type PerlBlock } from './perl-blocks.js';
import { findPerlExpressions, replaceExpressions, scalarsIn } from './perl-expressions.js';

/** Perl is told that each block comes from a file named for its round, at the block's own index. */
const PERL_PLACE = / at round-(\d+) line (\d+)(?:, <STDIN> \w+ \d+)?\.?/g;
const IDENTIFIER = /^[A-Za-z_]\w*$/;
const MOST_NOTES = 5;

function quote(text: string): string {
  return `'${text.replace(/[\\']/g, '\\$&')}'`;
}

class PerlRun {
  private readonly rounds: (readonly SourceLine[])[] = [];
  private readonly budget = new OutputBudget();

  constructor(
    private readonly perl: Perl,
    private readonly variables: Variables,
  ) {}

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
      return this.request(round, start.line, code, wantsValue);
    });
    const setUp = round === 0 ? [this.define()] : [];
    const replies = await this.perl.evaluate([...setUp, ...requests]);
    const outputs = replies.slice(setUp.length).map((reply, index) => {
      if ('value' in reply) return reply.value;
      throw this.explain(reply.error, lines[blocks[index].start.line]);
    });
    return replaceBlocks(lines, blocks, outputs, this.budget);
  }

  /** maxas works out `4x<$size>` in Perl, after all blocks have run. A failure there gives 0. */
  async settleExpressions(
    lines: SourceLine[],
    problems: Problems,
    asMaxas?: boolean,
  ): Promise<SourceLine[]> {
    const expressions = findPerlExpressions(lines);
    const round = this.rounds.push(lines) - 1;
    const requests = [...expressions].map(([, { line, code }]) => this.request(round, line, code));
    const replies = await this.perl.evaluate(requests);
    const values = new Map<string, string>();
    [...expressions].forEach(([text, { line }], index) => {
      const reply = replies[index];
      if ('value' in reply) return void values.set(text, reply.value);
      if (this.perl.hasStopped) throw this.explain(reply.error, lines[line]);
      if (!asMaxas) return undefined;
      problems.warn(lines[line], `Perl cannot work out \`${text}\`, so it is 0, as in maxas`);
      return void values.set(text, '0');
    });
    return replaceExpressions(lines, values);
  }

  private request(
    round: number,
    line: number,
    code: string,
    wantsValue: boolean = true,
  ): PerlRequest {
    for (const name of scalarsIn(code)) this.variables.get(name);
    return { code: `#line ${line + 1} "round-${round}"\n${code}`, wantsValue };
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
  perl: Perl,
  source: SourceLine[],
  variables: Variables,
  problems: Problems,
  asMaxas?: boolean,
): Promise<SourceLine[]> {
  const run = new PerlRun(perl, variables);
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
    lines = await run.settleExpressions(lines, problems, asMaxas);
  } finally {
    await perl.close();
  }
  for (const text of run.translate(perl.printed).split('\n')) {
    if (text !== '') problems.add({ severity: 'warning', message: `Perl says: ${text}` });
  }
  return lines;
}
