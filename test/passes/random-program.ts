/**
 * Random kernels in source form, with loops, branches, calls, predicates, loads and outer products.
 *
 * Every thread has a row of global memory and one of shared memory to itself, and ends by storing
 * all its values, so any wrong bit shows. Floats stay finite: they are made from small integers.
 */
import { checkKernel } from '../../src/check/check.js';
import { checkEquivalence } from '../../src/check/equivalence.js';
import { bufferArgument } from '../../src/device/launch.js';
import { familyOf, type Arch, type Family } from '../../src/isa/arch.js';
import { programOf } from '../../src/sim/program.js';
import { simulate } from '../../src/sim/simulate.js';
import { readSource } from '../../src/source/read.js';
import { seededRandom } from '../../src/support/random.js';
import { compile } from '../../src/toolchain/assemble.js';

const THREADS = 32;
const INTEGERS = 10;
const SUMS = 16;
const ROW_QUADS = 4;
const ROW_WORDS = 64;

interface Dialect {
  add(d, a, b): string;
  xor(d, a, b): string;
  and(d, a, b): string;
  shiftLeft(d, a, count): string;
  multiplyAdd(d, a, b, c): string;
  toFloat(d, a): string;
  /** Sets `row0` and `row1` to the pointer plus `offset`. */
  rowAddress: string[];
  load: string[];
  store: string;
  row: string;
  /** Wraps code that only some threads of a warp run. */
  diverge(label, predicate, body): string[];
  call(label, back): string[];
  ret: string;
}

const MAXWELL: Dialect = {
  add: (d, a, b) => `IADD ${d}, ${a}, ${b};`,
  xor: (d, a, b) => `LOP.XOR ${d}, ${a}, ${b};`,
  and: (d, a, b) => `LOP.AND ${d}, ${a}, ${b};`,
  shiftLeft: (d, a, count) => `SHL ${d}, ${a}, ${count};`,
  multiplyAdd: (d, a, b, c) => `XMAD ${d}, ${a}, ${b}, ${c};`,
  toFloat: (d, a) => `I2F.F32.S32 ${d}, ${a};`,
  rowAddress: ['IADD row0.CC, offset, data[0];', 'IADD.X row1, RZ, data[1];'],
  load: ['LDG.E'],
  store: 'STG.E',
  row: 'row0',
  diverge: (label, predicate, body) => [
    `SSY ${label};`,
    `@${predicate} SYNC;`,
    ...body,
    'SYNC;',
    `${label}:`,
  ],
  call: (label) => [`CAL ${label};`],
  ret: 'RET;',
};

const DIALECTS: Record<Family, Dialect> = {
  maxwell: MAXWELL,
  kepler: {
    ...MAXWELL,
    multiplyAdd: (d, a, b, c) => `IMAD ${d}, ${a}, ${b}, ${c};`,
    load: ['LD.E'],
    store: 'ST.E',
    diverge: (label, predicate, body) => [
      `SSY ${label};`,
      `@${predicate} NOP.S;`,
      ...body,
      'NOP.S;',
      `${label}:`,
    ],
  },
  volta: {
    add: (d, a, b) => `IADD3 ${d}, ${a}, ${b}, RZ;`,
    xor: (d, a, b) => `LOP3.LUT ${d}, ${a}, ${b}, RZ, 0x3c, !PT;`,
    and: (d, a, b) => `LOP3.LUT ${d}, ${a}, ${b}, RZ, 0xc0, !PT;`,
    shiftLeft: (d, a, count) => `SHF.L.U32 ${d}, ${a}, ${count}, RZ;`,
    multiplyAdd: (d, a, b, c) => `IMAD ${d}, ${a}, ${b}, ${c};`,
    toFloat: (d, a) => `I2F ${d}, ${a};`,
    rowAddress: ['MOV row0, 0x1;', 'IMAD.WIDE row0, offset, row0, data;'],
    load: ['LDG.E.SYS'],
    store: 'STG.E.SYS',
    row: 'row0',
    diverge: (label, predicate, body) => {
      const join = [`${label}_join:`, 'BSYNC B0;', `${label}:`];
      return [`BSSY B0, ${label};`, `@${predicate} BRA ${label}_join;`, ...body, ...join];
    },
    call: (label, back) => [
      `MOV link0, ${back};`,
      'MOV link1, RZ;',
      `CALL.REL.NOINC ${label};`,
      `${back}:`,
    ],
    ret: 'RET.REL.NODEC link0 START;',
  },
};

