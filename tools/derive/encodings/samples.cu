// Instructions that NVIDIA's libraries seldom use. This code is compiled and never run: it shows the
// derivation what ptxas writes for them. SM is the chip's number.
#include <cuda_runtime.h>

#define KERNEL extern "C" __global__ void

KERNEL textures(cudaTextureObject_t texture, float4* data) {
  float4* own = data + threadIdx.x * 32;
  float x = own->x, y = own->y, z = own->z, level = own->w;
  int layer = (int)z;
  own[0] = tex1Dfetch<float4>(texture, layer);
  own[1] = tex1D<float4>(texture, x);
  own[2] = tex2D<float4>(texture, x, y);
  own[3] = tex3D<float4>(texture, x, y, z);
  own[4] = tex2DLayered<float4>(texture, x, y, layer);
  own[5] = texCubemap<float4>(texture, x, y, z);
  own[6] = tex2DLod<float4>(texture, x, y, level);
  own[7] = tex2DGrad<float4>(texture, x, y, make_float2(z, level), make_float2(level, z));
  own[8] = tex2Dgather<float4>(texture, x, y, 1);
  own[9] = texCubemapLayeredLod<float4>(texture, x, y, z, layer, level);
  own[10].x = tex1Dfetch<float>(texture, layer + 1) + tex2D<float2>(texture, y, x).y;
  int width;
  asm volatile("txq.width.b32 %0, [%1];" : "=r"(width) : "l"(texture));
  own[11].x = width;
}

KERNEL surfaces(cudaSurfaceObject_t surface, int4* data) {
  int4 at = data[threadIdx.x];
  surf1Dwrite(surf2Dread<int>(surface, at.x, at.y), surface, at.z);
  surf2Dwrite(surf3Dread<int4>(surface, at.x, at.y, at.z, cudaBoundaryModeZero), surface, at.w, at.x);
  surf2DLayeredwrite(surf1Dread<uchar1>(surface, at.x, cudaBoundaryModeClamp), surface, at.x, at.y, at.z);
  asm volatile("sured.b.add.1d.u32.trap [%0, {%1}], %2;" ::"l"(surface), "r"(at.x), "r"(at.y));
}

template <typename Word>
__device__ Word everyAtomic(Word* address, Word value) {
  atomicAdd(address + 1, value);
  atomicOr(address + 2, value);
  value = atomicAdd(address, value) + atomicMin(address + 3, value) + atomicMax(address + 4, value);
  value = atomicAnd(address + 5, value) + atomicXor(address + 6, value);
  return atomicExch(address + 7, value) + atomicCAS(address + 8, value, value + 3);
}

KERNEL atomics(unsigned* words, unsigned long long* longs, float* floats, unsigned** anywhere) {
  __shared__ unsigned long long shared[64];
  unsigned lane = threadIdx.x;
  words[lane] = everyAtomic(words + lane, lane) + everyAtomic((unsigned*)shared + lane, lane) +
                everyAtomic(anywhere[lane], lane) + atomicInc(words, lane) + atomicDec(words, lane);
  longs[lane] = everyAtomic(longs + lane, longs[0]) + everyAtomic(shared + lane, longs[1]);
  floats[lane] = atomicAdd(floats + lane, 1.5f) + atomicAdd((float*)shared, floats[0]);
  __threadfence_block();
  words[1] = __isShared(anywhere[0]) + __isGlobal(anywhere[1]) + __isLocal(anywhere[2]);
  __threadfence_system();
}

#define TERNARY(instruction) asm volatile(instruction " %0, %0, %1, %2;" : "+r"(a) : "r"(b), "r"(c))

