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