function dialectOf(arch: Arch): Dialect {
  const dialect = DIALECTS[familyOf(arch)];
  if (!/^sm_(8|9)/.test(arch)) return dialect;
  const rowAddress = [
    `ULDC.64 UR4, c[0x0][${arch === 'sm_90' ? 0x208 : 0x118}];`,
    ...dialect.rowAddress,
  ];
  return { ...dialect, rowAddress, load: ['LDG.E'], store: 'STG.E', row: 'row0.64' };
}

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

class Writer {
  private labels = 0;
  private readonly dialect: Dialect;

  constructor(
    arch: Arch,
    private readonly random: () => number,
  ) {
    this.dialect = dialectOf(arch);
  }

  below = (limit) => Math.floor(this.random() * limit);
  pick = (choices) => choices[this.below(choices.length)];
  integer = () => `i${this.below(INTEGERS)}`;
  predicate = () => `${this.pick(['', '!'])}p${this.below(3)}`;
  label = () => `L${this.labels++}`;

  memory() {
    const { load, store, row } = this.dialect;
    const [width, register, step] = this.pick([
      ['', this.integer(), 4],
      ['.64', `i${2 * this.below(INTEGERS / 2)}`, 8],
      ['.128', `i${4 * this.below(2)}`, 16],
    ]);
    const offset = step * this.below((ROW_QUADS * 16) / step);
    return this.pick([
      `${this.pick(load)}${width} ${register}, [${row}+${offset}];`,
      `${store}${width} [${row}+${offset}], ${register};`,
      `LDS${width} ${register}, [own+${offset}];`,
      `STS${width} [own+${offset}], ${register};`,
    ]);
  }

  arithmetic() {
    const { dialect, integer } = this;
    return this.pick([
      dialect.add(integer(), integer(), integer()),
      dialect.xor(integer(), integer(), integer()),
      dialect.shiftLeft(integer(), integer(), this.below(5)),
      dialect.multiplyAdd(integer(), integer(), integer(), integer()),
      `FLO.U32 ${integer()}, ${integer()};`,
      `SEL ${integer()}, ${integer()}, ${integer()}, ${this.predicate()};`,
      `ISETP.LT.AND p${this.below(3)}, PT, ${integer()}, ${integer()}, PT;`,
    ]);
  }

  /** Short-lived names, so that the allocator has registers to share. */
  outerProduct() {
    const factors = times(8, (index) => [
      this.dialect.and(`t${index}`, this.integer(), 0xff),
      this.dialect.toFloat(`f${index}`, `t${index}`),
    ]);
    const terms = times(SUMS, (sum) => {
      const pair = [`f${sum % 4}`, `f${4 + (sum >> 2)}`];
      if (this.below(4) === 0) pair.reverse();
      return `FFMA s${sum}, ${this.pick(['', '-'])}${pair[0]}, ${pair[1]}, s${sum};`;
    });
    return [...factors.flat(), ...terms];
  }

  straight() {
    const lines = times(1 + this.below(12), () => {
      if (this.below(16) === 0) return this.outerProduct();
      const guard = this.below(4) === 0 ? `@${this.predicate()} ` : '';
      return guard + (this.below(3) === 0 ? this.memory() : this.arithmetic());
    }).flat();
    return this.below(3) === 0 ? lines : ['<SCHEDULE_BLOCK>', ...lines, '</SCHEDULE_BLOCK>'];
  }

  loop(depth) {
    const [top, counter] = [this.label(), `counter${depth}`];
    return [
      `MOV ${counter}, ${2 + this.below(2)};`,
      `${top}:`,
      this.dialect.add(counter, counter, -1),
      `ISETP.GT.AND again${depth}, PT, ${counter}, RZ, PT;`,
      ...this.sequence(depth + 1),
      `@again${depth} BRA ${top};`,
    ];
  }

