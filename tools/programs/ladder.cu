// The usual ladder of SGEMM kernels, from naive to warp tiling. All matrices are row-major, and
// C = alpha A B + beta C. From the shared-memory rung on, sizes are whole numbers of tiles.

#define SGEMM(name, threads)                                                                    \
  extern "C" __global__ void __launch_bounds__(threads)                                         \
      name(int m, int n, int k, float alpha, const float *a, const float *b, float beta, float *c)

__device__ __forceinline__ float4 &vectorAt(const float *pointer) { return *(float4 *)pointer; }

__device__ __forceinline__ void oneElement(int row, int column, int m, int n, int k, float alpha,
                                           const float *a, const float *b, float beta, float *c) {
  if (row >= m || column >= n) return;
  float sum = 0;
  for (int i = 0; i < k; i++) sum = fmaf(a[row * k + i], b[i * n + column], sum);
  c[row * n + column] = fmaf(alpha, sum, beta * c[row * n + column]);
}

// Neighbouring threads take neighbouring rows, so their accesses lie far apart.
SGEMM(sgemm_naive, 1024) {
  oneElement(blockIdx.x * blockDim.x + threadIdx.x, blockIdx.y * blockDim.y + threadIdx.y, m, n, k,
             alpha, a, b, beta, c);
}

// Neighbouring threads take neighbouring columns.
SGEMM(sgemm_coalesced, 1024) {
  oneElement(blockIdx.x * 32 + threadIdx.x / 32, blockIdx.y * 32 + threadIdx.x % 32, m, n, k, alpha,
             a, b, beta, c);
}

SGEMM(sgemm_shared, 1024) {
  __shared__ float tileA[32][32], tileB[32][32];
  const int y = threadIdx.x / 32, x = threadIdx.x % 32;
  const int row = blockIdx.x * 32 + y, column = blockIdx.y * 32 + x;
  float sum = 0;
  for (int depth = 0; depth < k; depth += 32) {
    tileA[y][x] = a[row * k + depth + x];
    tileB[y][x] = b[(depth + y) * n + column];
    __syncthreads();
    for (int i = 0; i < 32; i++) sum = fmaf(tileA[y][i], tileB[i][x], sum);
    __syncthreads();
  }
  c[row * n + column] = fmaf(alpha, sum, beta * c[row * n + column]);
}

// Each thread sums a column of 8 results.
SGEMM(sgemm_tiled_1d, 512) {
  __shared__ float tileA[64][8], tileB[8][64];
  const int top = blockIdx.y * 64, left = blockIdx.x * 64;
  const int x = threadIdx.x % 64, y = threadIdx.x / 64;
  float sums[8] = {};
  for (int depth = 0; depth < k; depth += 8) {
    tileA[threadIdx.x / 8][threadIdx.x % 8] = a[(top + threadIdx.x / 8) * k + depth + threadIdx.x % 8];
    tileB[y][x] = b[(depth + y) * n + left + x];
    __syncthreads();
    for (int i = 0; i < 8; i++) {
      for (int r = 0; r < 8; r++) sums[r] = fmaf(tileA[y * 8 + r][i], tileB[i][x], sums[r]);
    }
    __syncthreads();
  }
  for (int r = 0; r < 8; r++) {
    float &result = c[(top + y * 8 + r) * n + left + x];
    result = fmaf(alpha, sums[r], beta * result);
  }
}

__device__ __forceinline__ void outerProduct(const float (&column)[8], const float (&row)[8],
                                             float (&sums)[8][8]) {
  for (int r = 0; r < 8; r++) {
    for (int s = 0; s < 8; s++) sums[r][s] = fmaf(column[r], row[s], sums[r][s]);
  }
}

// Each thread sums 8x8 results.
SGEMM(sgemm_tiled_2d, 256) {
  __shared__ float tileA[128][8], tileB[8][128];
  const int top = blockIdx.y * 128, left = blockIdx.x * 128;
  const int x = threadIdx.x % 16 * 8, y = threadIdx.x / 16 * 8;
  float sums[8][8] = {}, column[8], row[8];
  for (int depth = 0; depth < k; depth += 8) {
    for (int pass = 0; pass < 4; pass++) {
      const int i = pass * 256 + threadIdx.x;
      tileA[i / 8][i % 8] = a[(top + i / 8) * k + depth + i % 8];
      tileB[i / 128][i % 128] = b[(depth + i / 128) * n + left + i % 128];
    }
    __syncthreads();
    for (int i = 0; i < 8; i++) {
      for (int j = 0; j < 8; j++) column[j] = tileA[y + j][i], row[j] = tileB[i][x + j];
      outerProduct(column, row, sums);
    }
    __syncthreads();
  }
  for (int r = 0; r < 8; r++) {
    for (int s = 0; s < 8; s++) {
      float &result = c[(top + y + r) * n + left + x + s];
      result = fmaf(alpha, sums[r][s], beta * result);
    }
  }
}

