/**
 * Checks that cubins survive `disasm` then `asm` byte for byte, with no `.raw`:
 *
 *     npx tsx tools/measure/cubins/round-trip.ts [--every N] [--arch CHIP] [--under BYTES] [--no-check]
 *         LIBRARY|FOLDER|CUBIN…
 *
 * A folder may also hold CuAssembler's `.cuasm` files. Each must give the code of the cubin beside it.
 */
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { readCubin } from '../../../src/object/cubin/read.js';
import { readText } from '../../../src/host/files.js';
import { allCubins, isLibrary } from '../../reference/libraries.js';
import { reassemble, roundTrip } from './edits.js';

const { values: options, positionals } = parseArgs({
  options: {
    every: { type: 'string', default: '1' },
    arch: { type: 'string' },
    under: { type: 'string', default: 'Infinity' },
    'no-check': { type: 'boolean' },
  },
  allowPositionals: true,
});

function filesOf(name: string): string[] {
  if (isLibrary(name)) return allCubins(name, options.arch);
  return statSync(name).isDirectory()
    ? readdirSync(name)
        .sort()
        .map((each) => join(name, each))
    : [name];
}

function fail(path: string, cause: string): void {
  console.log(`${path}: ${cause}`);
  process.exitCode = 1;
}

async function compareCuasm(path: string): Promise<void> {
  const beside = path.replace(/\.cuasm$/, '.cubin');
  if (!existsSync(beside)) return;
  const [ours, theirs] = [await reassemble(readText(path)), readFileSync(beside)].map((each) =>
    readCubin(each),
  );
  const differing = theirs.functions.filter(({ code }, index) => {
    return Buffer.compare(code, ours.functions[index]?.code ?? Buffer.of()) !== 0;
  });
  const whole =
    Buffer.compare(ours.elf.bytes, theirs.elf.bytes) === 0 ? 'the same file' : 'the same code';
  if (differing.length > 0)
    fail(path, `other code in ${differing.map(({ name }) => name).join(', ')}`);
  else console.log(`${path}: ${whole}, ${theirs.functions.length} functions`);
}

const totals: Record<
  string,
  { cubins: number; identical: number; instructions: number; raw: number }
> = {};

async function tryCubin(path: string): Promise<void> {
  const bytes = readFileSync(path);
  const total = (totals[readCubin(bytes).chip] ??= {
    cubins: 0,
    identical: 0,
    instructions: 0,
    raw: 0,
  });
  total.cubins++;
  const { identical, instructions, undecoded } = await roundTrip(bytes, !options['no-check']);
  total.identical += Number(identical);
  total.instructions += instructions;
  total.raw += undecoded;
  if (!identical) fail(path, 'other bytes');
  if (undecoded > 0) fail(path, `${undecoded} .raw`);
}

const paths = positionals
  .flatMap(filesOf)
  .filter((path) => /\.(cubin|cuasm)$/.test(path) && statSync(path).size < Number(options.under));
for (const path of paths.filter((_, index) => index % Number(options.every) === 0)) {
  const attempt = path.endsWith('.cuasm') ? compareCuasm(path) : tryCubin(path);
  await attempt.catch((error: Error) => fail(path, error.message.split('\n')[0]));
}
console.table(totals);
