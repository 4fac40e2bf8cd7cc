// The vectorised 8x8 SGEMM as different people write it, so that `opt` is not fitted to one.
// All compute a 128x128 tile of row-major C = alpha A B + beta C with 256 threads.

#define SGEMM(name) \
  extern "C" __global__ void name(int m, int n, int k, float alpha, const float *a, const float *b, float beta, float *c)

__device__ __forceinline__ float4 &quad(const float *at) { return *(float4 *)at; }

__device__ __forceinline__ void storeTransposed(float (*tile)[128], int row, int column, float4 four) {
  tile[column + 0][row] = four.x;
  tile[column + 1][row] = four.y;
  tile[column + 2][row] = four.z;
  tile[column + 3][row] = four.w;
}

// GAP is the distance between a thread's two quads, and ROW_MAJOR the order of its loops.
template <int GAP, bool ROW_MAJOR>
__device__ __forceinline__ void multiplyLine(const float *lineA, const float *lineB, float (&sums)[8][8]) {
  __align__(16) float x[8], y[8];
  quad(x) = quad(lineA), quad(x + 4) = quad(lineA + GAP);
  quad(y) = quad(lineB), quad(y + 4) = quad(lineB + GAP);
#pragma unroll
  for (int i = 0; i < 64; i++) {
    const int row = ROW_MAJOR ? i / 8 : i % 8, column = ROW_MAJOR ? i % 8 : i / 8;
    sums[row][column] += x[row] * y[column];
  }
}

enum Ending { SCALED_QUADS, SCALED_WORDS, PLAIN_WORDS, PLAIN_QUADS };

template <int GAP, Ending ENDING>
__device__ __forceinline__ void writeSums(float *c, int n, float alpha, float beta, float (&sums)[8][8]) {
#pragma unroll
  for (int i = 0; i < 16; i++) {
    const int row = i / 2, half = i % 2;
    float *at = c + (row / 4 * GAP + row % 4) * n + half * GAP;
    const float *four = &sums[row][4 * half];
    if (ENDING == SCALED_QUADS) {
      const float4 old = quad(at);
      quad(at) = make_float4(alpha * four[0] + beta * old.x, alpha * four[1] + beta * old.y,
                             alpha * four[2] + beta * old.z, alpha * four[3] + beta * old.w);
    } else if (ENDING == PLAIN_QUADS) {
      quad(at) = make_float4(four[0], four[1], four[2], four[3]);
    } else {
      for (int j = 0; j < 4; j++) at[j] = ENDING == PLAIN_WORDS ? four[j] : alpha * four[j] + beta * at[j];
    }
  }
}

template <int GAP, bool ROW_MAJOR, Ending ENDING, bool DOUBLE_BUFFERED>
__device__ __forceinline__ void sgemm(int n, int k, float alpha, const float *a, const float *b, float beta, float *c) {
  __shared__ __align__(16) float tileA[DOUBLE_BUFFERED + 1][8][128], tileB[DOUBLE_BUFFERED + 1][8][128];
  const int t = threadIdx.x, step = GAP == 4 ? 8 : 4, y = t / 16 * step, x = t % 16 * step;
  a += (blockIdx.y * 128 + t / 2) * k + t % 2 * 4;
  b += t / 32 * n + blockIdx.x * 128 + t % 32 * 4;
  float sums[8][8] = {};
  float4 nextA = quad(a), nextB = quad(b);
  for (int depth = 0, buffer = 0; depth < k; depth += 8, buffer ^= DOUBLE_BUFFERED) {
    if (!DOUBLE_BUFFERED) nextA = quad(a + depth), nextB = quad(b + depth * n);
    storeTransposed(tileA[buffer], t / 2, t % 2 * 4, nextA);
    quad(&tileB[buffer][t / 32][t % 32 * 4]) = nextB;
    __syncthreads();
    if (DOUBLE_BUFFERED && depth + 8 < k) nextA = quad(a + depth + 8), nextB = quad(b + (depth + 8) * n);
#pragma unroll
    for (int i = 0; i < 8; i++) multiplyLine<GAP, ROW_MAJOR>(&tileA[buffer][i][y], &tileB[buffer][i][x], sums);
    if (!DOUBLE_BUFFERED) __syncthreads();
  }
  writeSums<GAP, ENDING>(c + (blockIdx.y * 128 + y) * n + blockIdx.x * 128 + x, n, alpha, beta, sums);
}

SGEMM(adjacent_quads) { sgemm<4, true, SCALED_QUADS, false>(n, k, alpha, a, b, beta, c); }
SGEMM(split_quads) { sgemm<64, false, SCALED_QUADS, false>(n, k, alpha, a, b, beta, c); }
SGEMM(scalar_stores) { sgemm<4, true, SCALED_WORDS, false>(n, k, alpha, a, b, beta, c); }
SGEMM(unscaled_words) { sgemm<4, false, PLAIN_WORDS, false>(n, k, alpha, a, b, beta, c); }
SGEMM(unscaled_quads) { sgemm<4, true, PLAIN_QUADS, false>(n, k, alpha, a, b, beta, c); }
SGEMM(double_buffered) { sgemm<64, true, SCALED_QUADS, true>(n, k, alpha, a, b, beta, c); }
