/*
 * A stand-in for the CUDA driver, built against the real cuda.h, so that the compiler and not our
 * own bindings decides each function's name and signature and each struct's layout.
 *
 * It is strict: it checks every handle, range and order of calls, and counts what is still held.
 * It cannot run SASS. A launch goes to the hook that the test sets, which reads the launch back
 * through the mock_* functions.
 *
 * As cuda.h says, a fault spoils the process: every later call gives the same error, in a new
 * context too. Only mock_reset, which stands for a new process, clears it.
 */
#define _GNU_SOURCE
#define CUDA_ENABLE_DEPRECATED
#include <cuda.h>
#include <elf.h>
#include <library_types.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MOST_OBJECTS = 512, MOST_CARDS = 4, ALIGNMENT = 512 };
enum { USUAL_SHARED_LIMIT = 48 << 10, OPT_IN_SHARED_LIMIT = 96 << 10 };

typedef enum {
  FREE, MEMORY, MODULE, FUNCTION, TEXTURE_REFERENCE, TEXTURE_OBJECT, EVENT, BLAS_HANDLE
} Kind;

typedef struct Object {
  Kind kind;
  struct Object *module;
  char name[256];
  /* Memory, a module's image, or what a texture is bound to. */
  char *data;
  size_t size;
  unsigned format, channels, flags;
  int shared_limit;
  int is_recorded, is_complete;
  float stamp;
} Object;

/* A hook may give these for a status. The next synchronisation then never returns. */
enum { HANG = -1, CRASH = -2 };

/* Gives the status that the next synchronisation is to report, and how long the kernel took. */
typedef int (*LaunchHook)(const char *kernel, const void *image, const unsigned *shape,
                          void **parameters, float *milliseconds);

static struct {
  int chips[MOST_CARDS], card_count;
  int is_initialised, retained, is_current, context_card;
  int pending_fault;
  CUresult sticky_fault;
  long calls, failing_call;
  CUresult failing_status;
  float clock;
  LaunchHook hook;
  Object objects[MOST_OBJECTS];
} state;

#define REQUIRE(condition, status) if (!(condition)) return CUDA_ERROR_##status
#define COUNT_CALL() if (++state.calls == state.failing_call) return state.failing_status
#define STAY_FAULTED() if (state.sticky_fault) return state.sticky_fault
#define ENTER() COUNT_CALL(); STAY_FAULTED(); REQUIRE(state.is_initialised, NOT_INITIALIZED)
#define ENTER_CONTEXT() ENTER(); REQUIRE(state.is_current, INVALID_CONTEXT)
#define REQUIRE_CARD(device) REQUIRE(device >= 0 && device < state.card_count, INVALID_DEVICE)
#define FIND(variable, handle, wanted) Object *variable = find((uintptr_t)(handle), wanted); \
  REQUIRE(variable, INVALID_HANDLE)

static Object *create(Kind kind) {
  for (Object *object = state.objects; object < state.objects + MOST_OBJECTS; object++) {
    if (object->kind != FREE) continue;
    *object = (Object){.kind = kind};
    return object;
  }
  abort();
}

static Object *find(uintptr_t handle, Kind kind) {
  for (Object *object = state.objects; object < state.objects + MOST_OBJECTS; object++) {
    if ((uintptr_t)object == handle && object->kind == kind) return object;
  }
  return NULL;
}

static Object *memory_holding(CUdeviceptr address, size_t size) {
  for (Object *object = state.objects; object < state.objects + MOST_OBJECTS; object++) {
    CUdeviceptr start = (uintptr_t)object->data;
    int is_inside = address >= start && address + size <= start + object->size;
    if (object->kind == MEMORY && is_inside) return object;
  }
  return NULL;
}

static void destroy(Object *object) {
  if (object->kind == MEMORY || object->kind == MODULE) free(object->data);
  for (Object *other = state.objects; other < state.objects + MOST_OBJECTS; other++) {
    if (other->module == object) other->kind = FREE;
  }
  object->kind = FREE;
}

static void destroy_all(void) {
  for (int index = 0; index < MOST_OBJECTS; index++) destroy(&state.objects[index]);
}

/* Tells warpas to label all that comes from here as simulated. */
void warpas_simulated_driver(void) {}

/* ---- For the test ---- */

