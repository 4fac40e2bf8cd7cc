// Cooperative groups that need something of the driver.

#include <cooperative_groups.h>
#include <cooperative_groups/reduce.h>

namespace cg = cooperative_groups;

// A tile of several warps meets in the shared memory that the driver keeps.
extern "C" __global__ void wide_tiles(int *out) {
  const auto tile = cg::tiled_partition<64>(cg::this_thread_block());
  out[threadIdx.x] = cg::reduce(tile, (int)threadIdx.x, cg::plus<int>());
}

extern "C" __global__ void whole_grid() { cg::this_grid().sync(); }
