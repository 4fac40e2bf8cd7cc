import { expect, test } from 'vitest';
import { demangle } from '../../src/object/demangle.js';
import { SymbolIndex } from '../../src/object/kernel-choice.js';

const SCALE_FLOAT = '_Z5scaleIfLi4EEvPT_S0_';
const SCALE_DOUBLE = '_Z5scaleIdLi2EEvPT_S0_';
const SUM = '_ZN3geo3sumEPKfPfi';
const HIDDEN = '_ZN12_GLOBAL__N_16hiddenEv';
const SYMBOLS = new SymbolIndex([
  SCALE_FLOAT,
  SCALE_DOUBLE,
  SUM,
  HIDDEN,
  'sgemm_64',
  'sgemm_64_nn',
]);

test.each([
  [SCALE_FLOAT, 'scale<float, 4>(float*, float)'],
  [SUM, 'geo::sum(float const*, float*, int)'],
  ['sgemm_64', 'sgemm_64'],
  ['__nv_static_9__a1b_4_cu__Z1fv', 'f()'],
  ['_Z999', '_Z999'],
])('%s demangles', (symbol, name) => expect(demangle(symbol)).toBe(name));

test('a symbol that stands for gigabytes is left as it is', () => {
  const doublings = Array.from(
    { length: 30 },
    (_, level) => `S${level.toString(36).toUpperCase()}_`,
  );
  const symbol = `_Z1f1AIiiE${doublings.map((earlier) => `S_I${earlier}${earlier}E`).join('')}`;
  expect(demangle(symbol)).toBe(symbol);
  expect(demangle('_Z1fv')).toBe('f()');
});

test.each([
  [SUM, [SUM]],
  ['sgemm_64', ['sgemm_64']],
  ['void scale<float, 4>(float *, float)', [SCALE_FLOAT]],
  ['scale<double,2>', [SCALE_DOUBLE]],
  ['void scale<float, (int)4>(T1 *, T1)', [SCALE_FLOAT]],
  ['scale<float, 9>', []],
  ['scale', [SCALE_FLOAT, SCALE_DOUBLE]],
  ['geo::sum', [SUM]],
  ['sum', [SUM]],
  ['hidden', [HIDDEN]],
  ['sgemm*', ['sgemm_64', 'sgemm_64_nn']],
  ['sgemm_??', ['sgemm_64']],
  ['*<float*', [SCALE_FLOAT]],
  ['_ZN3*', [SUM]],
  ['/_n+$/', ['sgemm_64_nn']],
  ['/^geo::/', [SUM]],
  ['gemm', []],
])('-k %s', (choice, symbols) => expect(SYMBOLS.choose(choice)).toEqual(symbols));

test('a name outside any namespace wins over one inside', () => {
  expect(new SymbolIndex([SUM, '_Z3sumv']).choose('sum')).toEqual(['_Z3sumv']);
});

test('a pattern with many stars does not backtrack', () => {
  expect(new SymbolIndex(['a'.repeat(5000)]).choose(`${'*a'.repeat(30)}*b`)).toEqual([]);
});

test('a broken expression is refused', () => {
  expect(() => SYMBOLS.choose('/(/')).toThrow('is not valid');
});

test('a miss suggests a pattern, or else the closest name', () => {
  expect(SYMBOLS.suggest('gemm')[0]).toBe("-k '*gemm*' would take 2 kernels:");
  expect(SYMBOLS.suggest('sgem_64')[1].trim()).toBe('sgemm_64');
});