void mock_reset(const int *chips, int card_count, LaunchHook hook) {
  destroy_all();
  memset(&state, 0, sizeof state);
  memcpy(state.chips, chips, card_count * sizeof *chips);
  state.card_count = card_count;
  state.hook = hook;
}

void mock_fail_call(long calls_from_now, CUresult status) {
  state.failing_call = state.calls + calls_from_now;
  state.failing_status = status;
}

long mock_calls(void) { return state.calls; }
int mock_contexts(void) { return state.retained; }
int mock_context_card(void) { return state.context_card; }

int mock_objects(void) {
  int count = 0;
  for (int index = 0; index < MOST_OBJECTS; index++) count += state.objects[index].kind != FREE;
  return count;
}

size_t mock_image_size(const char *image) {
  for (Object *object = state.objects; object < state.objects + MOST_OBJECTS; object++) {
    if (object->kind == MODULE && object->data == image) return object->size;
  }
  return 0;
}

/* The bytes from an address to the end of its allocation. */
size_t mock_bytes_after(CUdeviceptr address) {
  Object *memory = memory_holding(address, 1);
  return memory ? (uintptr_t)memory->data + memory->size - address : 0;
}

/* Describes a texture object by its handle, or else a reference by its name. */
int mock_texture(CUtexObject handle, const char *name, uint64_t fields[5]) {
  Object *texture = find(handle, TEXTURE_OBJECT);
  for (Object *object = state.objects; object < state.objects + MOST_OBJECTS; object++) {
    if (object->kind == TEXTURE_REFERENCE && !strcmp(object->name, name)) texture = object;
  }
  if (!texture) return 0;
  uint64_t found[] = {(uintptr_t)texture->data, texture->size, texture->format, texture->channels,
                      texture->flags};
  memcpy(fields, found, sizeof found);
  return 1;
}

/* ---- Devices and contexts ---- */

CUresult cuGetErrorName(CUresult error, const char **text) {
#define NAME(status) if (error == status) return *text = #status, CUDA_SUCCESS
  NAME(CUDA_ERROR_INVALID_VALUE);
  NAME(CUDA_ERROR_OUT_OF_MEMORY);
  NAME(CUDA_ERROR_NO_DEVICE);
  NAME(CUDA_ERROR_NO_BINARY_FOR_GPU);
  NAME(CUDA_ERROR_ILLEGAL_ADDRESS);
  *text = NULL;
  return CUDA_ERROR_INVALID_VALUE;
}

CUresult cuGetErrorString(CUresult error, const char **text) { return cuGetErrorName(error, text); }

CUresult cuInit(unsigned flags) {
  COUNT_CALL();
  STAY_FAULTED();
  REQUIRE(flags == 0, INVALID_VALUE);
  REQUIRE(state.card_count > 0, NO_DEVICE);
  state.is_initialised = 1;
  return CUDA_SUCCESS;
}

CUresult cuDriverGetVersion(int *version) {
  *version = 12080;
  return CUDA_SUCCESS;
}

CUresult cuDeviceGetCount(int *count) {
  ENTER();
  *count = state.card_count;
  return CUDA_SUCCESS;
}

CUresult cuDeviceGet(CUdevice *device, int ordinal) {
  ENTER();
  REQUIRE_CARD(ordinal);
  *device = ordinal;
  return CUDA_SUCCESS;
}

CUresult cuDeviceGetName(char *name, int length, CUdevice device) {
  ENTER();
  REQUIRE_CARD(device);
  snprintf(name, length, "Mock %d", state.chips[device]);
  return CUDA_SUCCESS;
}

CUresult cuDeviceGetAttribute(int *value, CUdevice_attribute attribute, CUdevice device) {
  ENTER();
  REQUIRE_CARD(device);
  switch (attribute) {
    case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR: *value = state.chips[device] / 10; break;
    case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR: *value = state.chips[device] % 10; break;
    case CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT: *value = 16; break;
    case CU_DEVICE_ATTRIBUTE_CLOCK_RATE: *value = 1216000; break;
    default: return CUDA_ERROR_INVALID_VALUE;
  }
  return CUDA_SUCCESS;
}

CUresult cuDeviceTotalMem(size_t *bytes, CUdevice device) {
  ENTER();
  REQUIRE_CARD(device);
  *bytes = (size_t)12 << 30;
  return CUDA_SUCCESS;
}

