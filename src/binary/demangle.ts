import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
// The package's entry point imports its .wasm file, which only a bundler can do; so we link it.
// @ts-expect-error The package declares types for that entry point only.
import * as bindings from 'gecko-profiler-demangle/index_bg.js';

/** The part of the WebAssembly global that we use; Node 20's type definitions leave it out. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: { __wbindgen_start(): void } };
};

const WASM_FILE = 'gecko-profiler-demangle/index_bg.wasm';

/** Substitutions let a symbol expand exponentially, and no compiler writes one this long. */
const LONGEST_SYMBOL = 16 << 10;

let isStarted = false;

function start(): void {
  const bytes = readFileSync(createRequire(import.meta.url).resolve(WASM_FILE));
  const imports = { './index_bg.js': bindings };
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(bytes), imports);
  bindings.__wbg_set_wasm(exports);
  exports.__wbindgen_start();
  isStarted = true;
}

/** `geo::scale<float, 4>(float*, float)` for a C++ symbol, with no return type; else the symbol. */
export function demangle(symbol: string): string {
  if (!symbol.startsWith('_Z') || symbol.length > LONGEST_SYMBOL) return symbol;
  if (!isStarted) start();
  return bindings.demangle_any(symbol);
}
