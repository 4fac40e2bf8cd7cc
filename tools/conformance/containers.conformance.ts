import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { fileSource } from '../../src/object/byte-source.js';
import { readContainer } from '../../src/object/container.js';
import { readCubin } from '../../src/object/cubin/read.js';
import { functionNamesIn } from '../../src/object/fatbin/function-names.js';
import { prepareToUnpack, unpackEntry } from '../../src/object/fatbin/unpack.js';
import { SymbolIndex } from '../../src/object/kernel-choice.js';
import { formatOperation } from '../../src/encoding/format.js';
import { takeInventory } from '../../src/api/load-inventory.js';
import { kernelsOf, onlyKernel, openInput } from '../../src/api/load.js';
import { scratch, warpas } from '../../test/support/cli.js';
import { libraryCubins, libraryPath } from '../reference/libraries.js';
import { compilePtx, compileWithNvcc, cuda11Tool, runCuda11 } from '../reference/tools.js';

const SOURCE = fileURLToPath(new URL('containers.cu', import.meta.url));
const SCALE = '_Z5scaleIfLi4EEvPT_S0_';
const run = (program, ...args) => execFileSync(program, args, { encoding: 'utf8', stdio: 'pipe' });
const gencode = (...chips) => chips.map((chip) => `-gencode=arch=compute_${chip},code=sm_${chip}`);
const json = async (...args) => JSON.parse((await warpas(...args, '--json')).stdout);

async function cubinsOf(file) {
  const { entries } = await takeInventory(file);
  return entries.filter(({ format }) => format === 'cubin');
}

async function codeOf(file, options = {}) {
  const { module } = onlyKernel(await openInput(file, { kernel: SCALE, ...options }));
  return Buffer.from(module.cubin().kernels.find(({ name }) => name === SCALE).code);
}

function packWithCuda13(output, images, mode) {
  const specs = images.map(([chip, path]) => `--image3=kind=elf,sm=${chip},file=${path}`);
  run(
    'fatbinary',
    '--64',
    `--create=${output}`,
    '--compress-all',
    `--compress-mode=${mode}`,
    ...specs,
  );
}

describe('cuBLAS', () => {
  test('every cubin has the name and the bytes that cuobjdump gives it', async () => {
    const ours = await cubinsOf(libraryPath('cublas'));
    const theirs = libraryCubins('cublas');
    const folder = join(theirs[0], '..');
    expect(ours.map(({ name }) => join(folder, name)).sort()).toEqual(theirs);
    const differing = ours.filter((entry) => {
      return !readFileSync(join(folder, entry.name)).equals(entry.contents());
    });
    expect(differing.map(({ name }) => name)).toEqual([]);
  });

  test('the PTX is what cuobjdump lists', async () => {
    const { entries } = await takeInventory(libraryPath('cublas'));
    const { stdout } = runCuda11('cuobjdump', ['-lptx', libraryPath('cublas')]);
    const ours = entries.filter(({ format }) => format === 'ptx').map(({ name }) => name);
    expect(ours).toEqual(stdout.match(/\S+\.ptx/g));
  });

  test('the names found without unpacking are those of the whole cubin', () => {
    const { entries } = readContainer(fileSource(libraryPath('cublas')));
    const sample = entries.filter(({ format }, index) => format === 'cubin' && index % 7 === 0);
    expect(sample.length).toBeGreaterThan(100);
    for (const entry of sample) {
      const names = readCubin(unpackEntry(entry)).functions.map(({ name }) => name);
      expect(new Set(functionNamesIn(entry, 'entry'))).toEqual(new Set(names));
    }
  });

  test.each([
    ['c++filt', () => 'c++filt'],
    ['cu++filt', () => cuda11Tool('cu++filt')],
  ])('-k finds a kernel by the name that %s gives it', async (_, program) => {
    const { entries } = await takeInventory(libraryPath('cublas'), { arch: 'sm_86' });
    const kernels = entries.flatMap((entry) => entry.kernels());
    const symbols = [...new Set(kernels.map(({ name }) => name))];
    const names = run(program(), ...symbols.filter((_, index) => index % 5 === 0))
      .trim()
      .split('\n');
    expect(names.length).toBeGreaterThan(300);
    const missed = names.filter((name, index) => {
      const neighbours = new SymbolIndex(symbols.slice(5 * index, 5 * index + 5));
      return !neighbours.choose(name).includes(symbols[5 * index]);
    });
    expect(missed).toEqual([]);
  });
});