CUresult cuDevicePrimaryCtxRetain(CUcontext *context, CUdevice device) {
  ENTER();
  REQUIRE_CARD(device);
  state.retained++;
  state.context_card = device;
  *context = (CUcontext)&state;
  return CUDA_SUCCESS;
}

/* The last release destroys the context. We keep a sound one's objects, so that leaks show. */
CUresult cuDevicePrimaryCtxRelease(CUdevice device) {
  REQUIRE(state.retained > 0 && device == state.context_card, INVALID_CONTEXT);
  if (--state.retained > 0) return CUDA_SUCCESS;
  if (state.sticky_fault) destroy_all();
  state.is_current = 0;
  return CUDA_SUCCESS;
}

CUresult cuCtxSetCurrent(CUcontext context) {
  ENTER();
  REQUIRE(context == (CUcontext)&state && state.retained > 0, INVALID_CONTEXT);
  state.is_current = 1;
  return CUDA_SUCCESS;
}

static CUresult synchronise(void) {
  while (state.pending_fault == HANG) pause();
  if (state.pending_fault == CRASH) abort();
  state.sticky_fault = state.pending_fault;
  state.pending_fault = CUDA_SUCCESS;
  return state.sticky_fault;
}

CUresult cuCtxSynchronize(void) {
  ENTER_CONTEXT();
  return synchronise();
}

/* Clean-up calls never fail on request, but after a fault they fail as the real ones do. */
static CUresult release(Object *object) {
  REQUIRE(state.is_current, INVALID_CONTEXT);
  STAY_FAULTED();
  REQUIRE(object, INVALID_HANDLE);
  destroy(object);
  return CUDA_SUCCESS;
}

/* ---- Modules ---- */

static size_t image_size(const Elf64_Ehdr *header) {
  size_t sections = header->e_shoff + header->e_shnum * header->e_shentsize;
  size_t segments = header->e_phoff + header->e_phnum * header->e_phentsize;
  return sections > segments ? sections : segments;
}

CUresult cuModuleLoadDataEx(CUmodule *handle, const void *image, unsigned count,
                            CUjit_option *options, void **values) {
  ENTER_CONTEXT();
  char *log = NULL;
  size_t log_size = 0;
  for (unsigned index = 0; index < count; index++) {
    if (options[index] == CU_JIT_ERROR_LOG_BUFFER) log = values[index];
    if (options[index] == CU_JIT_ERROR_LOG_BUFFER_SIZE_BYTES) log_size = (uintptr_t)values[index];
  }
  const Elf64_Ehdr *header = image;
  REQUIRE((uintptr_t)image % 8 == 0 && !memcmp(image, ELFMAG, SELFMAG), INVALID_IMAGE);
  int chip = (header->e_flags >> (header->e_ident[EI_ABIVERSION] >= 8 ? 8 : 0)) & 0xff;
  int own = state.chips[state.context_card];
  if (chip / 10 != own / 10 || chip > own) {
    snprintf(log, log_size, "mock: the image is for sm_%d\nmock: the card is sm_%d\n", chip, own);
    return CUDA_ERROR_NO_BINARY_FOR_GPU;
  }
  Object *module = create(MODULE);
  module->size = image_size(header);
  module->data = memcpy(malloc(module->size), image, module->size);
  *handle = (CUmodule)module;
  return CUDA_SUCCESS;
}

CUresult cuModuleUnload(CUmodule module) { return release(find((uintptr_t)module, MODULE)); }

static CUresult look_up(Object **found, Kind kind, CUmodule handle, const char *name) {
  ENTER_CONTEXT();
  FIND(module, handle, MODULE);
  REQUIRE(memmem(module->data, module->size, name, strlen(name) + 1), NOT_FOUND);
  *found = create(kind);
  (*found)->module = module;
  (*found)->shared_limit = USUAL_SHARED_LIMIT;
  snprintf((*found)->name, sizeof (*found)->name, "%s", name);
  return CUDA_SUCCESS;
}

CUresult cuModuleGetFunction(CUfunction *function, CUmodule module, const char *name) {
  return look_up((Object **)function, FUNCTION, module, name);
}

CUresult cuModuleGetTexRef(CUtexref *reference, CUmodule module, const char *name) {
  return look_up((Object **)reference, TEXTURE_REFERENCE, module, name);
}

