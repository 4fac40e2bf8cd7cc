// A kernel with every kind of thing that holds a code offset: a loop, direct, recursive, indirect
// and external calls, jump tables, global variables, and instructions that attributes list.
#include <cstdio>

extern __shared__ float dynamic[];
__constant__ float weights[4] = {1, 2, 3, 4};
__device__ int counter = 7;

__device__ __noinline__ float pick(float x) {
  float local[9];
  for (int i = 0; i < 9; i++) local[i] = x * i;
  return local[(int)x] * weights[1];
}

__device__ __noinline__ float branch(float x) {
  return x > 1 ? branch(x - 1) + branch(x - 2) : counter;
}

__device__ float (*handlers[2])(float) = {pick, branch};

extern "C" __global__ void features(float *data, int n) {
  __shared__ float staged[32];
  staged[n] = dynamic[n];
  __syncthreads();
  float x = handlers[n & 1](data[blockIdx.z]) + pick(staged[2]);
  printf("%f\n", x);
#pragma unroll 1
  for (int i = 0; i < n; i++) {
    switch ((int)data[i]) {
      case 0: x = x * x; break;
      case 1: x = pick(x); break;
      case 2: x = x / data[3]; break;
      case 3: x += data[i]; break;
      case 4: x = __shfl_xor_sync(~0, x, 1); break;
      case 5: atomicAdd(&counter, 1); break;
      case 6: x *= 3; break;
      case 7: x = __expf(x); break;
      case 8: data[9] = x; break;
      case 9: data[19] = x * x; break;
    }
  }
  data[1] = x;
}

extern "C" __global__ void neighbour(float *data) { data[threadIdx.x] = weights[2] / data[0]; }
