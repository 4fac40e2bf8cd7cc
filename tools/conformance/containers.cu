// Kernels with C++ names, a loop, a call and a switch.

template <typename T, int N> __global__ void scale(T *x, T a) { x[threadIdx.x * N] *= a; }
template __global__ void scale<float, 4>(float *, float);
template __global__ void scale<double, 2>(double *, double);

__device__ __noinline__ float twice(float x) { return 2 * x; }

namespace geometry {
__global__ void sum(const float *x, float *y, int n) {
  float total = 0;
  for (int i = 0; i < n; i++) total += x[i];
  y[threadIdx.x] = twice(total);
}
}

extern "C" __global__ void choose(int *p) {
  switch (p[threadIdx.x]) {
    case 0: p[1] = p[7] * 3; break;
    case 1: p[2] += 5; break;
    case 2: p[3] ^= p[9]; break;
    case 3: p[4] = p[11] >> 2; break;
    case 4: p[5] -= p[12]; break;
    case 5: p[6] |= 64; break;
  }
}
