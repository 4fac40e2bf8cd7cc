/** Runs `nvdisasm -b` on bare code. */
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { archNumber, type Arch } from '../../src/target/arch.js';
import { cuda11Tool } from './tools.js';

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

export function nvdisasmBare(
  arch: Arch,
  code: Uint8Array,
  tool: string = cuda11Tool('nvdisasm'),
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
