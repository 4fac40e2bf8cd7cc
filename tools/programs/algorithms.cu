// Control flow, memory spaces, and threads that work together.

#define KERNEL extern "C" __global__ void
#define THREAD (blockIdx.x * blockDim.x + threadIdx.x)

typedef unsigned u32;
typedef unsigned long long u64;

const u32 ALL_LANES = 0xffffffff;

KERNEL saxpy(int n, float a, const float *__restrict__ x, float *y) {
  for (int i = THREAD; i < n; i += gridDim.x * blockDim.x) y[i] = fmaf(a, x[i], y[i]);
}

KERNEL collatz(const u32 *in, u32 *out) {
  u64 value = in[THREAD] % 1000 + 1;
  u32 steps = 0;
  while (value != 1) {
    value = value & 1 ? 3 * value + 1 : value / 2;
    steps++;
  }
  out[THREAD] = steps;
}

KERNEL nested_loops(const u32 *in, u32 *out) {
  u32 sum = in[THREAD];
  if (sum % 7 == 0) return;
  for (u32 i = 0; i < (in[THREAD] & 15); i++) {
    if (in[i] % 3 == sum % 3) continue;
    for (u32 j = 0; j < 12; j++) {
      sum = sum * 31 + in[i + j];
      if (sum % 11 == 0) break;
      if (sum % 97 == 0) goto done;
      if (sum % 193 == 0) return;
    }
    out[THREAD] ^= sum;
  }
  sum = ~sum;
done:
  out[THREAD] += sum;
}

KERNEL mandelbrot(int width, int height, unsigned char *out) {
  const int x = THREAD, y = blockIdx.y * blockDim.y + threadIdx.y;
  if (x >= width || y >= height) return;
  const float cx = fmaf(x, 3.f / width, -2), cy = fmaf(y, 2.f / height, -1);
  float re = 0, im = 0;
  int count = 0;
  for (; count < 60 && fmaf(re, re, __fmul_rn(im, im)) < 4; count++) {
    const float next = fmaf(re, re, fmaf(-im, im, cx));
    im = fmaf(re + re, im, cy);
    re = next;
  }
  out[y * width + x] = count;
}

// A dense switch in a loop, with a case that falls through and one that skips the rest.
KERNEL interpreter(const u32 *code, u32 *out) {
  u32 top = THREAD, below = 1;
#pragma unroll 1
  for (int pc = 0; pc < 24; pc++) {
    const u32 word = code[THREAD + pc];
    switch (word % 13) {
      case 0: top += below; break;
      case 1: top *= word; break;
      case 2: below = top ^ word; break;
      case 3: top = __brev(top);  // falls through
      case 4: top -= 77; break;
      case 5: below += code[top & 31]; break;
      case 6: top /= below | 1; break;
      case 7: if (top & 1) continue; below++; break;
      case 8: top = __popc(below) + word; break;
      case 9: out[THREAD] += top; break;
      case 10: top = max(top, below) >> 3; break;
      case 11: pc++; break;
      default: below = ~below;
    }
    top += pc;
  }
  out[THREAD] += top ^ below;
}

__device__ __noinline__ u32 fibonacci(u32 n) { return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2); }

__device__ __noinline__ u32 sumOfPath(u32 depth, const u32 *parent) {
  u32 frame[3] = {parent[depth % 3] + depth, parent[0] * 3, parent[2] ^ depth};
  return depth == 0 ? frame[0] : sumOfPath(depth - 1, frame) + frame[depth % 3];
}

KERNEL recursion(const u32 *in, u32 *out) {
  out[THREAD] = fibonacci(in[THREAD] % 9) + sumOfPath(in[THREAD] % 5, in + THREAD);
}

__device__ __noinline__ u32 triple(u32 value) { return value * 3; }
__device__ __noinline__ u32 reverse(u32 value) { return __brev(value); }
__device__ __noinline__ u32 digits(u32 value) {
  u32 sum = 0;
  for (; value; value /= 10) sum += value % 10;
  return sum;
}
__device__ u32 (*transforms[3])(u32) = {triple, reverse, digits};

KERNEL function_pointers(const u32 *in, u32 *out) {
  out[THREAD] = transforms[in[THREAD] % 3](in[THREAD + 1]);
}

KERNEL local_sort(const int *in, int *out) {
  int values[12];
  for (int i = 0; i < 12; i++) {
    int place = i;
    for (; place > 0 && values[place - 1] > in[THREAD * 12 + i]; place--) values[place] = values[place - 1];
    values[place] = in[THREAD * 12 + i];
  }
  for (int i = 0; i < 12; i++) out[THREAD * 12 + i] = values[i];
}

