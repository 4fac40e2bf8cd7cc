import { concatBytes, indexOfBytes } from '../support/bytes.js';
import { host } from '../support/host.js';
// The package's entry point imports its .wasm file, which only a bundler can do; so we link it.
// @ts-expect-error The package declares types for that entry point only.
import * as bindings from 'gecko-profiler-demangle/index_bg.js';

interface Demangler {
  readonly memory: WebAssembly.Memory;
  __wbindgen_start(): void;
}

/** The module's memory section: one memory, with a starting number of 64 KiB pages and no limit. */
const UNLIMITED_MEMORY = Uint8Array.of(5, 3, 1, 0);
const LIMITED_MEMORY = Uint8Array.of(5, 4, 1, 1);
const SPARE_PAGES = 8;
const LONGEST_SYMBOL = 16 << 10;

let compiled: WebAssembly.Module | undefined;
let running: Demangler | undefined;

/**
 * A symbol may refer back to its own parts, so 300 characters can stand for a gigabyte. The
 * demangler has no limit of its own; a limit on its memory makes it give up on those.
 */
function withMemoryLimit(module: Uint8Array): Uint8Array {
  const section = indexOfBytes(module, UNLIMITED_MEMORY);
  const end = section + UNLIMITED_MEMORY.length + 1;
  const pages = module[end - 1];
  const limited = [LIMITED_MEMORY, Uint8Array.of(pages, pages + SPARE_PAGES)];
  return concatBytes([module.subarray(0, section), ...limited, module.subarray(end)]);
}

function start(): Demangler {
  compiled ??= new WebAssembly.Module(withMemoryLimit(host.demanglerCode()));
  const { exports } = new WebAssembly.Instance<Demangler>(compiled, { './index_bg.js': bindings });
  bindings.__wbg_set_wasm(exports);
  exports.__wbindgen_start();
  return exports;
}

/** With `-rdc`, a static function's symbol follows the length and the name of its module. */
function withoutModule(symbol: string): string {
  const prefix = /^__nv_static_(\d+)_/.exec(symbol);
  return prefix ? symbol.slice(prefix[0].length + Number(prefix[1]) + 1) : symbol;
}

/** `geo::scale<float, 4>(float*, float)` for a C++ symbol, with no return type; else the symbol. */
export function demangle(symbol: string): string {
  const mangled = withoutModule(symbol);
  if (!mangled.startsWith('_Z') || mangled.length > LONGEST_SYMBOL) return symbol;
  running ??= start();
  try {
    const name: string = bindings.demangle_any(mangled);
    // What it cannot read, it gives back without the underscore.
    return name === mangled.slice(1) ? symbol : name;
  } catch {
    // Out of memory, and past use. Growing makes the bindings drop their view of the old memory.
    running.memory.grow(0);
    running = undefined;
    return symbol;
  }
}