KERNEL integers(unsigned* data) {
  unsigned a = data[threadIdx.x], b = data[threadIdx.x + 32], c = data[threadIdx.x + 64];
  TERNARY("vadd.u32.u32.u32.add");
  TERNARY("vabsdiff.s32.s32.s32.add");
  TERNARY("vmad.s32.s32.u32.sat.shr7");
  TERNARY("vabsdiff4.u32.u32.u32.add");
  TERNARY("vset2.u32.u32.lt");
  TERNARY("sad.s32");
  TERNARY("mad24.hi.s32");
  TERNARY("prmt.b32.f4e");
  TERNARY("shf.r.clamp.b32");
  TERNARY("bfe.s32");
#if SM >= 61
  TERNARY("dp4a.s32.u32");
  TERNARY("dp2a.hi.u32.s32");
#endif
#if SM >= 75
  TERNARY("cvt.pack.sat.u4.s32.b32");
#endif
  a += __brev(b) + __clz(c) + __fns(b, c, 2) + __syncthreads_count(a) + __syncthreads_or(b);
  asm volatile("bar.arrive 1, 64; bar.sync %0, %1; pmevent 1;" ::"r"(b), "r"(c));
  asm volatile("prefetch.global.L2 [%0]; prefetch.global.L1 [%0];" ::"l"(data + a));
  data[threadIdx.x] = a + clock64() + __ldcv(data + b) + __ldcs(data + c);
  if (a == 7) __trap();
  if (a == 8) __brkpt();
}

#define ACCUMULATORS "+r"(d.x), "+r"(d.y), "+r"(d.z), "+r"(d.w)
#define FRAGMENTS "r"(a.x), "r"(a.y), "r"(a.z), "r"(a.w), "r"(b.x), "r"(b.y), "r"(b.z), "r"(b.w)
#define WITH_FRAGMENTS(instruction) asm volatile(instruction : ACCUMULATORS : FRAGMENTS, "r"(window))

