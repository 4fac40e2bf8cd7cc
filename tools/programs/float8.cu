// Hopper converts 8-bit floats with an instruction. For Ampere, the header has ordinary code.

#include <cuda_fp8.h>

#define KERNEL extern "C" __global__ void

KERNEL float8_conversions(const float2 *in, unsigned *out) {
  const float2 pair = in[threadIdx.x];
  const __half2_raw halves = __float22half2_rn(pair);
  out += threadIdx.x * 6;
#pragma unroll
  for (const __nv_fp8_interpretation_t format : {__NV_E4M3, __NV_E5M2}) {
    const __half2_raw wide = __nv_cvt_fp8x2_to_halfraw2(threadIdx.x * 0x0301, format);
    *out++ = __nv_cvt_float2_to_fp8x2(pair, __NV_SATFINITE, format);
    *out++ = __nv_cvt_halfraw2_to_fp8x2(halves, __NV_SATFINITE, format);
    *out++ = wide.x | wide.y << 16;
  }
}

#if __CUDA_ARCH__ >= 890
#define FOUR(kind, four) kind(four.x), kind(four.y), kind(four.z), kind(four.w)
#define FACTORS FOUR("r", a), "r"(b.x), "r"(b.y)
#define PRODUCTS(types)                                                                          \
  asm("mma.sync.aligned.m16n8k32.row.col.f32." types ".f32 {%0,%1,%2,%3}, {%4,%5,%6,%7}, "       \
      "{%8,%9}, {%0,%1,%2,%3};" : FOUR("+f", sums) : FACTORS);                                   \
  *out++ = sums;

// Ada multiplies 8-bit floats with an instruction. For Hopper, ptxas widens them to halves.
KERNEL float8_products(const uint4 *in, float4 *out) {
  const uint4 a = in[threadIdx.x], b = in[32 + threadIdx.x];
  float4 sums = {1, 2, 3, 4};
  out += threadIdx.x * 4;
  PRODUCTS("e4m3.e4m3")
  PRODUCTS("e4m3.e5m2")
  PRODUCTS("e5m2.e4m3")
  PRODUCTS("e5m2.e5m2")
}
#endif