__constant__ float weights[5] = {0.0625f, 0.25f, 0.375f, 0.25f, 0.0625f};
__constant__ short offsets[8] = {-3, 1, 4, -1, 5, -9, 2, 6};
__constant__ double scales[4] = {0.1, 0.2, 0.3, 0.4};

KERNEL constant_stencil(int n, const float *in, float *out) {
  const int i = THREAD;
  if (i < 2 || i >= n - 2) return;
  float sum = offsets[i % 8];
  for (int tap = 0; tap < 5; tap++) sum = fmaf(weights[tap], in[i + tap - 2], sum);
  out[i] = sum * scales[i % 4];
}

__device__ u32 primes[6] = {2, 3, 5, 7, 11, 13};
__device__ u32 *chosenPrime = &primes[4];
__device__ u32 mailbox[64];

KERNEL device_variables(u32 *out) {
  mailbox[threadIdx.x] += primes[threadIdx.x % 6] * *chosenPrime;
  __syncthreads();
  out[threadIdx.x] = mailbox[63 - threadIdx.x];
}

struct Settings {
  signed char bias;
  unsigned short mask;
  int table[5];
  long long stride;
};

KERNEL struct_by_value(char shift, Settings settings, long long *out) {
  out[THREAD] = (settings.table[THREAD % 5] & settings.mask) * settings.stride + settings.bias + shift;
}

KERNEL narrow_and_wide(const signed char *bytes, const unsigned short *shorts, const uint4 *vectors,
                       unsigned char *outBytes, short *outShorts, uint4 *outVectors) {
  const int i = THREAD;
  const uint4 four = vectors[i];
  outBytes[i] = bytes[i] / 3 + (unsigned char)bytes[i + 1];
  outShorts[i] = shorts[i] + (short)shorts[i + 1] / 5;
  outVectors[i] = {four.w + bytes[i], four.z + shorts[i], four.y, __ldg(&vectors[i + 1].x)};
}

__device__ __noinline__ void accumulate(u32 *target, const u32 *source) { *target += *source; }

KERNEL generic_pointers(u32 *data, u32 *out) {
  __shared__ u32 shared[64];
  u32 local[2] = {THREAD, 5};
  shared[threadIdx.x] = THREAD * 3;
  u32 *places[] = {&data[THREAD], &shared[threadIdx.x], &local[data[THREAD] & 1]};
  const u32 choice = data[THREAD] >> 8;
  accumulate(places[choice % 3], places[choice / 3 % 3]);
  out[THREAD] = data[THREAD] + shared[threadIdx.x] * 7 + local[0] * 11 + local[1];
}

KERNEL transpose(int rows, int columns, const float *in, float *out) {
  __shared__ float tile[16][17];
  int x = blockIdx.x * 16 + threadIdx.x, y = blockIdx.y * 16 + threadIdx.y;
  if (x < columns && y < rows) tile[threadIdx.y][threadIdx.x] = in[y * columns + x];
  __syncthreads();
  x = blockIdx.y * 16 + threadIdx.x, y = blockIdx.x * 16 + threadIdx.y;
  if (x < rows && y < columns) out[y * rows + x] = tile[threadIdx.x][threadIdx.y];
}

KERNEL coordinates(u32 *out) {
  const u32 block = (blockIdx.z * gridDim.y + blockIdx.y) * gridDim.x + blockIdx.x;
  const u32 thread = (threadIdx.z * blockDim.y + threadIdx.y) * blockDim.x + threadIdx.x;
  out[block * blockDim.x * blockDim.y * blockDim.z + thread] =
      gridDim.z << 24 | blockIdx.z << 20 | blockIdx.y << 16 | threadIdx.z << 8 | threadIdx.y << 4 | threadIdx.x;
}

KERNEL tree_reduction(const double *in, double *out) {
  extern __shared__ double dynamicShared[];
  dynamicShared[threadIdx.x] = in[THREAD];
  for (u32 half = blockDim.x / 2; half > 0; half /= 2) {
    __syncthreads();
    if (threadIdx.x < half) dynamicShared[threadIdx.x] += dynamicShared[threadIdx.x + half];
  }
  if (threadIdx.x == 0) out[blockIdx.x] = dynamicShared[0];
}

