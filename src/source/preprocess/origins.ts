/**
 * A script returns text with no record of where each line came from. But a generated instruction
 * is nearly always spelled out in the script, around the parts that vary. So its origin is taken to
 * be the script's line that shares the most words with it, among those that hold its opcode.
 */
import { LIMITS } from '../limits.js';
import { withText, type SourceLine } from '../line.js';
import { InputError } from '../../support/errors.js';
import { diagnosticAt } from '../problems.js';

const MOST_CANDIDATES = 200;
const WORDS = /\w+/g;
const OPCODE = /^\s*(?:\S+:\S+\s+)?(?:@\S+\s+)?(\w+)/;
const COMMENT = /^\s*(?:#|\/\/)/;

interface Candidate {
  readonly line: SourceLine;
  readonly words: ReadonlySet<string>;
}

export class OriginFinder {
  private readonly byWord = new Map<string, Candidate[]>();

  constructor(scriptLines: readonly SourceLine[]) {
    for (const line of scriptLines) {
      if (COMMENT.test(line.text)) continue;
      const candidate = { line, words: new Set(line.text.match(WORDS)) };
      for (const word of candidate.words) {
        const candidates = this.byWord.get(word);
        if (!candidates) this.byWord.set(word, [candidate]);
        else if (candidates.length < MOST_CANDIDATES) candidates.push(candidate);
      }
    }
  }

  /** The line with its origin. Of equally good ones it takes the first from `near` on. */
  trace(text: string, near: SourceLine): SourceLine {
    const candidates = this.byWord.get(OPCODE.exec(text)?.[1] ?? '') ?? [];
    if (candidates.length <= 1) return withText(candidates[0]?.line ?? near, text);
    const words = text.match(WORDS) ?? [];
    const whole = text.trim();
    let best = near;
    let bestScore = -1;
    for (const { line, words: known } of candidates) {
      let score = line.text.includes(whole) ? 1 : 0;
      for (const word of words) if (known.has(word)) score++;
      const closer = line.file === near.file && line.number >= near.number;
      const wasCloser = best.file === near.file && best.number >= near.number;
      if (score > bestScore || (score === bestScore && closer && !wasCloser)) {
        [best, bestScore] = [line, score];
      }
    }
    return withText(best, text);
  }
}

/** Stops a script that writes without end. */
export class OutputBudget {
  private lines = 0;
  private characters = 0;

  /** Splits what a script wrote into lines. */
  spend(text: string, writer: SourceLine): string[] {
    this.characters += text.length;
    const lines = text.split(/\r?\n/, LIMITS.generatedLines + 1);
    this.lines += lines.length;
    if (this.lines <= LIMITS.generatedLines && this.characters <= LIMITS.generatedCharacters) {
      return lines;
    }
    const count = LIMITS.generatedLines.toLocaleString('en-US');
    const megabytes = LIMITS.generatedCharacters / 2 ** 20;
    const message = `the script wrote more than ${count} lines or ${megabytes} MB`;
    throw new InputError([diagnosticAt(writer, { message })]);
  }
}
