// Half precision, and the other arithmetic that came with Pascal.
#ifdef __CUDACC__
#include <cuda_fp16.h>
#endif

#define KERNEL extern "C" __global__ void
#define THREAD (blockIdx.x * blockDim.x + threadIdx.x)

KERNEL half_scalars(const float *in, float *out) {
  in += THREAD * 3, out += THREAD * 12;
  const __half a = __float2half(in[0]), b = __float2half(in[1]), c = __float2half(in[2]);
  const __half results[] = {a, __float2half_rz(in[0]), __hadd(a, b), __hsub(a, b), __hmul(b, c),
                            __hfma(a, b, c), __hfma_sat(a, b, c), __hneg(a), __hlt(a, b) ? a : c,
                            __int2half_rn(THREAD * 37), __double2half(in[1])};
  for (int i = 0; i < 11; i++) out[i] = __half2float(results[i]);
  out[11] = __hgeu(b, c);
}

KERNEL half_pairs(const float *in, float *out) {
  in += THREAD * 3, out += THREAD * 16;
  const __half2 a = __floats2half2_rn(in[0], in[1]), b = __floats2half2_rn(in[2], in[0]);
  const __half2 results[] = {__hadd2(a, b), __hmul2(a, __lowhigh2highlow(b)), __hfma2(a, b, a),
                             __hfma2(__high2half2(a), b, __floats2half2_rn(1.5f, -2)),
                             __hsub2(__habs2(a), b), __hgt2(a, b), __hneg2(b)};
  for (int i = 0; i < 7; i++) {
    out[2 * i] = __low2float(results[i]);
    out[2 * i + 1] = __high2float(results[i]);
  }
  out[14] = __hble2(a, b);
}

KERNEL dot_products(const int *in, int *out) {
  in += THREAD * 3, out += THREAD * 4;
  const int a = in[0], b = in[1], c = in[2];
  out[0] = __dp4a(a, b, c);
  out[1] = __dp4a((unsigned)a, (unsigned)b, (unsigned)c);
  out[2] = __dp2a_lo(a, b, c);
  out[3] = __dp2a_hi(a, b, c);
}

KERNEL packed_integers(const unsigned *in, unsigned *out) {
  in += THREAD * 3, out += THREAD * 8;
  const unsigned a = in[0], b = in[1];
  out[0] = __vadd4(a, b), out[1] = __vsub2(a, b), out[2] = __vabsdiffu4(a, b), out[3] = __vsadu4(a, b);
  out[4] = __vmaxs2(a, b), out[5] = __vminu4(a, b), out[6] = __vaddus4(a, b), out[7] = __vcmpgtu4(a, b);
}

KERNEL double_atomics(const int *in, double *sums) { atomicAdd(&sums[in[THREAD] & 3], in[THREAD]); }
