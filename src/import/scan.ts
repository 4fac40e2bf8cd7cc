/**
 * Reads the text of `cuobjdump -sass` and `nvdisasm` into functions and lines, whole or as a
 * pasted fragment. Whatever is neither an instruction nor a known heading is passed over.
 */
import { isSameChip } from '../target/arch.js';
import type { SourceLocation } from '../support/errors.js';

export interface ListedInstruction {
  readonly address: number;
  /** With its annotations, and without the `;` or the braces of a dual-issued pair. */
  readonly text: string;
  /**
   * The 64-bit words printed from this line up to the next instruction, in hexadecimal: its own,
   * and before Volta perhaps the next bundle's control word.
   */
  readonly words: string[];
  readonly location: SourceLocation;
}

export interface ScannedFunction {
  readonly name: string;
  readonly chip?: string;
  /** Functions with the same number came from one cubin. */
  readonly module: number;
  /** The word above the first instruction. */
  readonly leadingWord?: string;
  readonly instructions: ListedInstruction[];
  /** The index of the instruction after each label. */
  readonly labels: Map<string, number>;
  readonly facts: FunctionFacts;
}

/** What only nvdisasm prints. */
export interface FunctionFacts {
  isEntry?: boolean;
  registers?: number;
  barriers?: number;
  sharedBytes?: number;
}

const ADDRESS = /^\/\*([\da-f]{4,8})\*\//i;
const WORD = /\/\*\s*0x([\da-f]{16})\s*\*\//gi;
const INSTRUCTION_LINE = /^[ \t]*\/\*[\da-f]{4,8}\*\/[ \t]*(\{[ \t]*)?[@A-Z]/im;
/** What only our own source has; there, an address in a comment is only a comment. */
const SOURCE_LINE = /^[ \t]*(\.kernel\s|\.arch\s|#[ \t]*Kernel:)/m;

export function isListing(text: string): boolean {
  return INSTRUCTION_LINE.test(text) && !SOURCE_LINE.test(text);
}

function occurrences(text: string, character: string): number {
  return text.split(character).length - 1;
}

/** `{ FFMA …;` opens a dual-issued pair and `… }` closes it, but `DEPBAR {1}` keeps its braces. */
function instructionText(rest: string): string {
  const [code] = rest.split(/\/[*/]/, 1);
  let text = code.replaceAll(';', ' ').trim().replace(/^\{/, '');
  if (text.endsWith('}') && occurrences(text, '}') > occurrences(text, '{'))
    text = text.slice(0, -1);
  return text.trim();
}

class Scanner {
  readonly functions: ScannedFunction[] = [];
  private chip?: string;
  private module = 0;
  private facts = new Map<string, FunctionFacts>();
  /** What has been seen of the function whose first instruction is still to come. */
  private heading: { name?: string; word?: string; labels: string[] } = { labels: [] };
  private current?: ScannedFunction;
  private section = '';

  constructor(private readonly file: string) {}

  scanLine(text: string, line: number): void {
    const trimmed = text.trim();
    const address = ADDRESS.exec(trimmed);
    const rest = address ? instructionText(trimmed.slice(address[0].length)) : trimmed;
    if (address && /^([@a-z]|\.raw\s)/i.test(rest)) {
      const column = text.indexOf(rest, text.indexOf('*/')) + 1;
      const location = { file: this.file, line, column, length: rest.length, text };
      this.addInstruction({ address: parseInt(address[1], 16), text: rest, words: [], location });
    } else {
      this.scanHeading(rest);
    }
    for (const [, word] of trimmed.matchAll(WORD)) {
      if (this.current) this.current.instructions.at(-1)?.words.push(word);
      else this.heading.word = word;
    }
  }

  private factsOf(name: string): FunctionFacts {
    const facts = this.facts.get(name) ?? {};
    this.facts.set(name, facts);
    return facts;
  }

  private endFunction(nextName?: string): void {
    this.current = undefined;
    this.heading = { name: nextName, labels: [] };
  }

  private addInstruction(instruction: ListedInstruction): void {
    const previous = this.current?.instructions.at(-1);
    if (previous && instruction.address <= previous.address) {
      // Addresses that start again with no heading between belong to another function.
      this.endFunction();
      this.heading.word = previous.words.at(1);
    }
    this.current ??= this.openFunction();
    this.current.instructions.push(instruction);
  }

  private openFunction(): ScannedFunction {
    const { chip, module, heading, functions } = this;
    const name = heading.name ?? `fragment${functions.length === 0 ? '' : functions.length + 1}`;
    const opened: ScannedFunction = {
      name,
      chip,
      module,
      leadingWord: heading.word,
      instructions: [],
      labels: new Map(heading.labels.map((label) => [label, 0])),
      facts: this.factsOf(name),
    };
    functions.push(opened);
    return opened;
  }

  private openModule(chip: string): void {
    this.chip = chip;
    this.module++;
    this.facts = new Map();
  }

  private scanHeading(line: string): void {
    const [, chip] = /^(?:code\s+for|arch\s+=|\.target)\s+(sm_\d+[af]?)\b/.exec(line) ?? [];
    const [, name] = /^Function\s*:\s*(\S+)/.exec(line) ?? [];
    const [, label] = /^([\w.$]+):(?:\s|$)/.exec(line) ?? [];
    if (chip !== undefined) {
      this.endFunction();
      this.openModule(chip);
    } else if (name !== undefined) {
      this.endFunction(name);
    } else if (label !== undefined) {
      if (this.current) this.current.labels.set(label, this.current.instructions.length);
      else this.heading.labels.push(label);
    } else if (line.startsWith('.')) {
      this.scanDirective(line);
    }
  }

  private scanDirective(line: string): void {
    const [directive, operand = ''] = line.split(/[\s,]+/, 2);
    const [, kind, owner] = /^\.(text|nv\.shared)\.(.+)/.exec(this.section) ?? [];
    if (directive === '.section') {
      this.section = operand;
      this.endFunction(/^\.text\.(.+)/.exec(operand)?.[1]);
    } else if (directive === '.headerflags') {
      // cuobjdump repeats this in each function, without the `a` that its own heading had.
      const [, number] = /\bEF_CUDA_SM(\d+)/.exec(line) ?? [];
      const isNews = number !== undefined && !isSameChip(`sm_${number}`, this.chip ?? '');
      if (isNews) this.openModule(`sm_${number}${line.includes('ACCELERATORS') ? 'a' : ''}`);
    } else if (kind === 'nv.shared' && directive === '.zero' && /^\d{1,9}$/.test(operand)) {
      const facts = this.factsOf(owner);
      facts.sharedBytes = (facts.sharedBytes ?? 0) + Number(operand);
    } else if (kind === 'text') {
      const facts = this.factsOf(owner);
      const [, registers] = /SHI_REGISTERS=(\d{1,3})\b/.exec(line) ?? [];
      const [, barriers] = /SHF_BARRIERS=(\d{1,2})\b/.exec(line) ?? [];
      if (registers !== undefined) facts.registers = Number(registers);
      if (barriers !== undefined) facts.barriers = Number(barriers);
      if (directive === '.type' && operand === owner) facts.isEntry ??= false;
      if (operand === owner && line.includes('STO_CUDA_ENTRY')) facts.isEntry = true;
    }
  }
}

export function scanListing(text: string, file: string): ScannedFunction[] {
  const scanner = new Scanner(file);
  text.split('\n').forEach((line, index) => scanner.scanLine(line, index + 1));
  return scanner.functions;
}