// Copies the next DEPTH columns of A, transposed, and rows of B, with 128-bit loads.
template <int DEPTH>
__device__ __forceinline__ void loadTiles(const float *a, const float *b, int n, int k,
                                          float (&tileA)[DEPTH][128], float (&tileB)[DEPTH][128]) {
#pragma unroll
  for (int pass = 0; pass < DEPTH / 8; pass++) {
    const unsigned i = (pass * 256 + threadIdx.x) * 4;
    const float4 four = vectorAt(&a[i / DEPTH * k + i % DEPTH]);
    tileA[i % DEPTH + 0][i / DEPTH] = four.x;
    tileA[i % DEPTH + 1][i / DEPTH] = four.y;
    tileA[i % DEPTH + 2][i / DEPTH] = four.z;
    tileA[i % DEPTH + 3][i / DEPTH] = four.w;
    vectorAt(&tileB[i / 128][i % 128]) = vectorAt(&b[i / 128 * n + i % 128]);
  }
}

// A thread's 8x8 results are four 4x4 squares, ROW_GAP rows and COLUMN_GAP columns apart.
template <int DEPTH, int ROW_GAP, int COLUMN_GAP>
__device__ __forceinline__ void vectorised(int y, int x, int n, int k, float alpha, const float *a,
                                           const float *b, float beta, float *c) {
  __shared__ __align__(16) float tileA[DEPTH][128], tileB[DEPTH][128];
  a += blockIdx.y * 128 * k;
  b += blockIdx.x * 128;
  c += (blockIdx.y * 128 + y) * n + blockIdx.x * 128 + x;
  float sums[8][8] = {}, column[8], row[8];
  for (int depth = 0; depth < k; depth += DEPTH, a += DEPTH, b += DEPTH * n) {
    loadTiles(a, b, n, k, tileA, tileB);
    __syncthreads();
#pragma unroll
    for (int i = 0; i < DEPTH; i++) {
      for (int j = 0; j < 8; j++) {
        column[j] = tileA[i][y + j / 4 * ROW_GAP + j % 4];
        row[j] = tileB[i][x + j / 4 * COLUMN_GAP + j % 4];
      }
      outerProduct(column, row, sums);
    }
    __syncthreads();
  }
#pragma unroll
  for (int r = 0; r < 8; r++) {
    for (int s = 0; s < 8; s += 4) {
      float4 &result = vectorAt(&c[(r / 4 * ROW_GAP + r % 4) * n + s / 4 * COLUMN_GAP]);
      float4 four = result;
      four.x = fmaf(alpha, sums[r][s + 0], beta * four.x);
      four.y = fmaf(alpha, sums[r][s + 1], beta * four.y);
      four.z = fmaf(alpha, sums[r][s + 2], beta * four.z);
      four.w = fmaf(alpha, sums[r][s + 3], beta * four.w);
      result = four;
    }
  }
}

SGEMM(sgemm_vectorised, 256) {
  vectorised<8, 4, 4>(threadIdx.x / 16 * 8, threadIdx.x % 16 * 8, n, k, alpha, a, b, beta, c);
}

// The same, with the deeper tile that tuning tends to pick.
SGEMM(sgemm_tuned, 256) {
  vectorised<16, 4, 4>(threadIdx.x / 16 * 8, threadIdx.x % 16 * 8, n, k, alpha, a, b, beta, c);
}

// Each warp owns a 32x64 part of the tile, which makes its shared loads free of conflicts.
SGEMM(sgemm_warp_tiled, 256) {
  const int warp = threadIdx.x / 32, lane = threadIdx.x % 32;
  const int y = warp / 2 * 32 + lane / 8 * 4, x = warp % 2 * 64 + lane % 8 * 4;
  vectorised<8, 16, 32>(y, x, n, k, alpha, a, b, beta, c);
}
