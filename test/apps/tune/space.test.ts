import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { prune } from '../../../src/apps/tune/space/prune.js';
import { readSpace } from '../../../src/apps/tune/space/space.js';
import { differenceIn, trialAt } from '../../../src/apps/tune/space/trial.js';

function spaceOf(text, options = {}) {
  return readSpace(`${text}\nsource 'k.sass'`, { file: 'k.tune', arch: 'sm_86', ...options });
}

function pointsOf(text, options?) {
  const points = [];
  const funnel = prune(spaceOf(text, options), (point) => points.push(point));
  return { points, funnel };
}

const valuesOf = (expression) => pointsOf(`param a in ${expression}`).points.map(({ a }) => a);

describe('ranges', () => {
  test.each([
    ['range(3)', [0, 1, 2]],
    ['range(9, 0, -4)', [9, 5, 1]],
    ['powers(3, 24)', [3, 6, 12, 24]],
    ['divisors(36)', [1, 2, 3, 4, 6, 9, 12, 18, 36]],
    ["['a', true,\n  // a comment\n  0x10\n]", ['a', true, 16]],
    ['sm >= 80 ? range(2) : 7', [0, 1]],
    ['device.threadsPerSm', [1536]],
    ['occupancy(256, 128, 0)', [2]],
    ['sum(4, i => sum(i, j => j + 1))', [10]],
  ])('%s', (expression, values) => {
    expect(valuesOf(expression)).toEqual(values);
  });

  test('may depend on a parameter that is declared later', () => {
    const { points } = pointsOf('param b in range(half)\nlet half = a / 2\nparam a in [2, 4]');
    expect(points).toEqual([
      { a: 2, b: 0 },
      { a: 4, b: 0 },
      { a: 4, b: 1 },
    ]);
  });

  test('-D fixes a parameter or a value', () => {
    const text = 'let n = 2\nparam a in range(n)\nparam b in [1, 2]';
    const { points } = pointsOf(text, { defines: { n: '1', b: 'wide' } });
    expect(points).toEqual([{ a: 0, b: 'wide' }]);
  });
});

describe('pruning', () => {
  test("reads a tab in a constraint's name as a space", () => {
    const { funnel } = pointsOf('param a in range(4)\nrequire\tnot\tzero\t: a > 0');
    expect(funnel.stages).toMatchObject([{ constraint: 'not zero', passed: 3 }]);
  });

  test('tests each constraint as soon as its inputs are known, wherever it is written', () => {
    const { funnel } = pointsOf(`param a in range(100)
param b in range(100)
param c in range(100)
require late: a + b + c == 3
let double = 2 * a
require early: double < 4
require b < 10`);
    expect(funnel).toEqual({
      points: 1_000_000,
      exact: true,
      survivors: 7,
      stages: [
        { constraint: 'early', after: 'a', tested: 100, passed: 2, remaining: 20_000 },
        { constraint: 'b < 10', after: 'b', tested: 200, passed: 20, remaining: 2000 },
        { constraint: 'late', after: 'c', tested: 2000, passed: 7, remaining: 7 },
      ],
    });
  });

  test('never evaluates a range for a rejected point, and says that the total is an estimate', () => {
    const { points, funnel } = pointsOf(
      'param a in range(4)\nrequire a > 0\nparam b in range(6 / a)',
    );
    expect([points.length, funnel.exact]).toEqual([6 + 3 + 2, false]);
  });

  test('keeps the points that testing every one would', () => {
    const name = fc.constantFrom('a', 'b', 'c', 'product');
    const rule = fc.tuple(name, name, fc.integer({ min: 2, max: 4 }));
    fc.assert(
      fc.property(fc.array(rule, { maxLength: 4 }), (rules) => {
        const constraints = rules.map(
          ([x, y, m], at) => `require rule${at}: (${x} + ${y}) % ${m} != 1`,
        );
        const ranges = ['param a in range(5)', 'param b in range(a, 6)', 'param c in range(b)'];
        const expected = [];
        for (let a = 0; a < 5; a++) {
          for (let b = a; b < 6; b++) {
            for (let c = 0; c < b; c++) {
              const values = { a, b, c, product: a * b };
              if (rules.every(([x, y, m]) => (values[x] + values[y]) % m !== 1))
                expected.push({ a, b, c });
            }
          }
        }
        const { points, funnel } = pointsOf(
          [...ranges, 'let product = a * b', ...constraints].join('\n'),
        );
        expect([points, funnel.survivors]).toEqual([expected, expected.length]);
      }),
    );
  });
});

