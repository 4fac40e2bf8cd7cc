// C = A times its transpose, for a row-major A of n rows and k columns. n is a multiple of 128, and k of 32.
#ifndef PAD
#define PAD 0
#endif

extern "C" __global__ void __launch_bounds__(256) gram(int n, int k, const float *a, float *c) {
  __shared__ float left[128][32 + PAD], right[128][32 + PAD];
  const int x = threadIdx.x % 16, y = threadIdx.x / 16;
  const int top = blockIdx.y * 128, side = blockIdx.x * 128;
  float sums[8][8] = {};
  for (int depth = 0; depth < k; depth += 32) {
    for (int row = threadIdx.x / 32; row < 128; row += 8) {
      left[row][threadIdx.x % 32] = a[(top + row) * k + depth + threadIdx.x % 32];
      right[row][threadIdx.x % 32] = a[(side + row) * k + depth + threadIdx.x % 32];
    }
    __syncthreads();
#pragma unroll 8
    for (int i = 0; i < 32; i++) {
      for (int r = 0; r < 8; r++) {
        for (int s = 0; s < 8; s++) sums[r][s] += left[y + 16 * r][i] * right[x + 16 * s][i];
      }
    }
    __syncthreads();
  }
  for (int r = 0; r < 8; r++) {
    for (int s = 0; s < 8; s++) c[(top + y + 16 * r) * n + side + x + 16 * s] = sums[r][s];
  }
}