CUresult cuFuncSetAttribute(CUfunction handle, CUfunction_attribute attribute, int value) {
  ENTER_CONTEXT();
  FIND(function, handle, FUNCTION);
  REQUIRE(attribute == CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES, INVALID_VALUE);
  REQUIRE(value >= 0 && value <= OPT_IN_SHARED_LIMIT, INVALID_VALUE);
  function->shared_limit = value;
  return CUDA_SUCCESS;
}

/* ---- Memory and textures ---- */

CUresult cuMemAlloc(CUdeviceptr *address, size_t size) {
  ENTER_CONTEXT();
  REQUIRE(size > 0, INVALID_VALUE);
  Object *memory = create(MEMORY);
  memory->size = size;
  REQUIRE(!posix_memalign((void **)&memory->data, ALIGNMENT, size), OUT_OF_MEMORY);
  *address = (uintptr_t)memset(memory->data, 0xcd, size);
  return CUDA_SUCCESS;
}

CUresult cuMemFree(CUdeviceptr address) {
  Object *memory = memory_holding(address, 1);
  return release(memory && (uintptr_t)memory->data == address ? memory : NULL);
}

CUresult cuMemcpyHtoD(CUdeviceptr to, const void *from, size_t size) {
  ENTER_CONTEXT();
  REQUIRE(memory_holding(to, size), INVALID_VALUE);
  memcpy((void *)to, from, size);
  return CUDA_SUCCESS;
}

CUresult cuMemcpyDtoH(void *to, CUdeviceptr from, size_t size) {
  ENTER_CONTEXT();
  REQUIRE(memory_holding(from, size), INVALID_VALUE);
  memcpy(to, (void *)from, size);
  return CUDA_SUCCESS;
}

CUresult cuTexRefSetFormat(CUtexref handle, CUarray_format format, int channels) {
  ENTER_CONTEXT();
  FIND(texture, handle, TEXTURE_REFERENCE);
  texture->format = format;
  texture->channels = channels;
  return CUDA_SUCCESS;
}

CUresult cuTexRefSetFlags(CUtexref handle, unsigned flags) {
  ENTER_CONTEXT();
  FIND(texture, handle, TEXTURE_REFERENCE);
  texture->flags = flags;
  return CUDA_SUCCESS;
}

CUresult cuTexRefSetAddress(size_t *offset, CUtexref handle, CUdeviceptr address, size_t size) {
  ENTER_CONTEXT();
  FIND(texture, handle, TEXTURE_REFERENCE);
  REQUIRE(memory_holding(address, size), INVALID_VALUE);
  *offset = address % ALIGNMENT;
  texture->data = (char *)address;
  texture->size = size;
  return CUDA_SUCCESS;
}

CUresult cuTexObjectCreate(CUtexObject *handle, const CUDA_RESOURCE_DESC *resource,
                           const CUDA_TEXTURE_DESC *sampling, const CUDA_RESOURCE_VIEW_DESC *view) {
  ENTER_CONTEXT();
  REQUIRE(resource->resType == CU_RESOURCE_TYPE_LINEAR && !resource->flags && !view, INVALID_VALUE);
  REQUIRE(sampling->filterMode == CU_TR_FILTER_MODE_POINT, INVALID_VALUE);
  REQUIRE(memory_holding(resource->res.linear.devPtr, resource->res.linear.sizeInBytes),
          INVALID_VALUE);
  Object *texture = create(TEXTURE_OBJECT);
  texture->data = (char *)resource->res.linear.devPtr;
  texture->size = resource->res.linear.sizeInBytes;
  texture->format = resource->res.linear.format;
  texture->channels = resource->res.linear.numChannels;
  texture->flags = sampling->flags;
  *handle = (uintptr_t)texture;
  return CUDA_SUCCESS;
}

CUresult cuTexObjectDestroy(CUtexObject texture) { return release(find(texture, TEXTURE_OBJECT)); }

/* ---- Launches and events ---- */

