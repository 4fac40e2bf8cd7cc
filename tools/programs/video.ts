/** PTX's scalar video instructions, each with a host reference that follows the PTX manual. */
type Type = 'u32' | 's32';

export interface VideoCase {
  /** One or more statements that set `d` from `a`, `b` and `c`. */
  readonly ptx: string;
  expected(a: number, b: number, c: number): number;
}

type Binary = (x: bigint, y: bigint) => bigint;

const TYPES: readonly Type[] = ['u32', 's32'];
const SELECTORS = ['', '', '', '.b0', '.b1', '.b2', '.b3', '.h0', '.h1'];
const least: Binary = (x, y) => (x < y ? x : y);
const most: Binary = (x, y) => (x > y ? x : y);
const SECONDARY: Record<string, Binary> = { '.add': (x, y) => x + y, '.min': least, '.max': most };
const ENDINGS = ['', ...Object.keys(SECONDARY), '.b0', '.b1', '.b2', '.b3', '.h0', '.h1'];
const ARITHMETIC: Record<string, Binary> = {
  vadd: (x, y) => x + y,
  vsub: (x, y) => x - y,
  vabsdiff: (x, y) => most(x, y) - least(x, y),
  vmin: least,
  vmax: most,
};
const COMPARISONS: Record<string, (x: bigint, y: bigint) => boolean> = {
  eq: (x, y) => x === y,
  ne: (x, y) => x !== y,
  lt: (x, y) => x < y,
  le: (x, y) => x <= y,
  gt: (x, y) => x > y,
  ge: (x, y) => x >= y,
};

function fieldOf(selector: string): { bits: number; shift: bigint } {
  const bits = { b: 8, h: 16 }[selector[1]] ?? 32;
  return { bits, shift: BigInt(bits * Number(selector[2] ?? 0)) };
}

function part(word: number, type: Type, selector = ''): bigint {
  const { bits, shift } = fieldOf(selector);
  return (type === 's32' ? BigInt.asIntN : BigInt.asUintN)(bits, BigInt(word) >> shift);
}

function saturate(value: bigint, type: Type, bits: number): bigint {
  const lowest = type === 's32' ? -(1n << BigInt(bits - 1)) : 0n;
  return most(lowest, least(value, lowest + (1n << BigInt(bits)) - 1n));
}

function wordOf(value: bigint): number {
  return Number(BigInt.asUintN(32, value));
}

/** Chooses among the options, the same way on every run. */
export type Pick = <Option>(options: readonly Option[]) => Option;

interface Head {
  readonly mnemonic: string;
  readonly types: readonly [d: Type, a: Type, b: Type];
  readonly saturates: boolean;
  readonly apply: Binary;
}

/** Adds selectors, and a secondary operation or a merge. */
function completed({ mnemonic, types, saturates, apply }: Head, pick: Pick): VideoCase {
  const [aPart, bPart, ending] = [pick(SELECTORS), pick(SELECTORS), pick(ENDINGS)];
  const secondary = ending in SECONDARY ? SECONDARY[ending] : undefined;
  const merge = secondary ? '' : ending;
  const { bits, shift } = fieldOf(merge);
  const head = `${mnemonic}${secondary ? ending : ''} d${merge}`;
  return {
    ptx: `${head}, a${aPart}, b${bPart}${ending ? ', c' : ''};`,
    expected(a, b, c) {
      const exact = apply(part(a, types[1], aPart), part(b, types[2], bPart));
      const result = saturates ? saturate(exact, types[0], bits) : exact;
      if (secondary) return wordOf(secondary(result, part(c, types[0])));
      const mask = ((1n << BigInt(bits)) - 1n) << shift;
      return wordOf((BigInt(c) & ~mask) | ((result << shift) & mask));
    },
  };
}

