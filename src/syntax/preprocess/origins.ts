/**
 * A script returns text with no record of where each line came from. But a generated instruction
 * is nearly always spelled out in the script, around the parts that vary. So its origin is taken to
 * be the script's line that shares the most words with it, among those that hold its opcode.
 */
import { InputError } from '../../support/errors.js';
import { LIMITS } from '../limits.js';
import { withText, type SourceLine } from '../line.js';
import { diagnosticAt } from '../problems.js';

const MOST_CANDIDATES = 200;
const WORDS = /\w+/g;
const OPCODE = /^\s*(?:\S+:\S+\s+)?(?:@\S+\s+)?(\w+)/;
const COMMENT = /^\s*(?:#|\/\/)/;

interface OriginCandidate {
  readonly line: SourceLine;
  readonly words: ReadonlySet<string>;
}

function addTo(
  index: Map<string, OriginCandidate[]>,
  key: string,
  candidate: OriginCandidate,
): void {
  const candidates = index.get(key);
  if (!candidates) index.set(key, [candidate]);
  else if (candidates.length < MOST_CANDIDATES) candidates.push(candidate);
}

/** Scripts mostly write their lines in order, so a line at or soon after the last one is likeliest. */
function remoteness(line: SourceLine, near: SourceLine): number {
  if (line.file !== near.file) return Infinity;
  const ahead = line.number - near.number;
  return ahead >= 0 ? ahead : 1 - 2 * ahead;
}

export class OriginFinder {
  private readonly byText = new Map<string, OriginCandidate[]>();
  private readonly byWord = new Map<string, OriginCandidate[]>();

  constructor(scriptLines: readonly SourceLine[]) {
    for (const line of scriptLines) {
      if (COMMENT.test(line.text)) continue;
      const candidate = { line, words: new Set(line.text.match(WORDS)) };
      addTo(this.byText, line.text.trim(), candidate);
      for (const word of candidate.words) addTo(this.byWord, word, candidate);
    }
  }

  /** The line with its origin: that which is closest to `near` of equally good ones, or else `near`. */
  trace(text: string, near: SourceLine): SourceLine {
    const opcode = OPCODE.exec(text)?.[1];
    if (opcode === undefined) return withText(near, text);
    const candidates = this.byText.get(text.trim()) ?? this.byWord.get(opcode) ?? [];
    if (candidates.length <= 1) return withText(candidates[0]?.line ?? near, text);
    const words = text.match(WORDS) ?? [];
    let best = near;
    let bestScore = -1;
    for (const { line, words: known } of candidates) {
      const score = words.reduce((sum, word) => sum + Number(known.has(word)), 0);
      if (
        score > bestScore ||
        (score === bestScore && remoteness(line, near) < remoteness(best, near))
      ) {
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
