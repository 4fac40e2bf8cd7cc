import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { assemble } from '../../src/api/assemble.js';
import { simulatorDevice } from '../../src/sim/device.js';
import { bufferArgument, scalarArgument } from '../../src/sim/launch/launch.js';
import { packageFile } from '../../src/support/package-files.js';
import { expandSource } from '../../src/syntax/read.js';
import { allArchs } from '../../src/target/arch.js';
import { CASES, operandPairs, sourceOf, THREADS } from './idiom-cases.js';

const PAIRS = operandPairs();
const groupOf = (index, size) => PAIRS.slice(index - (index % size), index - (index % size) + size);

/** `assemble` runs the checker, and throws at a hazard. */
async function run(source, arch, blocks, threads, args) {
  const { bytes: cubin, kernels, warnings } = await assemble(source, { arch });
  expect(warnings).toEqual([]);
  const shape = { grid: [blocks, 1, 1], block: [threads, 1, 1] };
  simulatorDevice().run({ cubin, kernel: kernels[0].name, ...shape, arguments: args });
}

async function mistakesOf(source, arch, steps) {
  const results = new Uint32Array(PAIRS.length * steps.length);
  await run(source, arch, PAIRS.length / THREADS, THREADS, [
    bufferArgument(Uint32Array.from(PAIRS.flat())),
    bufferArgument(results),
    scalarArgument('i32', 7),
  ]);
  const mistakes = PAIRS.flatMap(([a, b], index) => {
    const groups = { warp: groupOf(index, 32), block: groupOf(index, THREADS) };
    return steps.flatMap(([code, host], at) => {
      const [found, wanted] = [results[index * steps.length + at], host(a, b, groups)];
      return wanted === undefined || found === wanted >>> 0 ? [] : [{ code, a, b, found, wanted }];
    });
  });
  return mistakes.slice(0, 3);
}

const CHIPS = ['sm_35', 'sm_50', 'sm_70', 'sm_75', 'sm_86', 'sm_90', 'sm_100', 'sm_120'];

describe.each(CHIPS)('on %s', (arch) => {
  test.each(Object.entries(CASES))("%s gives the host's results", async (_, steps) => {
    expect(await mistakesOf(sourceOf(steps), arch, steps)).toEqual([]);
  });

  test('the threads of the test of reconvergence do part', async () => {
    const apart = sourceOf(CASES.CONTROL.slice(0, 2)).replaceAll('std.reconverge', '((f) => f())');
    expect(await mistakesOf(apart, arch, CASES.CONTROL.slice(0, 2))).not.toEqual([]);
  });
});

test('where arithmetic cannot read constants, they are loaded first', async () => {
  const steps = [...CASES.ARITHMETIC, ...CASES.MEMORY];
  const source = `% const record = __target();
    % record.features.constantOperands = false;
    % __target = () => record;
    ${sourceOf(steps)}`;
  const { text } = await expandSource(source, { arch: 'sm_90' });
  const readers = text.match(/^\s*\w+(?= .*(?:seven|pairs\[|results\[|blockDimX).*;)/gm);
  expect(new Set(readers)).toEqual(new Set(['LDC']));
  expect(await mistakesOf(source, 'sm_90', steps)).toEqual([]);
});

test.each(allArchs())('the example gives the means of its rows on %s', async (arch) => {
  const [rows, columns] = [3, 301];
  const matrix = Uint32Array.from({ length: rows * columns }, (_, at) => (at * at * 31) % 100_003);
  const means = new Uint32Array(rows);
  const source = readFileSync(packageFile('docs/examples/row-means.sass'), 'utf8');
  const args = [bufferArgument(matrix), bufferArgument(means), scalarArgument('u32', columns)];
  await run(source, arch, rows, 128, args);
  const sumOf = (row) => matrix.slice(row * columns, (row + 1) * columns).reduce((x, y) => x + y);
  expect(means).toEqual(means.map((_, row) => Math.floor(sumOf(row) / columns)));
});

test.each([
  ["std.add('r', 'r', 'missing')", /missing/],
  ["std.add('r', 'r', 2 ** 32)", /not a 32-bit integer/],
  ["std.load('r', 'R4')", /call std.start/],
  ["std.start(), std.load('r', 'R4', { size: 8 })", /but not size/],
  ["std.reduceWarp('r', 'r', 'sum')", /one of add.f32/],
  ["std.reduceBlock('r', 'r', 'add.f32', { thread: 'r', threads: 48, scratch: 0 })", /not 48/],
])('the mistake in %s is shown at the call', async (code, message) => {
  const source = `<INCLUDE file="standard.sass"/>\n.kernel k\n.reg r\n% ${code};\nEXIT;`;
  const error = await assemble(source, { arch: 'sm_86', file: 'mine.sass' }).catch((each) => each);
  expect(error.diagnostics[0]).toMatchObject({
    message: expect.stringMatching(message),
    location: { file: 'mine.sass', line: 4 },
  });
});

test("a source that includes the GEMM's chips.sass keeps its names, and may take any other", async () => {
  const source = `<INCLUDE file="${packageFile('kernels-sass/gemm/chips.sass')}"/>
    <INCLUDE file="standard.sass"/>
    <INCLUDE file="standard.sass"/>
    % const std = 1, target = 2, spell = 3, xor = 4, constant = 5;
    % assert(chip === AMPERE && TURING.hasUniformRegisters && !MAXWELL.hasTwoBanks);
    % add('R0', 'R1', std);
    % emit(KEPLER.subtract('R0', 'R1', 'R2'), withDescriptor(0x40)().at(-1));`;
  expect((await expandSource(source, { arch: 'sm_80' })).text).toBe(
    'IADD3 R0, R1, 1, RZ;\nISUB R0, R1, R2;\nULDC.64 memory, c[0x0][0x40];\n',
  );
});