describe('mistakes', () => {
  test.each([
    ['parm b in [1]', '2:1: a statement must start with a keyword'],
    ['param b = [1]', '2:1: cannot read this `param` statement'],
    ['let b = 1 +', '2:12: cannot read the expression'],
    ['let b = 1 2', '2:10: this follows the end'],
    ['let b =\n\n  2 * c', '4:7: `c` is not declared'],
    ['let a = 1', '2:1: line 1 already gives `a`'],
    ['let b = c\nlet c = b', '3:1: `b` depends on itself'],
    ['require a = 1', '2:9: an expression cannot assign'],
    ['require a % 2', '2:1: a constraint must be true or false, not 1'],
    ['param b in range(1e12)', '2:1: this range has 1000000000000 values'],
    ['param b in range(0, 4, 0)', '2:1: the step of a range cannot be 0'],
    ['param b in range(a / 2)', '2:1: each argument of `range` must be a whole number, not 0.5'],
    ['param b in [0 / 0]', '2:1: `b` must be a number'],
    ['let n = checking ? 1 : 2\ndefine b = n', '3:1: a `define` cannot depend on `checking`'],
    ['require sum(3e9, i => i) > 0', '2:1: the space takes more than'],
    ['let b = process', '2:9: `process` is not declared'],
    ["let b = 'x'.constructor", '2:13: only `device` has fields'],
    ['let b = device.constructor', '2:16: `device` has no field'],
    ["require [1]['constructor'] == 1", "2:1: index 'constructor' is not among"],
    ['let b = (i => i)(1)', '2:9: there is no such function'],
    ['let b = `${a}`', '2:9: a search space cannot use this kind'],
  ])('%j', (text, message) => {
    expect(() => pointsOf(`param a in [1]\n${text}`)).toThrow(`k.tune:${message}`);
  });
});

describe('trials', () => {
  const text = `param a in [2]
let n = checking ? 4 : 100
let x = random('f16', n)
let y = zeros('f32', n)
grid n / a, 3
block 32
args x, y, null, bytes([u8(1), i16(-2)])
texture 1 = texture('f16x2', x)
expect y = i => 2 * x[i]`;

  test('have one size for checking and another for timing', () => {
    const grids = [true, false].map(
      (checking) => trialAt(spaceOf(text), { a: 2 }, checking).setup.grid,
    );
    expect(grids).toEqual([
      [2, 3, 1],
      [50, 3, 1],
    ]);
  });

  test('pass each kind of argument', () => {
    const { setup, buffers } = trialAt(spaceOf(text), { a: 2 }, true);
    expect(setup.arguments.map(({ kind }) => kind)).toEqual(['buffer', 'buffer', 'null', 'value']);
    expect([...setup.arguments[3].bytes]).toEqual([1, 0xfe, 0xff]);
    expect(setup.textures!.get(1)!.bytes).toBe(buffers[0].bytes);
  });

  test('accept rounding, but not a wrong value or a NaN', () => {
    const { expectations, buffers } = trialAt(spaceOf(text), { a: 2 }, true);
    const [x, y] = buffers;
    for (let i = 0; i < 4; i++) y.set(i, 2 * x.get(i) * (1 + 1e-6));
    expect(differenceIn(expectations[0])).toBeUndefined();
    y.set(3, NaN);
    expect(differenceIn(expectations[0])).toMatch(/^y\[3\] is NaN/);
    y.set(1, y.get(1) + 0.01);
    expect(differenceIn(expectations[0])).toMatch(/^y\[1\] is/);
  });
});
