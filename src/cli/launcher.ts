#!/usr/bin/env node
/** The package's `bin`. It is built as CommonJS, which Node starts sooner than a module. */
import { setFlagsFromString } from 'node:v8';
import { loadBundle } from './bundle.js';

/** These pass through much code a few hundred times, and are done. */
const BRIEF_COMMANDS = ['asm', 'maxas'];
/** Node 20's engine. Others count differently, and complain of a flag that they do not know. */
const TUNED_V8 = '11.3.';
/** Bytes of bytecode that a function runs between looks by the optimiser: 15 times V8's own. */
const PATIENT_BUDGET = 1_000_000;

const args = process.argv.slice(2);
const { main } = loadBundle(__dirname, require);
// V8 would spend more on optimising such code than the whole job takes. This comes after loading,
// since saved bytecode, Node's own too, is refused once a flag has changed.
if (BRIEF_COMMANDS.includes(args[0]) && process.versions.v8.startsWith(TUNED_V8)) {
  setFlagsFromString(`--interrupt-budget=${PATIENT_BUDGET}`);
}
void main(args);
