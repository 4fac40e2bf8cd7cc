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
