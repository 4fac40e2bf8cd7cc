/** Runs `nvdisasm -b` on bare code. */
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { archNumber, targetOf, type Arch } from '../../src/target/arch.js';
import { cuda13Tool } from './conda.js';
import { cuda11Tool, needsNewerNvdisasm, newerNvdisasm } from './tools.js';

export interface BareListing {
  readonly succeeded: boolean;
  /** Each instruction's text by address, without the closing ` ;`. Empty after any error. */
  readonly texts: ReadonlyMap<number, string>;
  readonly errors: string;
}

const LINE = /\/\*([\da-f]+)\*\/ +([^;\n]*)/g;

/** Gives `use` the path of a file with these bytes, for the length of the call. */
export function withTemporaryFile<Result>(
  bytes: Uint8Array,
  use: (path: string) => Result,
): Result {
  const folder = fs.mkdtempSync(join(tmpdir(), 'warpas-'));
  try {
    fs.writeFileSync(join(folder, 'input'), bytes);
    return use(join(folder, 'input'));
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
}

/** Whether CUDA 11.8 and 12.4 know nothing of the chip. */
export function needsCuda13(arch: Arch): boolean {
  return arch === 'sm_88' || targetOf(arch).encodings === 'blackwell';
}

/** The nvdisasm that judges the chip's code, then any that judges what that one prints no line for. */
export function nvdisasmsFor(arch: Arch): string[] {
  if (needsCuda13(arch)) return [cuda13Tool('nvdisasm')];
  return [cuda11Tool('nvdisasm'), ...(needsNewerNvdisasm(arch) ? [newerNvdisasm()] : [])];
}

export function nvdisasmBare(
  arch: Arch,
  code: Uint8Array,
  tool: string = nvdisasmsFor(arch)[0],
): BareListing {
  const { status, stdout, stderr } = withTemporaryFile(code, (path) => {
    const args = ['-b', `SM${archNumber(arch)}`, '--no-dataflow', '--no-vliw', path];
    return spawnSync(tool, args, { encoding: 'latin1', maxBuffer: 1 << 29 });
  });
  const texts = new Map<number, string>();
  for (const [, address, text] of stdout.matchAll(LINE))
    texts.set(parseInt(address, 16), text.trimEnd());
  return { succeeded: status === 0, texts, errors: stderr };
}
