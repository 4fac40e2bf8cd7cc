// Kernels whose parameters show whether a launch arrives whole.

struct Pair { short first; double second; };

extern "C" __global__ void saxpy(int n, float a, const float *x, float *y) {
  int i = blockIdx.x * blockDim.x + threadIdx.x;
  if (i < n) y[i] += a * x[i];
}

extern "C" __global__ void mixed(char small, long long wide, Pair pair, int *optional, int *out) {
  *out = small + wide + pair.first + (optional != nullptr);
}

extern "C" __global__ void fetch(cudaTextureObject_t texture, float *out) {
  out[threadIdx.x] = tex1Dfetch<float>(texture, threadIdx.x);
}

extern "C" __global__ void nothing() {}
