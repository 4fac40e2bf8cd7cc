// Every barrier, fence and asynchronous operation of PTX, before and after every kind of memory
// access. This code is compiled and never run: it shows what ptxas puts between them.
// SM is the chip's number.

#define PTX(text) \
  asm volatile(text : "+r"(value) : "r"(window), "l"(address), "r"(threadIdx.x) : "memory")

#define AROUND(name, access, text)                                     \
  extern "C" __global__ void name(unsigned* data) {                    \
    __shared__ __align__(128) unsigned tile[256];                      \
    unsigned window = __cvta_generic_to_shared(tile);                  \
    unsigned* address = data + threadIdx.x;                            \
    unsigned value = threadIdx.y;                                      \
    PTX(access);                                                       \
    PTX(text);                                                         \
    PTX(access);                                                       \
    PTX(text);                                                         \
    PTX(text);                                                         \
    data[threadIdx.x + 32] = value * 3;                                \
  }

#define KERNELS(name, text)                                                        \
  AROUND(name##_shared_load, "ld.volatile.shared.b32 %0, [%1+8];", text)           \
  AROUND(name##_shared_store, "st.volatile.shared.b32 [%1+8], %3;", text)          \
  AROUND(name##_global_load, "ld.volatile.global.b32 %0, [%2];", text)             \
  AROUND(name##_global_store, "st.volatile.global.b32 [%2], %3;", text)            \
  AROUND(name##_atomic, "atom.global.add.u32 %0, [%2], %3;", text)                 \
  AROUND(name##_arithmetic, "mad.lo.s32 %0, %0, %0, %3;", text)

KERNELS(block_barrier, "bar.sync 0;")
KERNELS(arrival, "bar.arrive 1, 64;")
KERNELS(counting_barrier, "{ .reg .pred p; setp.ne.u32 p, %3, 0; bar.red.popc.u32 %0, 0, p; }")
KERNELS(warp_barrier, "bar.warp.sync %3;")
KERNELS(block_fence, "membar.cta;")
KERNELS(device_fence, "membar.gl;")
KERNELS(system_fence, "membar.sys;")
KERNELS(prefetch, "prefetch.global.L2 [%2];")
KERNELS(cycles, "mov.u32 %0, %%clock;")
KERNELS(event, "pmevent 1;")
#if SM >= 70
KERNELS(light_block_fence, "fence.acq_rel.cta;")
KERNELS(light_device_fence, "fence.acq_rel.gpu;")
KERNELS(acquire, "ld.acquire.gpu.b32 %0, [%2];")
KERNELS(acquire_global, "ld.acquire.gpu.global.b32 %0, [%2];")
KERNELS(acquire_atomic, "atom.acq_rel.gpu.global.exch.b32 %0, [%2], %3;")
KERNELS(release, "st.release.gpu.global.b32 [%2], %3;")
KERNELS(pause, "nanosleep.u32 %3;")
#endif
#if SM >= 80
KERNELS(copy, "cp.async.ca.shared.global [%1], [%2], 4; cp.async.commit_group; cp.async.wait_group 1;")
KERNELS(copy_arrival, "cp.async.ca.shared.global [%1], [%2], 4; cp.async.mbarrier.arrive.noinc.shared.b64 [%1];")
KERNELS(discard, "discard.global.L2 [%2], 128;")
KERNELS(mbarrier_init, "mbarrier.init.shared.b64 [%1], 32;")
KERNELS(mbarrier_arrive, "{ .reg .b64 state; mbarrier.arrive.shared.b64 state, [%1]; }")
KERNELS(mbarrier_inval, "mbarrier.inval.shared.b64 [%1];")
#endif
#if SM >= 90
KERNELS(proxy_fence, "fence.proxy.async;")
KERNELS(shared_proxy_fence, "fence.proxy.async.shared::cta;")
KERNELS(published_init, "mbarrier.init.shared.b64 [%1], 1; fence.proxy.async.shared::cta; bar.sync 0;")
KERNELS(cluster_init, "mbarrier.init.shared.b64 [%1], 1; fence.mbarrier_init.release.cluster; barrier.cluster.arrive.relaxed; barrier.cluster.wait;")
KERNELS(cluster_barrier, "barrier.cluster.arrive; barrier.cluster.wait;")
KERNELS(cluster_fence, "fence.acq_rel.cluster;")
KERNELS(expectation, "mbarrier.arrive.expect_tx.shared.b64 _, [%1], %3;")
KERNELS(attempt, "{ .reg .pred p; mbarrier.try_wait.parity.shared.b64 p, [%1], %3; selp.b32 %0, %0, 1, p; }")
KERNELS(bulk_load, "cp.async.bulk.shared::cluster.global.mbarrier::complete_tx::bytes [%1], [%2], 256, [%1];")
KERNELS(bulk_store, "cp.async.bulk.global.shared::cta.bulk_group [%2], [%1], 256; cp.async.bulk.commit_group; cp.async.bulk.wait_group.read 0;")
KERNELS(tensor_load, "cp.async.bulk.tensor.1d.shared::cluster.global.mbarrier::complete_tx::bytes [%1], [%2, {%3}], [%1];")
KERNELS(tensor_store, "cp.async.bulk.tensor.1d.global.shared::cta.bulk_group [%2, {%3}], [%1]; cp.async.bulk.commit_group;")
KERNELS(map_fence, "fence.proxy.tensormap::generic.acquire.gpu [%2], 128;")
KERNELS(remote_store, "st.async.weak.shared::cluster.mbarrier::complete_tx::bytes.b32 [%1], %3, [%1+16];")
KERNELS(dependents, "griddepcontrol.launch_dependents; griddepcontrol.wait;")
KERNELS(multicast, "multimem.ld_reduce.relaxed.sys.global.add.u32 %0, [%2];")
KERNELS(election, "{ .reg .pred p; elect.sync %0|p, -1; }")
#endif

#if defined(__CUDA_ARCH_FEAT_SM90_ALL)
extern "C" __global__ void __launch_bounds__(384, 1) share_registers(const float* in, float* out) {
  if (threadIdx.x < 128) {
    asm volatile("setmaxnreg.dec.sync.aligned.u32 40;");
    out[threadIdx.x] = in[threadIdx.x];
  } else {
    asm volatile("setmaxnreg.inc.sync.aligned.u32 232;");
    out[threadIdx.x] = 2 * in[threadIdx.x];
  }
}
#endif
