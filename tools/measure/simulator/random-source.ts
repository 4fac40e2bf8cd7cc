/** Seeded CUDA C with no undefined behaviour, written to draw many idioms out of ptxas. */
import { Inputs } from '../../fixtures/programs/inputs.js';

const INTEGERS: Record<string, number> = {
  int: 32,
  unsigned: 32,
  'long long': 64,
  'unsigned long long': 64,
  short: 16,
  'unsigned short': 16,
  'signed char': 8,
  'unsigned char': 8,
};
const TYPES = [...Object.keys(INTEGERS), 'int', 'unsigned', 'float', 'double'];
const CONSTANTS = ['0', '1', '2', '3', '7', '-1', '-8', '255', '0xffff', '65537', '0x7fffffff'];
const COMPARISONS = ['<', '<=', '==', '!=', '>', '>='];
const VARIABLES = TYPES.length;

export const WORDS_PER_THREAD = 2 * (VARIABLES + 1);

const isFloat = (type: string): boolean => !(type in INTEGERS);

class Generator {
  private readonly inputs: Inputs;
  private loops = 0;

  constructor(seed: number) {
    this.inputs = new Inputs(Math.imul(seed, 0x2545f491));
  }

  kernel(name: string): string {
    const loads = TYPES.map((type, n) => {
      // Some values are the same in every thread, which brings in the uniform datapath.
      const word =
        this.below(4) === 0 ? `in[blockIdx.x + ${n}]` : `in[thread * ${VARIABLES} + ${n}]`;
      return `${type} v${n} = ${isFloat(type) ? `(int)${word} / 4096.f` : word};`;
    });
    const stores = TYPES.map((type, n) => {
      return `out[${n}] = ${isFloat(type) ? `bitsOf(v${n})` : `v${n}`};`;
    });
    return `extern "C" __global__ void ${name}(const U *in, U *out, int k) {
const int thread = blockIdx.x * blockDim.x + threadIdx.x;
out += thread * ${VARIABLES + 1};
${[...loads, this.statements(3, 8, false), ...stores].join('\n')}
}`;
  }

  private below(limit: number): number {
    return (this.inputs.words(1)[0] >>> 0) % limit;
  }

  private pick<Choice>(choices: readonly Choice[]): Choice {
    return choices[this.below(choices.length)];
  }

  private variable(float: boolean): string {
    return `v${this.pick([...TYPES.keys()].filter((n) => isFloat(TYPES[n]) === float))}`;
  }

  private condition(depth: number): string {
    const type = this.pick(TYPES);
    const test = `${this.value(type, depth)} ${this.pick(COMPARISONS)} ${this.value(type, 0)}`;
    if (depth === 0 || this.below(3) > 0) return `(${test})`;
    return `((${test}) ${this.pick(['&&', '||', '^', '&'])} !${this.condition(depth - 1)})`;
  }

  private value(type: string, depth: number): string {
    return `((${type})(${isFloat(type) ? this.float(type, depth) : this.integer(type, depth)}))`;
  }

  /** Products go through intrinsics, which neither compiler contracts into an FMA. */
  private float(type: string, depth: number): string {
    if (depth === 0) return this.below(4) ? this.variable(true) : this.pick(['0.5', '-3', '1e-3']);
    const x = (): string => this.value(type, depth - 1);
    const [suffix, letter] = type === 'float' ? ['f', 'f'] : ['', 'd'];
    return this.pick<() => string>([
      () => `${x()} ${this.pick(['+', '-'])} ${x()}`,
      () => `__${letter}mul_rn(${x()}, ${x()})`,
      () => `fma${suffix}(${x()}, ${x()}, ${x()})`,
      () => `__${letter}div_rn(${x()}, ${x()})`,
      () => `${this.pick(['fabs', 'floor', 'rint', 'sqrt', '-trunc'])}${suffix}(${x()})`,
      () => `${this.condition(depth - 1)} ? ${x()} : ${x()}`,
      () => this.value(this.pick(['float', 'double']), depth - 1),
      // Without the XOR, ptxas 11.8 converts a signed char that was cast to unsigned as signed.
      () => `(${this.pick(Object.keys(INTEGERS))})(${this.value('long long', depth - 1)} ^ k)`,
    ])();
  }

