// What needs Volta's independent threads, and Ampere's additions where the chip has them.

#define KERNEL extern "C" __global__ void
#define THREAD (blockIdx.x * blockDim.x + threadIdx.x)

typedef unsigned u32;

const u32 ALL_LANES = 0xffffffff;

// Lanes of one warp compete for a lock, which hangs a chip with a reconvergence stack.
KERNEL spin_lock(const u32 *in, u32 *lock, volatile u32 *total) {
  while (atomicCAS(lock, 0, 1) != 0) __nanosleep(20);
  *total = *total + in[THREAD];
  __threadfence();
  atomicExch(lock, 0);
}

KERNEL matching_lanes(const u32 *in, u32 *out) {
  const u32 value = in[THREAD];
  int same;
  out += THREAD * 3;
  out[0] = __match_any_sync(ALL_LANES, value % 5);
  out[1] = __match_all_sync(ALL_LANES, blockIdx.x ? value : 7, &same) + same;
  // The two sides of the branch meet in one shuffle.
  if (value & 1) out[2] = __shfl_xor_sync(ALL_LANES, value / (in[0] | 1), 1) * 3;
  else out[2] = in[__shfl_xor_sync(ALL_LANES, value, 1) & 15];
}

#if !defined(__CUDA_ARCH__) || __CUDA_ARCH__ >= 800
KERNEL warp_reductions(const int *in, int *out) {
  const int value = in[THREAD];
  out += THREAD * 4;
  out[0] = __reduce_add_sync(ALL_LANES, (u32)value);
  out[1] = __reduce_min_sync(ALL_LANES, value);
  out[2] = __reduce_max_sync(ALL_LANES, (u32)value);
  out[3] = __reduce_xor_sync(ALL_LANES, (u32)value);
}

// Copies `bytes` of 16, fills the rest with zeros, and closes a group.
__device__ __forceinline__ void startCopy(uint4 *shared, const uint4 *global, int bytes) {
#ifdef __CUDA_ARCH__
  const u32 address = __cvta_generic_to_shared(shared);
  asm volatile("cp.async.cg.shared.global [%0], [%1], 16, %2;" ::"r"(address), "l"(global), "r"(bytes) : "memory");
  asm volatile("cp.async.commit_group;" ::: "memory");
#else
  *shared = {};
  memcpy(shared, global, bytes);
#endif
}

template <int PENDING> __device__ __forceinline__ void awaitCopies() {
#ifdef __CUDA_ARCH__
  asm volatile("cp.async.wait_group %0;" ::"n"(PENDING) : "memory");
#endif
}

KERNEL async_pipeline(int stages, const uint4 *in, u32 *out) {
  __shared__ uint4 buffers[2][64];
  const u32 i = threadIdx.x;
  u32 sum = 0;
  startCopy(&buffers[0][i], &in[i], 16);
  for (int stage = 0; stage < stages; stage++) {
    startCopy(&buffers[~stage & 1][i], &in[(stage + 1) * 64 + i], i % 5 * 4);
    awaitCopies<1>();
    __syncthreads();
    const uint4 four = buffers[stage & 1][63 - i];
    sum = sum * 3 + four.x + four.y + four.z + four.w;
    __syncthreads();
  }
  awaitCopies<0>();
  out[i] = sum;
}
#endif