CUresult cuLaunchKernel(CUfunction handle, unsigned grid_x, unsigned grid_y, unsigned grid_z,
                        unsigned block_x, unsigned block_y, unsigned block_z, unsigned shared,
                        CUstream stream, void **parameters, void **extra) {
  ENTER_CONTEXT();
  FIND(function, handle, FUNCTION);
  REQUIRE(!stream && !extra && shared <= (unsigned)function->shared_limit, INVALID_VALUE);
  unsigned shape[] = {grid_x, grid_y, grid_z, block_x, block_y, block_z, shared};
  float milliseconds = 0;
  int fault = state.hook(function->name, function->module->data, shape, parameters, &milliseconds);
  if (fault) state.pending_fault = fault;
  state.clock += milliseconds;
  return CUDA_SUCCESS;
}

CUresult cuEventCreate(CUevent *event, unsigned flags) {
  ENTER_CONTEXT();
  REQUIRE(!(flags & CU_EVENT_DISABLE_TIMING), INVALID_VALUE);
  *event = (CUevent)create(EVENT);
  return CUDA_SUCCESS;
}

CUresult cuEventDestroy(CUevent event) { return release(find((uintptr_t)event, EVENT)); }

CUresult cuEventRecord(CUevent handle, CUstream stream) {
  ENTER_CONTEXT();
  FIND(event, handle, EVENT);
  REQUIRE(!stream, INVALID_VALUE);
  event->stamp = state.clock;
  event->is_recorded = 1;
  event->is_complete = 0;
  return CUDA_SUCCESS;
}

CUresult cuEventSynchronize(CUevent handle) {
  ENTER_CONTEXT();
  FIND(event, handle, EVENT);
  event->is_complete = 1;
  return synchronise();
}

CUresult cuEventElapsedTime(float *milliseconds, CUevent start_handle, CUevent stop_handle) {
  ENTER_CONTEXT();
  FIND(start, start_handle, EVENT);
  FIND(stop, stop_handle, EVENT);
  REQUIRE(start->is_recorded && stop->is_recorded, INVALID_HANDLE);
  REQUIRE(stop->is_complete, NOT_READY);
  *milliseconds = stop->stamp - start->stamp;
  return CUDA_SUCCESS;
}

/* ---- cuBLAS: enough to show that the arguments arrive in their places ---- */

static char last_gemm[256];

const char *mock_last_gemm(void) { return last_gemm; }

int cublasCreate_v2(void **handle) {
  if (!state.is_current || state.sticky_fault) return 1;
  *handle = create(BLAS_HANDLE);
  return 0;
}

int cublasDestroy_v2(void *handle) { return release(find((uintptr_t)handle, BLAS_HANDLE)); }

static int note_gemm(const char *type, void *handle, int trans_a, int trans_b, int m, int n, int k,
                     double alpha, const void *a, int lda, const void *b, int ldb, double beta,
                     void *c, int ldc) {
  if (!find((uintptr_t)handle, BLAS_HANDLE)) return 1;
  snprintf(last_gemm, sizeof last_gemm, "%s %c%c %dx%dx%d %g A %zu/%d B %zu/%d %g C %zu/%d", type,
           "ntc"[trans_a], "ntc"[trans_b], m, n, k, alpha, mock_bytes_after((uintptr_t)a), lda,
           mock_bytes_after((uintptr_t)b), ldb, beta, mock_bytes_after((uintptr_t)c), ldc);
  state.clock += 2;
  return 0;
}

#define GEMM(letter, Real) \
  int cublas##letter##gemm_v2(void *handle, int trans_a, int trans_b, int m, int n, int k, \
                              const Real *alpha, const Real *a, int lda, const Real *b, int ldb, \
                              const Real *beta, Real *c, int ldc) { \
    return note_gemm(#letter, handle, trans_a, trans_b, m, n, k, *alpha, a, lda, b, ldb, *beta, \
                     c, ldc); \
  }

GEMM(S, float)
GEMM(D, double)
GEMM(C, float)
GEMM(Z, double)

int cublasSgemmEx(void *handle, int trans_a, int trans_b, int m, int n, int k, const float *alpha,
                  const void *a, cudaDataType a_type, int lda, const void *b, cudaDataType b_type,
                  int ldb, const float *beta, void *c, cudaDataType c_type, int ldc) {
  if (a_type != CUDA_R_16F || b_type != CUDA_R_16F || c_type != CUDA_R_16F) return 1;
  return note_gemm("H", handle, trans_a, trans_b, m, n, k, *alpha, a, lda, b, ldb, *beta, c, ldc);
}
