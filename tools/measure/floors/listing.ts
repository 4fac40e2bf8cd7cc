/**
 * Reads code with none of our tables: the text is nvdisasm's, and the control fields are the raw bits.
 * nvdisasm takes as long to start as to print 30,000 instructions, so many functions share a run.
 */
import { spawnSync } from 'node:child_process';
import { cuda13Tool } from '../../reference/conda.js';
import { withTemporaryFile } from '../../reference/nvdisasm.js';
import { cuda11Tool } from '../../reference/tools.js';
import type { Code } from './code.js';
import { exitsOf, type Exits } from './flow.js';
import {
  chipNumber,
  holdsInstruction,
  HORIZON,
  layoutOf,
  VOLTA_CONTROL_BIT,
  type ControlFields,
} from './layouts.js';
import { parseStatement, withDescriptor, type Statement } from './operands.js';

export interface Line {
  readonly offset: number;
  readonly statement: Statement;
  readonly control: ControlFields;
  readonly exits: Exits;
}

export interface Listing {
  readonly code: Code;
  /** Without the padding at the end. */
  readonly lines: readonly Line[];
  /** Whether the padding opens with a branch to itself. */
  readonly endsInLoop: boolean;
  /** The lines whose control code nvdisasm refuses. */
  readonly illegal: readonly Line[];
}

const BATCH_BYTES = 4 << 20;
const LINE = /\/\*([\da-f]+)\*\/ +([^;\n]*)/g;
const ERROR_ADDRESS = /at address (0x[\da-f]+)/g;
/** Stands for a word that nvdisasm prints nothing for. No dependence is followed past it. */
export const UNREADABLE = 'KILL.UNREADABLE';

function runNvdisasm(
  chip: string,
  bytes: Buffer,
): { stdout: string; stderr: string; status: number | null } {
  const number = chipNumber(chip);
  const tool = number >= 75 ? cuda13Tool('nvdisasm') : cuda11Tool('nvdisasm');
  const target = `SM${number}${number >= 90 ? 'a' : ''}`;
  return withTemporaryFile(bytes, (path) => {
    const args = ['-b', target, '--no-dataflow', '--no-vliw', path];
    return spawnSync(tool, args, { encoding: 'latin1', maxBuffer: 1 << 29 });
  });
}

/** A stall of 1, no scoreboards and no reuse flags, which every form allows. */
const PLAIN_CONTROL = 0x7f1;

/** One refused word empties the whole listing, so such words are read again with a plain control code. */
function disassemble(
  chip: string,
  bytes: Buffer,
): { texts: Map<number, string>; refused: Set<number> } {
  let run = runNvdisasm(chip, bytes);
  const refused = new Set([...run.stderr.matchAll(ERROR_ADDRESS)].map(([, at]) => Number(at)));
  if (refused.size > 0 && layoutOf(chip).name === 'volta') {
    const mended = Buffer.from(bytes);
    for (const address of refused) {
      const at = address + (VOLTA_CONTROL_BIT >> 3);
      mended.writeUIntLE((PLAIN_CONTROL << 1) | (mended[at] & 1), at, 3);
    }
    run = runNvdisasm(chip, mended);
  }
  if (run.status !== 0)
    throw new Error(`nvdisasm refuses code for ${chip}: ${run.stderr.slice(0, 500)}`);
  const texts = new Map<number, string>();
  for (const [, address, text] of run.stdout.matchAll(LINE)) {
    texts.set(parseInt(address, 16), text.replaceAll('.reuse', '').trimEnd());
  }
  return { texts, refused };
}

/** On Ampere and Ada nvdisasm does not print the descriptor of a global access. This is its byte. */
const DESCRIPTOR_BYTE: Readonly<Record<string, number>> = {
  LDG: 4,
  LD: 4,
  STG: 8,
  ST: 8,
  RED: 8,
  ATOM: 8,
  ATOMG: 8,
  LDGSTS: 8,
};

function withHiddenOperands(
  statement: Statement,
  chip: number,
  code: Code,
  offset: number,
): Statement {
  const byte = DESCRIPTOR_BYTE[statement.base];
  if (chip < 80 || chip > 89 || byte === undefined || statement.neverRuns) return statement;
  if (!/R\d+\.64/.test(statement.text) || /UR\d|CAS/.test(statement.text)) return statement;
  return withDescriptor(statement, code.bytes[offset + byte] & 63);
}

function* readBatch(chip: string, batch: readonly Code[]): Generator<Listing> {
  const [layout, number] = [layoutOf(chip), chipNumber(chip)];
  const { texts, refused } = disassemble(chip, Buffer.concat(batch.map(({ bytes }) => bytes)));
  const parsed = new Map<string, Statement>();
  let start = 0;
  for (const code of batch) {
    const offsets: number[] = [];
    const indexes = new Map<number, number>();
    for (let offset = 0; offset < code.bytes.length; offset += layout.instructionBytes) {
      indexes.set(start + offset, offsets.length);
      if (holdsInstruction(layout, offset)) offsets.push(offset);
    }
    const statements = offsets.map((offset) => {
      const text = texts.get(start + offset) || UNREADABLE;
      const statement = parsed.get(text) ?? parseStatement(text, number);
      parsed.set(text, statement);
      return withHiddenOperands(statement, number, code, offset);
    });
    const exits = exitsOf(statements, (address) =>
      code.isExcerpt ? undefined : indexes.get(address),
    );
    const last = code.isExcerpt
      ? offsets.length - 1
      : statements.findLastIndex(({ base }) => base !== 'NOP');
    const endsInLoop = exits[last]?.jumps[0] === last;
    const lines = offsets.slice(0, endsInLoop ? last : last + 1).map((offset, index) => ({
      offset,
      statement: statements[index],
      control: layout.control(code.bytes, offset),
      exits: exits[index],
    }));
    yield {
      code,
      lines,
      endsInLoop,
      illegal: lines.filter(({ offset }) => refused.has(start + offset)),
    };
    start += code.bytes.length;
  }
}

export function* readCode(chip: string, codes: Iterable<Code>): Generator<Listing> {
  let [batch, bytes]: [Code[], number] = [[], 0];
  for (const code of codes) {
    batch.push(code);
    bytes += code.bytes.length;
    if (bytes < BATCH_BYTES) continue;
    yield* readBatch(chip, batch);
    [batch, bytes] = [[], 0];
  }
  if (batch.length > 0) yield* readBatch(chip, batch);
}

/** A stall that leaves the wait to the hardware has no length, and counts as one cycle. */
export function stallsOf({ lines }: Listing): number {
  return lines.reduce((sum, { control }) => sum + (control.stall < HORIZON ? control.stall : 1), 0);
}
