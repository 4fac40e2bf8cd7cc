// One 16x16 product on the tensor cores, plus 1. All three matrices are row-major.
#include <mma.h>

using namespace nvcuda::wmma;

extern "C" __global__ void tensor_product(const half *a, const half *b, float *c) {
  __shared__ __align__(32) half tile[256];
  for (int i = threadIdx.x; i < 256; i += 32) tile[i] = b[i];
  __syncwarp();
  fragment<matrix_a, 16, 16, 16, half, row_major> left;
  fragment<matrix_b, 16, 16, 16, half, row_major> right;
  fragment<accumulator, 16, 16, 16, float> sums;
  fill_fragment(sums, 1);
  load_matrix_sync(left, a, 16);
  load_matrix_sync(right, tile, 16);
  mma_sync(sums, left, right, sums);
  store_matrix_sync(c, sums, 16, mem_row_major);
}

#define FACTORS "r"(ab.x), "r"(ab.y), "r"(ab.z), "r"(ab.w)
#define FOUR(kind, four) kind(four.x), kind(four.y), kind(four.z), kind(four.w)
#define QUAD_PRODUCTS(layouts)                                                                    \
  asm("mma.sync.aligned.m8n8k4." layouts ".f16.f16.f16.f16 {%0,%1,%2,%3}, {%4,%5}, {%6,%7}, "     \
      "{%0,%1,%2,%3};" : FOUR("+r", halves) : FACTORS);                                           \
  asm("mma.sync.aligned.m8n8k4." layouts ".f32.f16.f16.f16 {%0,%1,%2,%3,%4,%5,%6,%7}, {%8,%9}, "  \
      "{%10,%11}, {%12,%13,%14,%15};"                                                             \
      : FOUR("=f", low), FOUR("=f", high) : FACTORS, FOUR("r", halves));                          \
  asm("mma.sync.aligned.m8n8k4." layouts ".f32.f16.f16.f32 {%0,%1,%2,%3,%4,%5,%6,%7}, {%8,%9}, "  \
      "{%10,%11}, {%0,%1,%2,%3,%4,%5,%6,%7};" : FOUR("+f", low), FOUR("+f", high) : FACTORS);     \
  *out++ = low, *out++ = high;

// Volta's own product in each of its forms. For Ampere, ptxas writes it out as shuffles and FMAs.
extern "C" __global__ void quad_products(const uint4 *in, float4 *out) {
  const uint4 ab = in[threadIdx.x];
  uint4 halves = in[32 + threadIdx.x];
  float4 low, high;
  out += threadIdx.x * 4;
  QUAD_PRODUCTS("row.col")
  QUAD_PRODUCTS("col.row")
}