  sequence(depth) {
    return times(1 + this.below(3), () => {
      const choice = this.below(8);
      if (choice < 2 && depth < 2) return this.loop(depth);
      if (choice === 2)
        return this.dialect.diverge(this.label(), this.predicate(), this.straight());
      if (choice === 3) return this.dialect.call('SUBROUTINE', this.label());
      return choice === 4 ? ['BAR.SYNC 0x0;', ...this.straight()] : this.straight();
    }).flat();
  }

  body() {
    const { dialect } = this;
    const { load, store, row } = dialect;
    const results = [
      ...times(INTEGERS, (index) => `i${index}`),
      ...times(SUMS, (sum) => `s${sum}`),
    ];
    return [
      'START:',
      'S2R own, SR_TID.X;',
      dialect.shiftLeft('offset', 'own', Math.log2(4 * ROW_WORDS)),
      dialect.shiftLeft('own', 'own', Math.log2(16 * ROW_QUADS)),
      ...dialect.rowAddress,
      ...times(INTEGERS, (index) => `${load[0]} i${index}, [${row}+${4 * index}];`),
      ...times(ROW_QUADS, (quad) => `STS.128 [own+${16 * quad}], i${4 * (quad % 2)};`),
      ...times(SUMS, (sum) => `MOV s${sum}, RZ;`),
      ...times(3, (index) => `ISETP.LT.AND p${index}, PT, i${index}, i${index + 3}, PT;`),
      ...this.sequence(0),
      ...this.loop(0),
      ...results.map((name, index) => `${store} [${row}+${16 * ROW_QUADS + 4 * index}], ${name};`),
      'EXIT;',
      'SUBROUTINE:',
      ...this.straight(),
      dialect.ret,
    ];
  }
}

const REGISTERS = [
  [`i<0-${INTEGERS - 1}>`, 0],
  ['row<0-1>', 10],
  ['link<0-1>', 12],
  ['counter<0-1>', 14],
  [`s<0-${SUMS - 1}>`, 16],
  ['t<0-7>', 32],
  ['f<0-7>', 40],
  ['own', 48],
  ['offset', 49],
];
const PREDICATES = [
  ['p<0-2>', 0],
  ['again<0-1>', 3],
];

/** The same program twice: for the passes, and with every name pinned and no schedule block. */
export function randomProgram(arch: Arch, seed: number) {
  const body = new Writer(arch, seededRandom(seed)).body();
  const header = [
    `.arch ${arch}`,
    '.kernel random',
    '.param ptr data',
    `.shared ${THREADS * 16 * ROW_QUADS}`,
  ];
  const free = [
    ...REGISTERS.map(([name]) => `.reg ${name}`),
    ...PREDICATES.map(([name]) => `.pred ${name}`),
  ];
  const pinned = [
    ...REGISTERS.map(([name, first]) => `.reg ${name} = R${first}`),
    ...PREDICATES.map(([name, first]) => `.pred ${name} = P${first}`),
  ];
  return {
    source: [...header, ...free, ...body].join('\n'),
    plain: [...header, ...pinned, ...body.filter((line) => !line.includes('SCHEDULE_BLOCK'))].join(
      '\n',
    ),
  };
}

function resultOf(kernel, seed, hazards) {
  const random = seededRandom(seed);
  const data = Uint32Array.from({ length: THREADS * ROW_WORDS }, () => random() * 2 ** 32);
  const setup = {
    grid: [1, 1, 1],
    block: [THREADS, 1, 1],
    arguments: [bufferArgument(data)],
  } as const;
  simulate(programOf(kernel), setup, { hazards });
  return data.join();
}

/** What the checker, the equivalence checker and the simulator have against the passes' work. */
export async function problemsOfRandomProgram(arch: Arch, seed: number) {
  const { source, plain } = randomProgram(arch, seed);
  const [before] = (await readSource(plain)).kernels;
  const [after] = (await compile(source)).kernels;
  const problems = checkKernel(after)
    .filter(({ severity }) => severity === 'error')
    .map(({ message }) => message);
  const proof = checkEquivalence(before, after);
  if (!proof.equivalent) problems.push(proof.reason);
  if (resultOf(after, seed, true) !== resultOf(before, seed, false))
    problems.push('the results differ');
  return problems.map((problem) => `${arch}, seed ${seed}: ${problem}`);
}
