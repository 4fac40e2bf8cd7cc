/** Kernels that use each idiom of the standard include, and what the host makes of the same input. */
import { seededRandom } from '../../src/support/random.js';

export const THREADS = 96;

const EDGES = [0, 1, 2, 3, 7, 0xffff, 0x10000, 0xffffff, 0x1000001, 0x55555555, 0x7fffffff];
const SIGNED_EDGES = [...new Set(EDGES.flatMap((each) => [each, -each >>> 0, ~each >>> 0]))];

/** Every pair of edge values, then seeded ones of every size. Whole blocks of them. */
export function operandPairs() {
  const random = seededRandom(13);
  const anySize = () => (random() * 2 ** 32) >> (random() * 32);
  const pairs = SIGNED_EDGES.flatMap((a) => SIGNED_EDGES.map((b) => [a, b]));
  while (pairs.length < 24 * THREADS) pairs.push([anySize() >>> 0, anySize() >>> 0]);
  return pairs;
}

/** Thread `i` has its operands in `a` and `b`, and stores `r` after each of the steps. */
export function sourceOf(steps) {
  return `
    <INCLUDE file="standard.sass"/>
    .kernel idioms
    .param ptr pairs, results
    .param i32 seven
    .shared 32
    .reg tid, i, a, b, r, other, pair<0-1>, from<0-1>, to<0-1>
    .pred flag
    % std.start();
    S2R tid, SR_TID.X;
    S2R i, SR_CTAID.X;
    % std.multiplyAdd('i', 'i', std.constant('blockDimX'), 'tid');
    % std.address('from', 'pairs', 'i', 8);
    % std.load('pair', 'from', { bytes: 8 });
    % std.move('a', 'pair0');
    % std.move('b', 'pair1');
    % std.address('to', 'results', 'i', ${4 * steps.length});
    ${steps.map(([code], at) => `${code}\n% std.store('to', 'r', { offset: ${4 * at} });`).join('\n')}
    EXIT;`;
}

const call = (text) => `% std.${text};`;
const unlessZero = (expected) => (a, b) => (b === 0 ? undefined : expected(a, b));

const ARITHMETIC = [
  ...Object.entries({
    add: (a, b) => a + b,
    subtract: (a, b) => a - b,
    and: (a, b) => a & b,
    or: (a, b) => a | b,
    xor: (a, b) => a ^ b,
  }).flatMap(([name, host]) => [
    [call(`${name}('r', 'a', 'b')`), host],
    [call(`${name}('r', 'a', std.constant('seven'))`), (a) => host(a, 7)],
    [call(`${name}('r', std.constant('seven'), 'b')`), (_, b) => host(7, b)],
    [call(`${name}('r', 9, 'b')`), (_, b) => host(9, b)],
    ...[0, -5, 2 ** 19, -(2 ** 31), 2 ** 31, 0xfedcba98].map((number) => {
      return [call(`${name}('r', 'a', ${number})`), (a) => host(a, number)];
    }),
  ]),
  ...Object.entries({
    shiftLeft: (a, bits) => a << bits,
    shiftRight: (a, bits) => a >>> bits,
    shiftRightSigned: (a, bits) => a >> bits,
  }).flatMap(([name, host]) => [
    [call(`${name}('r', 'a', 5)`), (a) => host(a, 5)],
    [call(`${name}('r', 'a', std.constant('seven'))`), (a) => host(a, 7)],
    [call(`and('r', 'b', 31); std.${name}('r', 'a', 'r')`), host],
  ]),
  [call(`multiplyAdd('r', 'a', 'b', 'a')`), (a, b) => Math.imul(a, b) + a],
  [call(`multiplyAdd('r', 'a', -3, 0x12345678)`), (a) => Math.imul(a, -3) + 0x12345678],
  [call(`move('r', -2)`), () => -2],
];

const DIVISION = [
  [call(`divide('r', 'other', 'a', 'b')`), unlessZero((a, b) => Math.floor(a / b))],
  ['MOV r, other;', unlessZero((a, b) => a % b)],
  [call(`divideSigned('r', 'RZ', 'a', 'b')`), unlessZero((a, b) => Math.trunc((a | 0) / (b | 0)))],
  [call(`divideSigned('RZ', 'r', 'a', 'b')`), unlessZero((a, b) => (a | 0) % (b | 0))],
  [`MOV r, a;\n${call(`divide('r', 'RZ', 'r', 10)`)}`, (a) => Math.floor(a / 10)],
  [call(`divideSigned('RZ', 'r', 'a', std.constant('seven'))`), (a) => (a | 0) % 7],
];

