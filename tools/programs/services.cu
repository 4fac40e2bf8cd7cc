// What the host reference cannot imitate: the device runtime, and textures.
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