KERNEL bitonic_sort(int *data) {
  __shared__ int keys[128];
  const u32 i = threadIdx.x;
  keys[i] = data[THREAD];
  for (u32 size = 2; size <= 128; size *= 2) {
    for (u32 gap = size / 2; gap > 0; gap /= 2) {
      __syncthreads();
      const u32 partner = i ^ gap;
      if (partner > i && (keys[i] > keys[partner]) == ((i & size) == 0)) {
        const int key = keys[i];
        keys[i] = keys[partner];
        keys[partner] = key;
      }
    }
  }
  __syncthreads();
  data[THREAD] = keys[i];
}

KERNEL shuffles(const int *in, int *out) {
  const int lane = threadIdx.x % 32, value = in[THREAD] >> 8;
  int scan = value, total = value;
  for (int gap = 1; gap < 32; gap *= 2) {
    const int before = __shfl_up_sync(ALL_LANES, scan, gap);
    if (lane >= gap) scan += before;
    total += __shfl_xor_sync(ALL_LANES, total, gap);
  }
  out += THREAD * 5;
  out[0] = scan;
  out[1] = total;
  out[2] = __shfl_down_sync(ALL_LANES, value, 3, 8);
  out[3] = __shfl_sync(ALL_LANES, value, value & 31, 16);
  if (lane < 16) out[4] = __shfl_xor_sync(0xffff, value, 5);
}

KERNEL votes(const u32 *in, u32 *out) {
  const u32 value = in[THREAD];
  const u32 odd = __ballot_sync(ALL_LANES, value & 1);
  out += THREAD * 5;
  out[0] = odd;
  out[1] = __any_sync(ALL_LANES, value % 29 == 0) + 2 * __all_sync(ALL_LANES, value % 53 != 0);
  if (value & 1) out[2] = __ballot_sync(odd, value & 2);
  out[3] = __syncthreads_count(value & 4);
  out[4] = __syncthreads_or(value % 101 == 0) + 2 * __syncthreads_and(value % 103 != 0);
}

KERNEL histogram(int n, const unsigned char *in, u32 *out) {
  __shared__ u32 counts[64];
  counts[threadIdx.x] = 0;
  __syncthreads();
  for (int i = THREAD; i < n; i += gridDim.x * blockDim.x) atomicAdd(&counts[in[i] / 4], 1);
  __syncthreads();
  atomicAdd(&out[threadIdx.x], counts[threadIdx.x]);
}

// Each result is the same in whatever order the threads arrive.
__device__ __forceinline__ void applyAtomics(u32 value, u32 *words, u64 *wide, float *sum) {
  atomicAdd(&words[0], value), atomicSub(&words[1], value), atomicXor(&words[2], value);
  atomicMin((int *)&words[3], (int)value), atomicMax(&words[4], value);
  atomicOr(&words[5], 1u << value % 23), atomicAnd(&words[6], ~(1u << value % 19));
  atomicInc(&words[7], 10), atomicDec(&words[8], 12);
  atomicAdd(&words[10], atomicExch(&words[9], 5));
  for (u32 seen = 0, expected = 1; seen != expected;) {
    expected = seen;
    seen = atomicCAS(&words[11], expected, expected + (value | 1));
  }
  atomicAdd(&wide[0], (u64)value << 9), atomicMax(&wide[1], (u64)value * value);
  atomicCAS(&wide[2], 0, 1ull << 40);
  atomicAdd(sum, (float)(value % 64));
}

KERNEL global_atomics(const u32 *in, u32 *words, u64 *wide, float *sum) {
  applyAtomics(in[THREAD], words, wide, sum);
}

KERNEL shared_atomics(const u32 *in, u32 *words, u64 *wide, float *sum) {
  __shared__ u32 sharedWords[12];
  __shared__ u64 sharedWide[3];
  __shared__ float sharedSum;
  const u32 i = threadIdx.x;
  if (i < 12) sharedWords[i] = words[i];
  if (i < 3) sharedWide[i] = 0;
  if (i == 0) sharedSum = 0;
  __syncthreads();
  applyAtomics(in[i], sharedWords, sharedWide, &sharedSum);
  __syncthreads();
  if (i < 12) words[i] = sharedWords[i];
  if (i < 3) wide[i] = sharedWide[i];
  if (i == 0) *sum = sharedSum;
}

// The block that finishes last adds up what every block found.
KERNEL last_block(const u32 *in, volatile u32 *partial, u32 *finished, u32 *out) {
  if (threadIdx.x != 0) return;
  partial[blockIdx.x] = in[blockIdx.x] * 3;
  __threadfence();
  if (atomicAdd(finished, 1) != gridDim.x - 1) return;
  for (u32 block = 0; block < gridDim.x; block++) *out += partial[block];
}
