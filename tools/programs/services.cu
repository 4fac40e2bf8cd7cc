// What the host reference cannot imitate: the device runtime, textures, and inline PTX.
#include <assert.h>
#include <stdio.h>

#define KERNEL extern "C" __global__ void

KERNEL runtime_library(const int *limit) {
  volatile float *cell = (float *)malloc(sizeof(float));
  *cell = threadIdx.x + 0.5f;
  printf("thread %d: %.2f %s\n", threadIdx.x, *cell, threadIdx.x ? "right" : "left");
  free((void *)cell);
  assert(threadIdx.x < *limit);
}

KERNEL texture_digits(cudaTextureObject_t texture, float *out) {
  const float4 four = tex1Dfetch<float4>(texture, threadIdx.x);
  out[threadIdx.x] = ((four.x * 10 + four.y) * 10 + four.z) * 10 + four.w;
}

// nvcc turns a switch into comparisons unless it is asked not to, so this table is written in PTX.
KERNEL jump_table(int *out) {
  int value = threadIdx.x;
  asm("{ cases: .branchtargets doubled, negated, raised;\n"
      "brx.idx %1, cases;\n"
      "doubled: add.s32 %0, %0, %0; bra done;\n"
      "negated: neg.s32 %0, %0;\n"
      "raised: add.s32 %0, %0, 100;\n"
      "done: }"
      : "+r"(value)
      : "r"(threadIdx.x % 3));
  out[threadIdx.x] = value;
}

// The handle differs between lanes, so it cannot come from a constant.
KERNEL chosen_texture(cudaTextureObject_t even, cudaTextureObject_t odd, int *out) {
  out[threadIdx.x] = tex1Dfetch<int>(threadIdx.x % 2 ? odd : even, threadIdx.x);
}

#if __CUDA_ARCH__ >= 800
__device__ __forceinline__ void arriveAndWait(unsigned barrier) {
  asm volatile(
      "{ .reg .b64 state; .reg .pred done; mbarrier.arrive.shared.b64 state, [%0];"
      "WAIT: mbarrier.test_wait.shared.b64 done, [%0], state; @!done bra WAIT; }" ::"r"(barrier)
      : "memory");
}

// Sums three rows of 64 words in reverse. Hopper fetches the middle one with a bulk copy.
extern "C" __global__ void mbarrier_rows(const int *in, int *out, int waits) {
  __shared__ __align__(16) int row[64];
  __shared__ long long word;
  const unsigned barrier = __cvta_generic_to_shared(&word), i = threadIdx.x;
  const unsigned place = __cvta_generic_to_shared(row + i);
  if (i == 0) asm volatile("mbarrier.init.shared.b64 [%0], 64;" ::"r"(barrier) : "memory");
  __syncthreads();
  for (int n = 0; n < 3; n++, in += 64) {
    if (__CUDA_ARCH__ < 900 || n != 1) {
      asm volatile("cp.async.ca.shared.global [%0], [%1], 4; cp.async.mbarrier.arrive.shared.b64 [%2];"
                   ::"r"(place), "l"(in + i), "r"(barrier) : "memory");
    } else if (i == 0) {
      asm volatile("mbarrier.expect_tx.shared.b64 [%2], 256;"
                   "cp.async.bulk.shared::cluster.global.mbarrier::complete_tx::bytes [%0], [%1], 256, [%2];"
                   ::"r"(place), "l"(in), "r"(barrier) : "memory");
    }
    if (waits) arriveAndWait(barrier);
    out[i] += row[63 - i];
    arriveAndWait(barrier);
  }
}
#endif
