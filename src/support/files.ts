import * as fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { InputError } from './errors.js';
import { decodeText } from './text.js';

const REASONS: Record<string, string> = {
  ENOENT: 'no such file or folder',
  EACCES: 'permission denied',
  EISDIR: 'it is a folder',
  ENOTDIR: 'part of the path is not a folder',
  ENOSPC: 'the disk is full',
  EROFS: 'the file system is read-only',
};

/** Runs a file operation, and turns the system's refusal into a message that names the path. */
export function withFileErrors<Result>(verb: string, path: string, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === undefined) throw error;
    throw new InputError(`cannot ${verb} ${path}: ${REASONS[code] ?? message}`);
  }
}

export function readBytes(path: string): Uint8Array {
  return withFileErrors('read', path, () => fs.readFileSync(path));
}

export function readText(path: string): string {
  return decodeText(readBytes(path));
}

export function makeFolder(path: string): void {
  withFileErrors('create', path, () => fs.mkdirSync(path, { recursive: true }));
}

/** Replaces a file in one step, so that a failure leaves the old contents whole. */
export function writeFileAtomically(path: string, contents: Uint8Array | string): void {
  withFileErrors('write', path, () => {
    const existing = fs.statSync(path, { throwIfNoEntry: false });
    if (existing && !existing.isFile()) {
      // A device or a pipe cannot be replaced, only written to.
      fs.writeFileSync(path, contents);
      return;
    }
    const target = existing ? fs.realpathSync(path) : path;
    const temporary = join(dirname(target), `.${basename(target)}.${crypto.randomUUID()}.tmp`);
    try {
      fs.writeFileSync(temporary, contents, { mode: existing?.mode });
      fs.renameSync(temporary, target);
    } finally {
      fs.rmSync(temporary, { force: true });
    }
  });
}