const MEMORY = [
  // Back from beyond the end, by a negative index and then by a negative number of bytes.
  [
    `% std.subtract('from0', 'i', 1 << 29);
     % std.address('from', 'pairs', 'from0', 8);
     % for (const part of range(4)) std.advance('from', 1 << 30);
     % std.move('other', -12);
     % std.advance('from', 'other');
     % std.advance('from', -4);
     % std.load('r', 'from', { offset: 20 });`,
    (_, b) => b,
  ],
  [call(`load('r', 'from', { bytes: 1, offset: 17 })`), (a) => (a >>> 8) & 0xff],
  [call(`load('r', 'from', { bytes: 2, offset: 18 })`), (a) => a >>> 16],
  [
    `MOV r, a;
     ISETP.LT.U32.AND flag, PT, a, b, PT;
     % std.load('r', 'from', { offset: 20, guard: '!flag' });`,
    (a, b) => Math.min(a, b),
  ],
  [
    `% std.shiftLeft('other', 'i', 3);
     % std.address('from', 'pairs', 'other', 1);
     % std.store('from', 0x1ab, { bytes: 1 });
     % std.store('from', 'b', { bytes: 2, offset: 2 });
     % std.load('r', 'from');`,
    (a, b) => (b << 16) | (a & 0xff00) | 0xab,
  ],
  [
    `% std.move('pair1', 5);
     % std.store('from', 'pair', { bytes: 8 });
     % std.load('r', 'from', { offset: 4 });`,
    () => 5,
  ],
];

// The vote shows who is there: all 32 lanes, only if they have come together again.
const COUNT_UP = `
  % function countUp(limit) {
  %   const [top, done] = [std.label('top'), std.label()];
  %   std.and('other', limit, 7);
  %   std.reconverge(() => {
  \${top}:
      ISETP.EQ.AND flag, PT, other, RZ, PT;
      @flag BRA \${done};
  %   std.subtract('other', 'other', 1);
  %   std.add('r', 'r', 3);
      BRA \${top};
  \${done}:
  %   });
  % }`;
const CONTROL = [
  [
    `${COUNT_UP}
     MOV r, RZ;
     % countUp('a');
     % std.reconverge(() => {
       ISETP.LT.U32.AND flag, PT, a, b, PT;
       @flag BRA SKIPPED;
     % countUp('b');
     SKIPPED:
     % });
     VOTE.ANY other, PT, PT;`,
    (a, b) => 3 * ((a & 7) + (a < b ? 0 : b & 7)),
  ],
  ['MOV r, other;', () => -1],
  [
    `% std.shiftLeft('other', 'tid', 2);
     % std.add('other', 'other', 'SHARED_BASE');
     ISETP.EQ.AND flag, PT, tid, 1, PT;
     @flag STS [other], a;
     % std.barrier();
     % std.move('other', 'SHARED_BASE');
     LDS r, [other + 4];`,
    (_, __, { block }) => block[1][0],
  ],
];

const COMBINE = { add: (x, y) => x + y, min: Math.min, max: Math.max };
const floatBits = (value) => new Uint32Array(Float32Array.of(value).buffer)[0];
/** The floats are small whole numbers, so that the order of a sum does not matter. */
const TYPES = {
  u32: { prepare: 'MOV r, a;', read: (a) => a, write: (x) => x },
  i32: { prepare: 'MOV r, a;', read: (a) => a | 0, write: (x) => x },
  f32: {
    prepare: `${call(`and('r', 'a', 0xff); std.or('r', 'r', 0x4b000000)`)}
      FADD r, r, -8388608;
      FADD r, r, -100;`,
    read: (a) => (a & 0xff) - 100,
    write: floatBits,
  },
};
const REDUCTIONS = Object.entries(COMBINE).flatMap(([name, combine]) => {
  return Object.entries(TYPES).flatMap(([type, { prepare, read, write }]) => {
    const over = (pairs) => write(pairs.map(([a]) => read(a)).reduce((x, y) => combine(x, y)));
    const operands = `'r', 'r', '${name}.${type}'`;
    const shape = `{ thread: 'tid', threads: ${THREADS}, scratch: 16 }`;
    return [
      [`${prepare}\n${call(`reduceWarp(${operands})`)}`, (_, __, { warp }) => over(warp)],
      [
        `${prepare}\n${call(`reduceBlock(${operands}, ${shape})`)}`,
        (_, __, { block }) => over(block),
      ],
    ];
  });
});

/** A step is its code, and the value that it leaves in `r`, if that is defined. */
export const CASES = { ARITHMETIC, DIVISION, MEMORY, CONTROL, REDUCTIONS };
