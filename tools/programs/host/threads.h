// Runs a CUDA kernel on the host, as the reference for the simulator. Each thread of a block is a
// coroutine, which gives way to the next whenever it has to wait.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>
#include <utility>

#define __global__
#define __device__
#define __host__
#define __constant__
#define __shared__ thread_local
#define __forceinline__ inline
#define __noinline__
#define __launch_bounds__(...)
#define __align__(bytes) __attribute__((aligned(bytes)))

struct uint3 { unsigned x, y, z; };
struct uint4 { unsigned x, y, z, w; };
struct float4 { float x, y, z, w; };

static uint3 threadIdx, blockIdx, blockDim, gridDim;
extern "C" { thread_local double dynamicShared[6144]; }

namespace host {
const int MOST_THREADS = 1024, WARP = 32, STACK_BYTES = 1 << 16;

struct Thread {
  ucontext_t context;
  bool finished, atExchange;
  unsigned long long offered, received[WARP];
  char stack[STACK_BYTES];
};

static Thread threads[MOST_THREADS];
static ucontext_t scheduler;
static unsigned current, running, arrived, votes, lastVotes, generation;
static void (*body)(void **);
static void *parameters[32];

inline void giveWay() { swapcontext(&threads[current].context, &scheduler); }

// Waits for every thread that has not returned, and counts their votes.
inline unsigned barrier(bool vote) {
  const unsigned mine = generation;
  arrived++, votes += vote;
  while (generation == mine && arrived < running) giveWay();
  if (generation == mine) lastVotes = votes, arrived = votes = 0, generation++;
  return lastVotes;
}

// Waits for the lanes in the mask, and gives the value that each of them offered.
inline const unsigned long long *exchange(unsigned mask, unsigned long long value) {
  Thread &self = threads[current], *warp = &threads[current / WARP * WARP];
  self.offered = value, self.atExchange = true;
  bool last = true;
  for (int lane = 0; lane < WARP; lane++) last &= !(mask >> lane & 1) || warp[lane].atExchange;
  for (int lane = 0; last && lane < WARP; lane++) {
    if (!(mask >> lane & 1)) continue;
    for (int from = 0; from < WARP; from++) warp[lane].received[from] = warp[from].offered;
    warp[lane].atExchange = false;
  }
  while (self.atExchange) giveWay();
  return self.received;
}

inline void runThread() {
  body(parameters);
  threads[current].finished = true, running--;
}

inline void runBlock() {
  const unsigned count = running = blockDim.x * blockDim.y * blockDim.z;
  for (unsigned i = 0; i < count; i++) {
    ucontext_t &context = threads[i].context;
    getcontext(&context);
    context.uc_stack = {threads[i].stack, 0, STACK_BYTES}, context.uc_link = &scheduler;
    makecontext(&context, runThread, 0);
    threads[i].finished = false;
  }
  for (current = 0; running > 0; current = (current + 1) % count) {
    threadIdx = {current % blockDim.x, current / blockDim.x % blockDim.y, current / blockDim.x / blockDim.y};
    if (!threads[current].finished) swapcontext(&scheduler, &threads[current].context);
  }
}

template <class... Types, size_t... I>
void unpack(void (*kernel)(Types...), void **values, std::index_sequence<I...>) {
  kernel(*(Types *)values[I]...);
}

template <class... Types> void call(void (*kernel)(Types...), void **values) {
  unpack(kernel, values, std::index_sequence_for<Types...>());
}

inline void receive(void *target, size_t bytes) {
  if (fread(target, 1, bytes, stdin) != bytes) abort();
}

// Standard input holds the grid, the block, and for each argument whether it is a buffer, its size
// and its bytes. The buffers go to standard output after the run.
inline void serve(void (*kernel)(void **)) {
  struct { unsigned isBuffer, size; } headers[32];
  void *contents[32];
  unsigned count;
  receive(&gridDim, sizeof gridDim), receive(&blockDim, sizeof blockDim), receive(&count, sizeof count);
  for (unsigned i = 0; i < count; i++) {
    receive(&headers[i], sizeof headers[i]);
    receive(contents[i] = malloc(headers[i].size), headers[i].size);
    parameters[i] = headers[i].isBuffer ? &contents[i] : contents[i];
  }
  body = kernel;
  for (unsigned i = 0; i < gridDim.x * gridDim.y * gridDim.z; i++) {
    blockIdx = {i % gridDim.x, i / gridDim.x % gridDim.y, i / gridDim.x / gridDim.y};
    runBlock();
  }
  for (unsigned i = 0; i < count; i++) {
    if (headers[i].isBuffer) fwrite(contents[i], 1, headers[i].size, stdout);
  }
}
}  // namespace host
