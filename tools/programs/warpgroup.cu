// Hopper's product for four warps at once, with 16 sums in each lane.

#define FOUR(n) "+f"(sums[n]), "+f"(sums[n + 1]), "+f"(sums[n + 2]), "+f"(sums[n + 3])

extern "C" __global__ void warpgroup_product(float *data, long long left, long long right) {
  float sums[16];
  for (int n = 0; n < 16; n++) sums[n] = data[128 * n + threadIdx.x];
  asm volatile("wgmma.fence.sync.aligned;"
               "wgmma.mma_async.sync.aligned.m64n32k16.f32.f16.f16 "
               "{%0,%1,%2,%3,%4,%5,%6,%7,%8,%9,%10,%11,%12,%13,%14,%15}, %16, %17, 1, 1, 1, 0, 0;"
               "wgmma.commit_group.sync.aligned;"
               "wgmma.wait_group.sync.aligned 0;"
               : FOUR(0), FOUR(4), FOUR(8), FOUR(12) : "l"(left), "l"(right));
  for (int n = 0; n < 16; n++) data[128 * n + threadIdx.x] = sums[n];
}
