/**
 * Scripts run in QuickJS, compiled to WebAssembly. It has no files, network, clock or modules: a
 * script can reach nothing but the `ScriptHost`.
 */
import * as releaseBuild from '@jitl/quickjs-wasmfile-release-sync';
import {
  newQuickJSWASMModuleFromVariant,
  newVariant,
  type QuickJSContext,
  type QuickJSHandle,
  type QuickJSSyncVariant,
  type QuickJSWASMModule,
} from 'quickjs-emscripten-core';
import { host as platform } from '../../support/host.js';
import { parseArch, targetOf } from '../../target/arch.js';
import { machineOf } from '../../target/machine.js';
import { LIMITS } from '../limits.js';
import type { VariableValue } from '../variables.js';
import { SCRIPT_LIBRARY } from './script-library.js';

export interface ScriptHost {
  readonly arch?: string;
  readonly defineNames: readonly string[];
  readDefine(name: string): VariableValue | undefined;
  writeLine(index: number, values: readonly string[]): void;
  emit(text: string, frames: ScriptFailure['frames']): void;
  log(message: string): void;
}

export interface ScriptFailure {
  readonly message: string;
  /** Places in the program, from the innermost call outwards. */
  readonly frames: readonly { readonly line: number; readonly column: number }[];
}

const PROGRAM_NAME = 'program';
const FRAME = /\bprogram:(\d+)(?::(\d+))?/g;
const STACK_BYTES = 128 * 1024;
/** QuickJS polls every 10,000 jumps and calls. A script this short is never stopped for time. */
const FREE_POLLS = 20;
const PAGE_BYTES = 65_536;
const INITIAL_PAGES = 256;
const MOST_MESSAGE_CHARACTERS = 500;
const OUT_OF_TIME = `the script ran for more than ${LIMITS.scriptSeconds} seconds`;
const OUT_OF_MEMORY = `the script needs more than ${LIMITS.scriptBytes / 2 ** 20} MB of memory`;

let engine: Promise<QuickJSWASMModule> | undefined;

/** QuickJS's own memory limit misses most allocations under WebAssembly, so the memory is capped. */
async function loadEngine(): Promise<QuickJSWASMModule> {
  const maximum = LIMITS.scriptBytes / PAGE_BYTES;
  const wasmMemory = new WebAssembly.Memory({ initial: INITIAL_PAGES, maximum });
  const variant = releaseBuild.default as unknown as QuickJSSyncVariant;
  const wasmBinary = new Uint8Array(await platform.scriptEngineCode()).buffer;
  return newQuickJSWASMModuleFromVariant(newVariant(variant, { wasmMemory, wasmBinary }));
}

function framesOf(stack: unknown): ScriptFailure['frames'] {
  return [...String(stack).matchAll(FRAME)].map(([, line, column]) => {
    return { line: Number(line), column: Number(column ?? 0) };
  });
}

/** A script can bend the library, so nothing here trusts the shape of a request. */
function serve(host: ScriptHost, request: unknown): unknown {
  const [kind, first, second] = Array.isArray(request) ? request : [];
  switch (kind) {
    case 'start':
      return { arch: host.arch, defineNames: host.defineNames };
    case 'define':
      return host.readDefine(String(first));
    case 'target':
      return targetOf(parseArch(String(first)));
    case 'banks':
      return machineOf(parseArch(String(first))).banks;
    case 'line':
      return host.writeLine(Number(first), Array.isArray(second) ? second.map(String) : []);
    case 'emit':
      return host.emit(String(first), framesOf(second));
    case 'log':
      return host.log(String(first).slice(0, MOST_MESSAGE_CHARACTERS));
    default:
      return undefined;
  }
}

/** Says whether the process has used up a script's time since the call. Waiting costs nothing. */
function startTimer(): () => boolean {
  const deadline = performance.now() + LIMITS.scriptSeconds * 1000;
  const start = platform.processorSeconds();
  return () => {
    // Other threads add to the process's time, but no script has run longer than the clock says.
    if (performance.now() < deadline) return false;
    return platform.processorSeconds() - start > LIMITS.scriptSeconds;
  };
}

function describe(thrown: unknown, timedOut: boolean): ScriptFailure {
  const { name, message = thrown, stack } = Object(thrown) as Partial<Error>;
  const frames = framesOf(stack);
  if (timedOut) return { message: OUT_OF_TIME, frames };
  // With no memory left even for an error object, QuickJS throws null.
  if (thrown === null || thrown === '' || message === 'out of memory') {
    return { message: OUT_OF_MEMORY, frames };
  }
  const kind = name === undefined || name === 'Error' ? '' : `${name}: `;
  return { message: `${kind}${message}`.slice(0, MOST_MESSAGE_CHARACTERS), frames };
}

function run(context: QuickJSContext, code: string, host: ScriptHost): ScriptFailure | undefined {
  const timeIsUp = startTimer();
  // The host's refusal must end the script, even if the script catches it.
  let refusal: unknown;
  context.runtime.setMaxStackSize(STACK_BYTES);
  let polls = 0;
  let timedOut = false;
  context.runtime.setInterruptHandler(() => {
    timedOut ||= ++polls > FREE_POLLS && timeIsUp();
    return timedOut || refusal !== undefined;
  });
  const callHost = context.newFunction('callHost', (request: QuickJSHandle) => {
    try {
      const answer = serve(host, JSON.parse(context.getString(request)));
      return context.newString(JSON.stringify({ answer }));
    } catch (error) {
      refusal ??= error;
      throw error;
    }
  });
  const install = context.unwrapResult(context.evalCode(SCRIPT_LIBRARY, 'library'));
  context.unwrapResult(context.callFunction(install, context.undefined, callHost)).dispose();
  const result = context.evalCode(code, PROGRAM_NAME, { type: 'global', strict: true });
  if (refusal instanceof SyntaxError) return { message: OUT_OF_MEMORY, frames: [] };
  if (refusal !== undefined) throw refusal;
  if (result.error) return describe(context.dump(result.error), timedOut);
  if (context.runtime.hasPendingJob())
    return { message: 'a script cannot use promises', frames: [] };
  for (const handle of [result.value, install, callHost]) handle.dispose();
  return undefined;
}

/** `starved`: the wait ran out on a machine too busy to give the script its time. */
async function attempt(
  code: string,
  host: ScriptHost,
  seconds: number,
): Promise<ScriptFailure | 'starved' | undefined> {
  // An engine in which a script has failed may be in any state, so only a sound one is kept.
  const pending = engine ?? loadEngine();
  engine = undefined;
  const context = (await pending).newContext();
  const timeIsUp = startTimer();
  try {
    // QuickJS does not poll inside its built-in functions, so the platform must stop those.
    const ended = platform.runWithin(seconds, () => run(context, code, host));
    if (!ended) return timeIsUp() ? { message: OUT_OF_TIME, frames: [] } : 'starved';
    if (ended.result) return ended.result;
  } catch (error) {
    if (!(error instanceof RangeError || error instanceof WebAssembly.RuntimeError)) throw error;
    return { message: 'the script nests too deeply or needs too much memory', frames: [] };
  }
  context.dispose();
  engine = pending;
  return undefined;
}

/** Runs a program to its end, with a fresh host for each try. Gives what stopped it, if anything. */
export async function runSandboxed(
  code: string,
  freshHost: () => ScriptHost,
): Promise<ScriptFailure | undefined> {
  for (let seconds = 2 * LIMITS.scriptSeconds; ; seconds *= 2) {
    const outcome = await attempt(code, freshHost(), seconds);
    if (outcome !== 'starved') return outcome;
  }
}
