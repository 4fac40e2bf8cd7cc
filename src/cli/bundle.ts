/**
 * The bundled command, and V8's bytecode for it. Compiling the source anew would take longer than
 * a small job does, so the build saves the bytecode of what such jobs run. It fits only the Node
 * that made it. Any other finds no file, or V8 turns it down, and the source is compiled as usual.
 */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';
import type { main } from './main.js';

export interface Bundle {
  readonly main: typeof main;
  readonly usesBytecode: boolean;
  /** Saves the bytecode of every function that has run so far. */
  saveBytecode(): void;
}

/** `require` must resolve from the folder. */
export function loadBundle(folder: string, require: NodeJS.Require): Bundle {
  const filename = join(folder, 'command.cjs');
  const bytecode = join(
    folder,
    `command-${process.version}-${process.platform}-${process.arch}.v8`,
  );
  const cachedData = existsSync(bytecode) ? readFileSync(bytecode) : undefined;
  // The build leaves only ASCII in it, and decoding UTF-8 takes four times as long.
  const script = new Script(readFileSync(filename, 'latin1'), { filename, cachedData });
  const module = { exports: {} as Pick<Bundle, 'main'> };
  script.runInThisContext()(module, require, filename);
  return {
    main: module.exports.main,
    usesBytecode: script.cachedDataRejected === false,
    saveBytecode: () => writeFileSync(bytecode, script.createCachedData()),
  };
}
