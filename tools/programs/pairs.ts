/**
 * Every quick instruction of PTX feeding every other. With nothing else to issue, ptxas leaves just
 * the stall that each pair needs.
 */
import { archNumber, type Arch } from '../../src/isa/arch.js';

/** PTX that reads and writes `%0`, and may read `%1` and `%2`, by the first chip that has it. */
const STEPS: readonly [oldestChip: number, ptx: string][] = [
  [35, 'add.s32 %0, %0, %1;'],
  [35, 'mad.lo.s32 %0, %0, %1, %2;'],
  [35, 'mad.hi.u32 %0, %0, %1, %2;'],
  [
    35,
    '{ .reg .b64 w; .reg .b32 t; mul.wide.u32 w, %0, %1; mov.b64 {%0, t}, w; st.volatile.shared.b32 [%2], t; }',
  ],
  [
    35,
    '{ .reg .b64 w; .reg .b32 t; mov.b64 w, {%0, %2}; mad.wide.u32 w, %1, %2, w; mov.b64 {t, %0}, w; }',
  ],
  [35, 'xor.b32 %0, %0, %2;'],
  [35, 'shf.l.wrap.b32 %0, %0, %1, %2;'],
  [35, 'shl.b32 %0, %0, %1;'],
  [35, 'shr.s32 %0, %0, %1;'],
  [35, 'prmt.b32 %0, %0, %1, %2;'],
  [35, 'bfe.s32 %0, %0, 3, 9;'],
  [35, 'bfi.b32 %0, %0, %1, 3, 9;'],
  [35, 'abs.s32 %0, %0;'],
  [35, 'min.s32 %0, %0, %1;'],
  [35, 'sad.u32 %0, %0, %1, %2;'],
  [35, 'add.rn.f32 %0, %0, %1;'],
  [35, 'mul.rn.f32 %0, %0, %1;'],
  [35, 'fma.rn.f32 %0, %0, %1, %2;'],
  [35, 'max.f32 %0, %0, %1;'],
  [35, 'set.lt.f32.f32 %0, %0, %1;'],
  [35, '{ .reg .pred p; setp.lt.s32 p, %0, %1; selp.b32 %0, %1, %2, p; }'],
  [35, '{ .reg .pred p; setp.lt.f32 p, %0, %1; selp.f32 %0, %2, %1, p; }'],
  [35, '{ .reg .pred p; setp.gt.u32 p, %0, %1; vote.sync.ballot.b32 %0, p, -1; }'],
  [35, 'cvt.rn.f32.s32 %0, %0;'],
  [35, 'cvt.rzi.s32.f32 %0, %0;'],
  [35, '{ .reg .b16 low, high; mov.b32 {low, high}, %0; cvt.f32.f16 %0, low; }'],
  [35, 'ex2.approx.ftz.f32 %0, %0;'],
  [35, 'popc.b32 %0, %0;'],
  [
    35,
    '{ .reg .b64 w; .reg .b32 t; mov.b64 w, {%0, %1}; fma.rn.f64 w, w, w, w; mov.b64 {%0, t}, w; }',
  ],
  [35, 'shfl.sync.bfly.b32 %0, %0, 1, 31, -1;'],
  [35, 'ld.volatile.shared.b32 %0, [%0];'],
  [35, 'st.volatile.shared.b32 [%1], %0;'],
  [35, 'atom.shared.exch.b32 %0, [%1], %0;'],
  [53, 'add.rn.f16x2 %0, %0, %1;'],
  [53, 'mul.rn.f16x2 %0, %0, %1;'],
  [53, 'fma.rn.f16x2 %0, %0, %1, %2;'],
  [53, 'set.lt.f16x2.f16x2 %0, %0, %1;'],
  [53, '{ .reg .pred p; setp.lt.f16x2 p|_, %0, %1; selp.b32 %0, %1, %2, p; }'],
  [61, 'dp4a.u32.u32 %0, %0, %1, %2;'],
  [70, 'szext.wrap.s32 %0, %0, %1;'],
  [70, 'bmsk.clamp.b32 %0, %0, %1;'],
  [75, 'cvt.pack.sat.u8.s32.b32 %0, %0, %1, %2;'],
  [80, 'min.f16x2 %0, %0, %1;'],
  [80, 'cvt.rn.f16x2.f32 %0, %0, %1;'],
  [80, 'redux.sync.add.u32 %0, %0, -1;'],
  [90, 'min.relu.s32 %0, %0, %1;'],
];

function statement(ptx: string): string {
  return `  asm volatile("${ptx}" : "+r"(value) : "r"(first), "r"(second));`;
}

/** A kernel for each step, in which it comes before and after each of the others. */
export function sourceOfPairs(arch: Arch): string {
  const steps = STEPS.filter(([oldest]) => oldest <= archNumber(arch)).map(([, ptx]) => ptx);
  const kernels = steps.map((step, number) => {
    const chain = steps.slice(number).flatMap((other) => [step, other]);
    return `extern "C" __global__ void pairs_${number}(int *data) {
  int value = data[threadIdx.x], first = data[threadIdx.x + 32], second = data[threadIdx.x + 64];
${[...chain, step].map(statement).join('\n')}
  data[threadIdx.x] = value;
}`;
  });
  return kernels.join('\n\n');
}
