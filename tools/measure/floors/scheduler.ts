/** The side that is judged: the passes and the shipped kernels of this checkout, or of another. */
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { PassThrough } from 'node:stream';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { Chalk } from 'chalk';
import { memorySource } from '../../../src/object/byte-source.js';
import type * as Read from '../../../src/object/cubin/read.js';
import type * as Program from '../../../src/cli/program.js';
import type * as Terminals from '../../../src/cli/terminal.js';
import type * as Decode from '../../../src/ir/decode.js';
import type * as Replace from '../../../src/ir/replace.js';
import type * as Strip from '../../../src/apps/opt/strip.js';
import type * as Pipeline from '../../../src/passes/pipeline.js';
import { groupBy } from '../../../src/support/group.js';
import { functionsOf, type Code } from './code.js';

export const THIS_CHECKOUT = fileURLToPath(new URL('../../..', import.meta.url));

function load<Module>(checkout: string, path: string): Promise<Module> {
  return import(pathToFileURL(resolve(checkout, path)).href) as Promise<Module>;
}

/** The same functions, read back from cubins in which their control codes were stripped and computed again. */
export async function recompute(
  originals: readonly Code[],
  checkout = THIS_CHECKOUT,
): Promise<Code[]> {
  const { readCubin } = await load<typeof Read>(checkout, 'src/object/cubin/read.ts');
  const { decodeKernel } = await load<typeof Decode>(checkout, 'src/ir/decode.ts');
  const { replaceKernels } = await load<typeof Replace>(checkout, 'src/ir/replace.ts');
  const { stripSchedule } = await load<typeof Strip>(checkout, 'src/apps/opt/strip.ts');
  const { runPasses } = await load<typeof Pipeline>(checkout, 'src/passes/pipeline.ts');
  return [...groupBy(originals, ({ file }) => file)].flatMap(([file, codes]) => {
    const names = new Set(codes.map(({ name }) => name));
    const cubin = readCubin(readFileSync(file));
    const kernels = [...new Set([...cubin.kernels, ...cubin.functions])]
      .filter(({ name }) => names.has(name))
      .map((stored) => runPasses(stripSchedule(decodeKernel(cubin, stored))));
    if (kernels.length !== names.size) throw new Error(`not every function of ${file} was found`);
    const written = functionsOf(memorySource(file, replaceKernels(cubin, kernels)));
    return written.filter(({ name }) => names.has(name));
  });
}

async function runCommand(checkout: string, args: string[]): Promise<void> {
  const { runCommandLine } = await load<typeof Program>(checkout, 'src/cli/program.ts');
  const { Terminal } = await load<typeof Terminals>(checkout, 'src/cli/terminal.ts');
  const channel = { stream: new PassThrough({ encoding: 'utf8' }), paint: new Chalk({ level: 0 }) };
  const status = await runCommandLine(args, new Terminal(channel, channel));
  if (status !== 0) throw new Error(`warpas ${args.join(' ')} failed: ${channel.stream.read()}`);
}

/** The starter kernel and an SGEMM, as the commands build them. */
export async function shippedCode(chip: string, checkout = THIS_CHECKOUT): Promise<Code[]> {
  const folder = mkdtempSync(join(tmpdir(), 'warpas-'));
  const [source, starter, gemm] = ['starter.sass', 'starter.cubin', 'gemm.cubin'].map((name) =>
    join(folder, name),
  );
  try {
    await runCommand(checkout, ['init', source, '--arch', chip]);
    await runCommand(checkout, ['asm', source, '-o', starter]);
    await runCommand(checkout, [
      'gemm',
      '--arch',
      chip,
      '--size',
      '4096x4096x4096',
      '--no-run',
      '-o',
      gemm,
    ]);
    return [starter, gemm].flatMap((path) => functionsOf(memorySource(path, readFileSync(path))));
  } finally {
    rmSync(folder, { recursive: true });
  }
}