KERNEL matrices(uint4* data) {
  __shared__ uint4 tile[64];
  uint4 a = data[threadIdx.x], b = data[threadIdx.x + 32], d = data[threadIdx.x + 64];
  unsigned window = __cvta_generic_to_shared(tile + threadIdx.x);
  tile[threadIdx.x] = a;
#if SM >= 53
  WITH_FRAGMENTS("fma.rn.sat.f16x2 %0, %4, %5, %0; set.lt.f16x2.f16x2 %1, %6, %7;");
#endif
#if SM >= 70
  WITH_FRAGMENTS("mma.sync.aligned.m8n8k4.row.col.f16.f16.f16.f16 {%0,%1,%2,%3}, {%4,%5}, {%8,%9}, {%0,%1,%2,%3};");
  WITH_FRAGMENTS("nanosleep.u32 %4; match.any.sync.b32 %0, %1, %5;");
#endif
#if SM >= 75
  WITH_FRAGMENTS("ldmatrix.sync.aligned.m8n8.x4.trans.shared.b16 {%0,%1,%2,%3}, [%12];");
  WITH_FRAGMENTS("mma.sync.aligned.m16n8k8.row.col.f32.f16.f16.f32 {%0,%1,%2,%3}, {%4,%5}, {%8}, {%0,%1,%2,%3};");
  WITH_FRAGMENTS("mma.sync.aligned.m8n8k16.row.col.satfinite.s32.s8.u8.s32 {%0,%1}, {%4}, {%8}, {%0,%1};");
  WITH_FRAGMENTS("mma.sync.aligned.m8n8k128.row.col.s32.b1.b1.s32.xor.popc {%0,%1}, {%4}, {%8}, {%0,%1};");
  WITH_FRAGMENTS("movmatrix.sync.aligned.m8n8.trans.b16 %0, %1; tanh.approx.f16x2 %2, %3;");
  WITH_FRAGMENTS("cvt.pack.sat.s8.s32.b32 %0, %1, %2, %3;");
#endif
#if SM >= 80
  WITH_FRAGMENTS("mma.sync.aligned.m16n8k8.row.col.f32.tf32.tf32.f32 {%0,%1,%2,%3}, {%4,%5,%6,%7}, {%8,%9}, {%0,%1,%2,%3};");
  WITH_FRAGMENTS("mma.sp.sync.aligned.m16n8k32.row.col.f32.bf16.bf16.f32 {%0,%1,%2,%3}, {%4,%5,%6,%7}, {%8,%9,%10,%11}, {%0,%1,%2,%3}, %12, 1;");
  WITH_FRAGMENTS("redux.sync.min.s32 %0, %1, -1; fma.rn.relu.bf16x2 %2, %4, %5, %2; max.NaN.f16x2 %3, %3, %6;");
  WITH_FRAGMENTS("{ .reg .b64 state; mbarrier.init.shared.b64 [%12], %4; mbarrier.arrive.shared.b64 state, [%12]; }");
  asm volatile("cp.async.cg.shared.global.L2::128B [%0], [%1], 16, %2;" ::"r"(window), "l"(data + d.x), "r"(d.y));
  WITH_FRAGMENTS("cp.async.mbarrier.arrive.shared.b64 [%12]; cp.async.wait_all;");
#endif
#if SM >= 89
  WITH_FRAGMENTS("{ .reg .b16 pair; cvt.rn.satfinite.e4m3x2.f32 pair, %4, %5; cvt.rn.f16x2.e5m2x2 %0, pair; }");
#endif
#if SM == 89
  WITH_FRAGMENTS("mma.sync.aligned.m16n8k32.row.col.f32.e4m3.e5m2.f32 {%0,%1,%2,%3}, {%4,%5,%6,%7}, {%8,%9}, {%0,%1,%2,%3};");
  WITH_FRAGMENTS("mma.sp.sync.aligned.m16n8k64.row.col.f32.e5m2.e4m3.f32 {%0,%1,%2,%3}, {%4,%5,%6,%7}, {%8,%9,%10,%11}, {%0,%1,%2,%3}, %12, 0;");
#endif
#if SM >= 90
  WITH_FRAGMENTS("stmatrix.sync.aligned.m8n8.x2.shared.b16 [%12], {%0,%1};");
  WITH_FRAGMENTS("barrier.cluster.arrive; barrier.cluster.wait; mapa.shared::cluster.u32 %0, %12, %4;");
  WITH_FRAGMENTS("{ .reg .pred chosen; elect.sync %1|chosen, -1; } griddepcontrol.wait; fence.proxy.async;");
  WITH_FRAGMENTS("mbarrier.arrive.expect_tx.shared.b64 _, [%12], %4;");
  WITH_FRAGMENTS("{ .reg .pred done; mbarrier.try_wait.parity.shared.b64 done, [%12], %5; selp.b32 %2, 1, %3, done; }");
  asm volatile("cp.async.bulk.tensor.2d.shared::cluster.global.mbarrier::complete_tx::bytes [%0], [%1, {%2,%3}], [%0];" ::"r"(window), "l"(data), "r"(d.x), "r"(d.y));
  asm volatile("cp.async.bulk.global.shared::cta.bulk_group [%1], [%0], %2; cp.async.bulk.commit_group; cp.async.bulk.wait_group 0;" ::"r"(window), "l"(data), "r"(d.x));
  d.x = __vimax3_s32(d.x, a.x, b.x) + __viaddmin_s16x2_relu(d.y, a.y, b.y);
#endif
#if defined(__CUDA_ARCH_FEAT_SM90_ALL)
  WITH_FRAGMENTS("wgmma.fence.sync.aligned;");
  asm volatile("wgmma.mma_async.sync.aligned.m64n8k16.f32.f16.f16 {%0,%1,%2,%3}, %4, %4, 1, 1, -1, 0, 1;" : ACCUMULATORS : "l"(data));
  WITH_FRAGMENTS("wgmma.commit_group.sync.aligned; wgmma.wait_group.sync.aligned 0;");
#endif
  data[threadIdx.x] = make_uint4(d.x + tile[d.y].x, d.y, d.z, d.w);
}
