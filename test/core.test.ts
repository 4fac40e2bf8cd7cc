import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import * as library from '../src/index.js';
import { packageText } from '../src/support/package-files.js';
import { bundleCore, DOUBLING, DOUBLING_OPTIONS, installCore } from './support/core.js';

const folder = mkdtempSync(join(tmpdir(), 'warpas-core-'));
let bundle;
let core;

beforeAll(async () => {
  await installCore(folder);
  bundle = await bundleCore(folder);
  // Only what a browser has too: no Buffer, process or require.
  const globals = { TextEncoder, TextDecoder, URL, atob, performance, structuredClone };
  core = runInNewContext(`${bundle.script}; warpas`, globals);
});

afterAll(() => rmSync(folder, { recursive: true }));

describe('warpas/core', () => {
  it('bundles for a browser with nothing left to import', () => {
    expect(bundle.imports).toEqual([]);
    expect(bundle.warnings).toEqual([]);
    expect(bundle.script).not.toMatch(/["'`]node:/);
  });

  it('exports what the library does', () => {
    expect(Object.keys(core).sort()).toEqual(Object.keys(library).sort());
  });

  it("gives the library's bytes and text", async () => {
    const { bytes } = await library.assemble(DOUBLING, DOUBLING_OPTIONS);
    expect([...(await core.assemble(DOUBLING, DOUBLING_OPTIONS)).bytes]).toEqual([...bytes]);
    expect(await core.disassemble(bytes)).toBe(await library.disassemble(bytes));
    expect(await core.check(DOUBLING, DOUBLING_OPTIONS)).toHaveLength(0);
  });

  it('has the shipped includes', async () => {
    const source = packageText('kernels-sass/sgemm64.sass');
    const [figures] = await core.analyze(source);
    expect(figures.loops[0].ffma).toBe(512);
  });

  it('picks a kernel by its C++ name', async () => {
    const [{ name }] = await core.analyze('.arch sm_86\n.kernel _ZN3geo1fEv\nEXIT;', {
      kernel: 'geo::f',
    });
    expect(name).toBe('_ZN3geo1fEv');
  });

  it.each([
    ['Perl', () => core.assemble('<CODE>\n1\n</CODE>', { allowPerl: true })],
    ['CUDA C', () => core.analyze('__global__ void f() {}')],
    ['a GPU', () => core.run('.arch sm_50\nEXIT;', { backend: 'cuda', arguments: [] })],
  ])('says that it lacks %s', async (what, job) => {
    const error = await job().catch((each) => each);
    expect(error).toBeInstanceOf(core.MissingError);
    expect(error.message).toContain(what);
  });

  it('runs a kernel when Node imports it', () => {
    const program = `import { bufferArgument, run } from 'warpas/core';
      const [source, options] = JSON.parse(process.argv[1]);
      const data = Float32Array.of(5);
      const launch = { grid: [1, 1, 1], block: [1, 1, 1], arguments: [bufferArgument(data)] };
      const { backend } = await run(source, { ...options, ...launch });
      console.log(backend, data[0]);`;
    const args = [
      '--input-type=module',
      '-e',
      program,
      JSON.stringify([DOUBLING, DOUBLING_OPTIONS]),
    ];
    expect(execFileSync(process.execPath, args, { cwd: folder, encoding: 'utf8' })).toBe(
      'sim 40\n',
    );
  });
});
