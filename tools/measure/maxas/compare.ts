/**
 * Assembles every .sass file of a folder with maxas.pl and with `warpas maxas`, into the same
 * template from ptxas, and compares what nvdisasm shows, apart from order and register numbers.
 * The names that maxas gives a fixed register must have the same one.
 *
 *   npx tsx tools/measure/maxas/compare.ts MAXAS_CHECKOUT FOLDER [--switches] [--only TEXT]
 */
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { parseArgs } from 'node:util';
import { runMaxas } from '../../../src/apps/maxas/run.js';
import { WarpasError } from '../../../src/support/errors.js';
import { cachedFolder } from '../../reference/packages.js';
import { compilePtx, runCuda11 } from '../../reference/tools.js';
import { buildsIn, type Build } from './builds.js';
import { maxasIn, type Maxas } from './checkout.js';
import { fixedNameFaults } from './fixed-names.js';

const KERNEL = 'kernel_under_test';
const PARAMETER_WORDS = 160;
const MOST_SHOWN = 6;

function makeTemplate(): string {
  const parameters = Array.from({ length: PARAMETER_WORDS }, (_, index) => `.param .u32 p${index}`);
  const ptx = `.version 7.8\n.target sm_50\n.address_size 64
    .visible .entry ${KERNEL}(${parameters.join(', ')}) { ret; }`;
  return compilePtx(ptx, 'sm_50');
}

function argumentsOf({ file, defines }: Build, template: string, output: string): string[] {
  const values = Object.entries(defines).flatMap(([name, value]) => [`-D${name}`, value]);
  return ['-i', '-w', '-k', KERNEL, ...values, file, template, output];
}

function digestOf(folder: string): string {
  const hash = createHash('sha256');
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    if (entry.isFile()) hash.update(readFileSync(join(folder, entry.name)));
  }
  return hash.digest('hex');
}

/** The cubin that maxas makes, or nothing if it refuses the source. */
function referenceCubin(
  maxas: Maxas,
  build: Build,
  template: string,
  sources: string,
): string | undefined {
  const key = createHash('sha256')
    .update(JSON.stringify([sources, build]))
    .digest('hex');
  const folder = cachedFolder(join('maxas', key), (partial) => {
    const args = argumentsOf(build, template, join(partial, 'out.cubin'));
    spawnSync('perl', ['-I', maxas.library, maxas.script, ...args]);
  });
  const path = join(folder, 'out.cubin');
  return existsSync(path) ? path : undefined;
}

/** How often each instruction occurs, with registers, reuse flags and jump targets left out. */
function census(cubin: string): Map<string, number> {
  const { stdout, stderr, status } = runCuda11('nvdisasm', ['-c', cubin]);
  const counts = new Map<string, number>();
  if (status !== 0 || stderr !== '') counts.set(`nvdisasm: ${stderr.trim()}`, 1);
  for (const [, line] of stdout.matchAll(
    /^\s*\/\*[\da-f]{4,}\*\/[\s{]*(.*?)\s*(?:\(\*.*)?[;}]\s*$/gm,
  )) {
    const text = line
      .replace(/\s+SLOT \d$/, '')
      .replaceAll('.reuse', '')
      .replace(/\bR\d+/g, 'R')
      .replace(/`\(.*\)/, 'LABEL');
    if (text !== 'NOP') counts.set(text, (counts.get(text) ?? 0) + 1);
  }
  return counts;
}

function differences(theirs: Map<string, number>, ours: Map<string, number>): string[] {
  return [...new Set([...theirs.keys(), ...ours.keys()])].flatMap((text) => {
    const [expected = 0, actual = 0] = [theirs.get(text), ours.get(text)];
    return expected === actual ? [] : [`maxas has ${expected}, warpas ${actual} of: ${text}`];
  });
}

async function faultsOf(
  build: Build,
  template: string,
  reference: string,
  output: string,
): Promise<string[]> {
  try {
    await runMaxas(argumentsOf(build, template, output));
  } catch (error) {
    if (error instanceof WarpasError) return error.message.split('\n');
    throw error;
  }
  return differences(census(reference), census(output));
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { switches: { type: 'boolean', default: false }, only: { type: 'string', default: '' } },
});
const [checkout, folder] = positionals;
if (folder === undefined) throw new Error('usage: compare.ts MAXAS_CHECKOUT FOLDER [--switches]');

const maxas = maxasIn(checkout);
const template = makeTemplate();
const sources = digestOf(folder);
const scratch = mkdtempSync(join(tmpdir(), 'warpas-maxas-'));
const totals = { same: 0, different: 0, refusedByMaxas: 0 };
const comparedFiles = new Set<string>();
for (const build of buildsIn(folder, values.switches)) {
  const title = `${basename(build.file)} ${JSON.stringify(build.defines)}`;
  if (!title.includes(values.only)) continue;
  const reference = referenceCubin(maxas, build, template, sources);
  if (reference === undefined) {
    totals.refusedByMaxas++;
    console.log(`maxas refuses ${title}`);
    continue;
  }
  const faults = await faultsOf(build, template, reference, join(scratch, 'out.cubin'));
  if (faults.length === 0) faults.push(...(await fixedNameFaults(maxas, build, template, KERNEL)));
  comparedFiles.add(build.file);
  totals[faults.length === 0 ? 'same' : 'different']++;
  console.log(`${faults.length === 0 ? 'same' : 'DIFFERENT'} ${title}`);
  for (const fault of faults.slice(0, MOST_SHOWN)) console.log(`    ${fault}`);
}
rmSync(scratch, { recursive: true });
console.log({ files: comparedFiles.size, ...totals });
process.exitCode = totals.different === 0 && totals.same > 0 ? 0 : 1;
