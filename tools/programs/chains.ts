/**
 * The rarer instructions of PTX, each in a kernel where it waits for its own result. With nothing else
 * to issue, ptxas leaves just the stalls and barriers that the instruction needs.
 */
import { archNumber, type Arch } from '../../src/isa/arch.js';

/** PTX that reads `%0`, and perhaps `%1` and `%2`, and writes `%0`. */
interface Link {
  readonly ptx: string;
  readonly oldestChip: number;
  /** Its three values have 64 bits. */
  readonly isWide?: boolean;
}

function withSources(count: number, oldestChip: number, mnemonics: string): Link[] {
  const sources = ['%0', '%1', '%2'].slice(0, count).join(', ');
  return mnemonics.split(' ').map((mnemonic) => {
    return { ptx: `${mnemonic} %0, ${sources};`, oldestChip, isWide: /\.[a-z]64/.test(mnemonic) };
  });
}

/** The text writes the predicate `p`. */
function throughPredicate(oldestChip: number, text: string): Link {
  const ptx = `{ .reg .pred p; ${text} selp.b32 %0, %0, %2, p; }`;
  return { ptx, oldestChip };
}

function addingSpecialRegister(name: string): Link {
  const ptx = `{ .reg .b32 value; mov.u32 value, %%${name}; add.u32 %0, %0, value; }`;
  return { ptx, oldestChip: 35 };
}

const LINKS: readonly Link[] = [
  ...withSources(1, 35, 'popc.b32 brev.b32 bfind.shiftamt.u32 sin.approx.f32 sqrt.rz.f32'),
  ...withSources(1, 35, 'cvt.rni.f32.f32 cvt.rzi.u8.f32 cvt.sat.s8.s32 cvt.rm.f32.s32'),
  ...withSources(1, 35, 'rsqrt.approx.f64 cvt.rzi.s64.f64 cvt.rn.f64.u64 cvt.rni.f64.f64'),
  ...withSources(2, 35, 'mul24.hi.u32 rem.s32 div.rz.f32 set.ltu.u32.f32 min.s64 min.f64'),
  ...withSources(3, 35, 'vadd.u32.u32.u32.add vmin.u32.u32.u32.add vset4.u32.u32.ne'),
  ...withSources(3, 35, 'vshl.u32.u32.u32.clamp.add vabsdiff4.u32.u32.u32.add vmad.u32.u32.u32'),
  ...withSources(3, 35, 'sad.u32 mad.hi.sat.s32 shf.l.wrap.b32 bfe.u32 slct.u32.f32 mad.hi.u64'),
  ...withSources(2, 53, 'add.f16x2 set.lt.u32.f16x2'),
  ...withSources(3, 61, 'dp4a.u32.u32 dp2a.lo.s32.s32'),
  ...withSources(2, 70, 'bmsk.clamp.b32 szext.wrap.s32 match.any.sync.b32'),
  ...withSources(3, 75, 'cvt.pack.sat.u8.s32.b32 cvt.pack.sat.u4.s32.b32'),
  ...withSources(1, 75, 'tanh.approx.f32 ex2.approx.f16x2 movmatrix.sync.aligned.m8n8.trans.b16'),
  ...withSources(2, 80, 'min.f16x2 cvt.rn.bf16x2.f32 redux.sync.add.u32'),
  ...withSources(3, 80, 'fma.rn.bf16x2 fma.rn.relu.f16x2'),
  ...withSources(2, 90, 'add.bf16x2 min.relu.s32 max.s16x2'),
  ...['clock', 'globaltimer_lo', 'pm0', 'smid', 'lanemask_lt'].map(addingSpecialRegister),
  throughPredicate(35, 'shfl.sync.up.b32 %0|p, %0, %1, %2, -1;'),
  throughPredicate(35, 'testp.subnormal.f32 p, %0;'),
  throughPredicate(53, 'setp.lt.f16x2 p|_, %0, %1;'),
  throughPredicate(90, 'elect.sync %0|p, %0;'),
];

function kernelOf({ ptx, isWide }: Link, number: number): string {
  const [type, kind] = isWide ? ['long long', 'l'] : ['int', 'r'];
  const step = `asm volatile("${ptx}" : "+${kind}"(value) : "${kind}"(own[1]), "${kind}"(own[2]));`;
  return `extern "C" __global__ void chain_${number}(${type} *data) {
  const ${type} own[] = {data[threadIdx.x], data[threadIdx.x + 32], data[threadIdx.x + 64]};
  ${type} value = own[0];
  ${step}
  ${step}
  value ^= own[1];
  ${step}
  data[threadIdx.x] = value;
}`;
}

/** CUDA C, with a kernel for each instruction that the chip has. */
export function sourceOfChains(arch: Arch): string {
  const links = LINKS.filter(({ oldestChip }) => oldestChip <= archNumber(arch));
  return links.map(kernelOf).join('\n\n');
}