describe("nvcc 13's output", () => {
  const cubin = () => compileWithNvcc(SOURCE, 'sm_75');
  const object = () => compileWithNvcc(SOURCE, 'sm_75', ['-c', '-Xcompiler=-fPIC']);

  test.each([
    ['none', 'none'],
    ['speed', 'lz4'],
    ['size', 'zstd'],
  ])('a fatbin packed for %s gives back its cubins', async (mode, compression) => {
    const path = scratch().file('a.fatbin');
    const [large] = libraryCubins('cublas', 'sm_86').filter(
      (each) => readFileSync(each).length > 1e6,
    );
    packWithCuda13(
      path,
      [
        [75, cubin()],
        [86, large],
      ],
      mode,
    );
    const { entries } = readContainer(fileSource(path));
    await prepareToUnpack(entries);
    expect(entries.map((entry) => entry.compression)).toEqual([compression, compression]);
    for (const [index, original] of [cubin(), large].map((each) => readFileSync(each)).entries()) {
      expect(original.equals(unpackEntry(entries[index]))).toBe(true);
      const names = readCubin(original).functions.map(({ name }) => name);
      expect(new Set(functionNamesIn(entries[index], 'entry'))).toEqual(new Set(names));
    }
  });

  test('the same code is found in every kind of host file', async () => {
    const { file } = scratch();
    copyFileSync(object(), file('a file with a long name.o'));
    const plain = file('main.c', 'int main(void) { return 0; }');
    const link = ['-Wl,--unresolved-symbols=ignore-all', file('a file with a long name.o')];
    run('gcc', '-c', plain, '-o', file('main.o'));
    run('ar', 'rcs', file('a.a'), file('main.o'), file('a file with a long name.o'));
    run('gcc', '-shared', ...link, '-o', file('a.so'));
    run('gcc', '-s', plain, ...link, '-o', file('a.out'));
    run('objcopy', '--rename-section=.nv_fatbin=.data.mine', file('a.so'), file('renamed.so'));
    for (const format of ['pe-x86-64', 'pe-bigobj-x86-64', 'pe-i386', 'elf32-i386']) {
      run('objcopy', '-O', format, '-j', '.nv_fatbin', '--strip-all', object(), file(format));
    }
    run('ar', 'rcs', file('a.lib'), file('pe-x86-64'));
    run('ld', '-mi386pep', '--shared', '-s', '-e0', file('pe-x86-64'), '-o', file('a.dll'));

    const names = readdirSync(file('.')).filter((name) => !name.startsWith('main'));
    const expected = await codeOf(cubin());
    expect(names).toHaveLength(11);
    for (const name of names)
      expect({ name, code: await codeOf(file(name)) }).toEqual({ name, code: expected });
    expect((await warpas('list', file('main.o'))).stderr).toContain('holds no CUDA code');
  });

  test('relocatable code is found, with its device functions', async () => {
    const { kernels } = await json('list', compileWithNvcc(SOURCE, 'sm_86', ['-c', '-rdc=true']));
    expect(kernels.filter(({ isKernel }) => !isKernel).map(({ demangled }) => demangled)).toEqual([
      'twice(float)',
    ]);
  });

  test('each chip and variant is listed, extracted and opened', async () => {
    const path = compileWithNvcc(SOURCE, 'sm_75', ['-fatbin', ...gencode('90a', '100f', '120')]);
    const { file } = scratch();
    const { kernels } = await json('list', path, '-k', 'scale<float, 4>');
    expect(kernels.map(({ arch }) => arch).sort()).toEqual([
      'sm_100f',
      'sm_120',
      'sm_75',
      'sm_90a',
    ]);
    expect(kernels.map(({ parameters }) => parameters)).toEqual([2, 2, 2, 2]);

    const [extracted] = (await json('extract', path, '-o', file('out'), '--arch', '12.0')).files;
    expect(readCubin(readFileSync(extracted.path)).chip).toBe('sm_120');
    expect((await openInput(extracted.path)).parts[0].arch).toBe('sm_120');
    expect((await openInput(path)).warnings).toEqual([]);
    expect((await openInput(path, { arch: 'sm_90' })).parts[0].arch).toBe('sm_90a');
  });

  test('the advice for a file with only PTX works', async () => {
    const path = compileWithNvcc(SOURCE, 'compute_75', ['-fatbin']);
    const { folder, file } = scratch();
    const error = await openInput(path).catch((caught) => caught);
    const [, command] = /`ptxas (.*)`/.exec(error.diagnostics[0].notes[1]);
    await warpas('extract', path, '-o', folder);
    execFileSync('ptxas', command.split(' '), { cwd: folder });
    expect(await codeOf(file('out.cubin'))).toEqual(await codeOf(cubin()));
  });

  test('CUDA C is compiled, with its defines and includes', async () => {
    const { file } = scratch();
    mkdirSync(file('inc'));
    file('inc/size.h', '#define SIZE (4 * COUNT)');
    const body = '__shared__ char s[SIZE]; s[*p] = 1; __syncthreads(); *p = s[threadIdx.x];';
    const path = file('my kernel.cu', `#include "size.h"\n__global__ void k(int *p) { ${body} }`);
    const { kernels } = await json('list', path, '--arch=8.6', '-DCOUNT=64', '-I', file('inc'));
    expect(kernels).toMatchObject([{ demangled: 'k(int*)', arch: 'sm_86', sharedBytes: 256 }]);
    expect(await warpas('list', path)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('size.h'),
    });
  });

  test.each(['a$(exit 1)', 'a`exit 1`', 'a"b', 'a,b', 'a\\b'])(
    "a path with %s in it does not reach nvcc's shell",
    async (odd) => {
      const { file } = scratch();
      for (const folder of [odd, `${odd} inc`]) mkdirSync(file(folder));
      file(`${odd}/beside.h`, '#define NAME found');
      file(`${odd} inc/apart.h`, '#define TYPE int');
      const text = '#include "beside.h"\n#include "apart.h"\n__global__ void NAME(TYPE *p) {}';
      const { kernels } = await json(
        'list',
        file(`${odd}/${odd}.cu`, text),
        '-I',
        file(`${odd} inc`),
      );
      expect(kernels).toMatchObject([{ demangled: 'found(int*)' }]);
    },
  );
});

