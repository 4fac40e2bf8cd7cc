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