  /** Whatever could overflow is done without a sign. */
  private integer(type: string, depth: number): string {
    if (depth === 0) {
      return this.below(3) ? this.variable(false) : this.pick([...CONSTANTS, 'k', 'blockIdx.x']);
    }
    const bits = INTEGERS[type];
    const x = (): string => this.value(type, depth - 1 - this.below(Math.min(2, depth)));
    const u = (): string => `(${bits === 64 ? 'U' : 'unsigned'})${x()}`;
    const count = (): string => (this.below(2) ? `${this.below(bits)}` : `(${x()} & ${bits - 1})`);
    return this.pick<() => string>([
      () => `${u()} ${this.pick(['+', '-', '*'])} ${u()}`,
      () => `${u()} ${this.pick(['+', '-', '*'])} ${u()} ${this.pick(['+', '-'])} ${u()}`,
      () => `(${u()} << ${count()}) ${this.pick(['+', '-', '|'])} ${u()}`,
      () => `${x()} ${this.pick(['&', '|', '^', '& ~'])} ${x()}`,
      () => `${x()} >> ${count()}`,
      () =>
        `${x()} ${this.pick(['/', '%'])} ${this.below(2) ? 2 + this.below(40) : `((${x()} & ~1) | 2)`}`,
      () => `${this.pick(['min', 'max'])}(+${x()}, +${x()})`,
      () => `${this.condition(depth - 1)} ? ${x()} : ${x()}`,
      () => `${u()} ${this.pick(['+', '-'])} ${this.condition(depth - 1)}`,
      () => `${this.pick(['__popc', '__clz', '__brev', '__ffs', '-', '~'])}(${u()})`,
      () => `${this.pick(['__mulhi', '__umulhi', '__umul24'])}(${x()}, ${x()})`,
      () => this.value(this.pick(Object.keys(INTEGERS)), depth - 1),
      () => `wholeOf(${this.value(this.pick(['float', 'double']), depth - 1)})`,
      () => `((const ${type} *)in)[${x()} & 63]`,
    ])();
  }

  private statements(depth: number, count: number, inLoop: boolean): string {
    return Array.from({ length: count }, () => this.statement(depth, inLoop)).join('\n');
  }

  private statement(depth: number, inLoop: boolean): string {
    const target = this.below(VARIABLES);
    if (depth === 0 || this.below(5) < 3) {
      const type = TYPES[target];
      return `v${target} ${isFloat(type) ? '' : this.pick(['', '^'])}= ${this.value(type, 2)};`;
    }
    const block = (loop = inLoop): string => `{\n${this.statements(depth - 1, 2, loop)}\n}`;
    const i = `i${this.loops++}`;
    const cases = (): string[] => {
      return [0, 1, 2, 3, 4, 5, 6].map(
        (n) => `case ${n}: ${this.statement(0, false)} ${this.pick(['break;', ''])}`,
      );
    };
    return this.pick<() => string>([
      () => `if ${this.condition(1)} ${block()}`,
      () => `if ${this.condition(1)} ${block()} else ${block()}`,
      () => `for (int ${i} = 0, n = ${this.value('int', 1)} & 7; ${i} < n; ${i}++) ${block(true)}`,
      () => `if ${this.condition(1)} ${inLoop ? this.pick(['break;', 'continue;']) : block()}`,
      () => `if (${this.value('int', 1)} % 23 == 5) return;`,
      () => `switch (${this.value('int', 1)} & 7) {\n${cases().join('\n')}\n}`,
      () => `out[${VARIABLES}] += mix(${this.value('int', 1)}, ${this.value('long long', 1)});`,
    ])();
  }
}

const PREAMBLE = `typedef unsigned long long U;
__device__ inline U bitsOf(double x) { U bits; memcpy(&bits, &x, 8); return x == x ? bits : 1; }
__device__ inline int wholeOf(double x) { return x > -1e9 && x < 1e9 ? (int)x : 7; }
__device__ __noinline__ U mix(int n, U x) { while (n & 3) x = x * 5 + (n >>= 2, n &= 0xffff); return x; }`;

/** A file with one kernel of each name. */
export function randomSource(seed: number, names: readonly string[]): string {
  const generator = new Generator(seed);
  return [PREAMBLE, ...names.map((name) => generator.kernel(name))].join('\n\n');
}