describe.each(['sm_35', 'sm_50', 'sm_61', 'sm_70', 'sm_86'])('listings for %s', (arch) => {
  const ptx = () => readFileSync(compileWithNvcc(SOURCE, 'sm_75', ['-ptx']), 'utf8');
  const cubin = () => compilePtx(ptx(), arch);

  /** Labels become positions, since each reader names them in its own way. */
  async function read(file, withControl) {
    return [...kernelsOf(await openInput(file))].map((loaded) => {
      const { name, instructions, labels } = loaded.decode();
      const lines = instructions.map(({ operation, control }) => {
        const operands = operation.operands.map((operand) => {
          return operand.kind === 'label'
            ? { kind: 'name', name: `@${labels.get(operand.name)}` }
            : operand;
        });
        return [formatOperation({ ...operation, operands }, 'nvdisasm'), withControl && control];
      });
      // nvdisasm -plr leaves out the padding.
      return { name, lines: lines.slice(0, lines.findLastIndex(([text]) => text !== 'NOP') + 1) };
    });
  }

  test.each([
    ['cuobjdump', ['-sass'], true],
    ['nvdisasm', ['-hex'], true],
    ['nvdisasm', [], false],
    // nvdisasm crashes on the life ranges of this Kepler code, and prints nothing.
    ...(arch === 'sm_35' ? [] : [['nvdisasm', ['-c', '-plr'], false]]),
  ])('%s %j gives the kernels of the cubin', async (tool, flags, withControl) => {
    const bytes = Buffer.from(runCuda11(tool, [...flags, cubin()]).stdout);
    const expected = await read(cubin(), withControl);
    expect(expected).toHaveLength(4);
    expect(await read({ name: 'listing', bytes }, withControl)).toEqual(expected);
  });
});
