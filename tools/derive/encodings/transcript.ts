/** What nvdisasm has said of one chip's words, kept on disk so that no word is asked twice. */
import { createHash } from 'node:crypto';
import { appendFileSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { archNumber, type Arch } from '../../../src/target/arch.js';
import { cachePath } from '../../reference/packages.js';
import type { Refusal } from './answer.js';

export interface Reply {
  readonly nextAddress: number;
  readonly text?: string;
  readonly refusal?: Refusal;
}

const NEWLINE = 10;

/** Each line holds a word, the next address, a refusal and a text, parted by tabs. */
export class Transcript {
  private readonly lines = new Map<string, string>();
  private unsaved: string[] = [];

  /** Without a path, it starts empty and is not kept. */
  constructor(private readonly path?: string) {
    if (path === undefined || !existsSync(path)) return;
    const bytes = readFileSync(path);
    for (let start = 0, end; (end = bytes.indexOf(NEWLINE, start)) >= 0; start = end + 1) {
      const tab = bytes.indexOf('\t', start);
      this.lines.set(bytes.toString('latin1', start, tab), bytes.toString('latin1', tab + 1, end));
    }
  }

  has(word: bigint): boolean {
    return this.lines.has(word.toString(16));
  }

  get(word: bigint): Reply | undefined {
    const line = this.lines.get(word.toString(16));
    if (line === undefined) return undefined;
    const [nextAddress, refusal, text] = line.split('\t');
    return {
      nextAddress: Number(nextAddress),
      refusal: (refusal || undefined) as Refusal | undefined,
      text: text || undefined,
    };
  }

  set(word: bigint, { nextAddress, refusal, text }: Reply): void {
    const [key, line] = [word.toString(16), [nextAddress, refusal, text].join('\t')];
    this.lines.set(key, line);
    if (this.path !== undefined) this.unsaved.push(`${key}\t${line}\n`);
  }

  save(): void {
    if (this.path === undefined || this.unsaved.length === 0) return;
    mkdirSync(dirname(this.path), { recursive: true });
    appendFileSync(this.path, this.unsaved.join(''), 'latin1');
    this.unsaved = [];
  }
}

/** The transcript in the cache for this chip and these very builds of nvdisasm. */
export function cachedTranscript(
  arch: Arch,
  tools: readonly string[],
  subject: 'transcripts' | 'life-ranges' = 'transcripts',
): Transcript {
  const hash = createHash('sha256');
  for (const tool of tools) hash.update(readFileSync(tool));
  const name = `${archNumber(arch)}-${hash.digest('hex').slice(0, 12)}`;
  return new Transcript(cachePath('derive', subject, name));
}