function arithmetic(name: string, pick: Pick): VideoCase {
  const types = [pick(TYPES), pick(TYPES), pick(TYPES)] as const;
  const saturates = pick([false, true]);
  const mnemonic = `${name}.${types.join('.')}${saturates ? '.sat' : ''}`;
  return completed({ mnemonic, types, saturates, apply: ARITHMETIC[name] }, pick);
}

function shift(name: string, pick: Pick): VideoCase {
  const types = [pick(TYPES), pick(TYPES), 'u32'] as const;
  const [saturates, mode] = [pick([false, true]), pick(['clamp', 'wrap'])];
  const apply: Binary = (x, y) => {
    const count = mode === 'wrap' ? y & 31n : least(y, 32n);
    return name === 'vshl' ? x << count : x >> count;
  };
  const mnemonic = `${name}.${types.join('.')}${saturates ? '.sat' : ''}.${mode}`;
  return completed({ mnemonic, types, saturates, apply }, pick);
}

function comparison(name: string, pick: Pick): VideoCase {
  const types = ['u32', pick(TYPES), pick(TYPES)] as const;
  const test = pick(Object.keys(COMPARISONS));
  const mnemonic = `${name}.${types[1]}.${types[2]}.${test}`;
  const apply: Binary = (x, y) => BigInt(COMPARISONS[test](x, y));
  return completed({ mnemonic, types, saturates: false, apply }, pick);
}

function multiplyAdd(name: string, pick: Pick): VideoCase {
  const types = [pick(TYPES), pick(TYPES), pick(TYPES)];
  const [aPart, bPart] = [pick(SELECTORS), pick(SELECTORS)];
  const [saturates, scale] = [pick([false, true]), pick([0, 7, 15])];
  const variant = pick(['plain', 'plain', 'plus one', 'a', 'b', 'c']);
  const sign = (operand: string): string => (variant === operand ? '-' : '');
  const options = [variant === 'plus one' && 'po', saturates && 'sat', scale && `shr${scale}`];
  const mnemonic = [name, ...types, ...options.filter(Boolean)].join('.');
  const isSigned = types[1] === 's32' || types[2] === 's32' || variant.length === 1;
  const type = isSigned ? 's32' : 'u32';
  return {
    ptx: `${mnemonic} d, ${sign('a')}a${aPart}, ${sign('b')}b${bPart}, ${sign('c')}c;`,
    expected(a, b, c) {
      const product = part(a, types[1], aPart) * part(b, types[2], bPart);
      const addend = variant === 'c' ? part(~c, type) + 1n : part(c, type);
      const sum = (sign('a') || sign('b') ? -product : product) + addend;
      const result = (sum + BigInt(variant === 'plus one')) >> BigInt(scale);
      return wordOf(saturates ? saturate(result, type, 32) : result);
    },
  };
}

export const VIDEO_CASES: Record<string, (name: string, pick: Pick) => VideoCase> = {
  ...Object.fromEntries(Object.keys(ARITHMETIC).map((name) => [name, arithmetic])),
  vshl: shift,
  vshr: shift,
  vset: comparison,
  vmad: multiplyAdd,
};

/** Each thread takes three words from `in`, and writes one word for each case to `out`. */
export function videoKernel(cases: readonly VideoCase[]): string {
  return `.version 7.8
.target sm_35
.address_size 64
.visible .entry k(.param .u64 in, .param .u64 out)
{
  .reg .b32 a, b, c, d, t;
  .reg .b64 p, q;
  ld.param.u64 p, [in];
  ld.param.u64 q, [out];
  mov.u32 t, %tid.x;
  mad.wide.u32 p, t, 12, p;
  mad.wide.u32 q, t, ${4 * cases.length}, q;
  ld.u32 a, [p];
  ld.u32 b, [p+4];
  ld.u32 c, [p+8];
  ${cases.map(({ ptx }, at) => `${ptx} st.u32 [q+${4 * at}], d;`).join('\n  ')}
  ret;
}
`;
}
