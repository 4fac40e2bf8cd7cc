/** What we use of `cuda.h`. A conformance test checks every line of this against that header. */
import type { LibraryDescription, Prototype } from './foreign.js';

const HANDLE = 'uint64_t';
const UNSIGNED = 'unsigned int';
const DIMENSIONS = [UNSIGNED, UNSIGNED, UNSIGNED];

const FUNCTIONS = {
  cuInit: { parameters: [UNSIGNED] },
  cuDriverGetVersion: { parameters: ['int *'] },
  cuGetErrorName: { parameters: ['CUresult', 'const char **'] },
  cuGetErrorString: { parameters: ['CUresult', 'const char **'] },

  cuDeviceGetCount: { parameters: ['int *'] },
  cuDeviceGet: { parameters: ['CUdevice *', 'int'] },
  cuDeviceGetName: { parameters: ['char *', 'int', 'CUdevice'] },
  cuDeviceGetAttribute: { parameters: ['int *', 'CUdevice_attribute', 'CUdevice'] },
  cuDeviceTotalMem: { parameters: ['size_t *', 'CUdevice'], symbols: ['cuDeviceTotalMem_v2'] },

  cuDevicePrimaryCtxRetain: { parameters: ['CUcontext *', 'CUdevice'] },
  cuDevicePrimaryCtxRelease: {
    parameters: ['CUdevice'],
    symbols: ['cuDevicePrimaryCtxRelease_v2', 'cuDevicePrimaryCtxRelease'],
  },
  cuCtxSetCurrent: { parameters: ['CUcontext'] },
  cuCtxSynchronize: { parameters: [] },

  cuModuleLoadDataEx: {
    parameters: ['CUmodule *', 'const void *', UNSIGNED, 'CUjit_option *', 'void **'],
  },
  cuModuleUnload: { parameters: ['CUmodule'] },
  cuModuleGetFunction: { parameters: ['CUfunction *', 'CUmodule', 'const char *'] },
  cuModuleGetTexRef: { parameters: ['CUtexref *', 'CUmodule', 'const char *'] },
  cuFuncSetAttribute: { parameters: ['CUfunction', 'CUfunction_attribute', 'int'] },

  cuMemAlloc: { parameters: ['CUdeviceptr *', 'size_t'], symbols: ['cuMemAlloc_v2'] },
  cuMemFree: { parameters: ['CUdeviceptr'], symbols: ['cuMemFree_v2'] },
  cuMemcpyHtoD: {
    parameters: ['CUdeviceptr', 'const void *', 'size_t'],
    symbols: ['cuMemcpyHtoD_v2'],
  },
  cuMemcpyDtoH: { parameters: ['void *', 'CUdeviceptr', 'size_t'], symbols: ['cuMemcpyDtoH_v2'] },

  cuTexRefSetFormat: { parameters: ['CUtexref', 'CUarray_format', 'int'] },
  cuTexRefSetFlags: { parameters: ['CUtexref', UNSIGNED] },
  cuTexRefSetAddress: {
    parameters: ['size_t *', 'CUtexref', 'CUdeviceptr', 'size_t'],
    symbols: ['cuTexRefSetAddress_v2'],
  },
  cuTexObjectCreate: {
    parameters: [
      'CUtexObject *',
      'const CUDA_RESOURCE_DESC *',
      'const CUDA_TEXTURE_DESC *',
      'const CUDA_RESOURCE_VIEW_DESC *',
    ],
  },
  cuTexObjectDestroy: { parameters: ['CUtexObject'] },

  cuLaunchKernel: {
    parameters: [
      'CUfunction',
      ...DIMENSIONS,
      ...DIMENSIONS,
      UNSIGNED,
      'CUstream',
      'void **',
      'void **',
    ],
  },

  cuEventCreate: { parameters: ['CUevent *', UNSIGNED] },
  cuEventDestroy: { parameters: ['CUevent'], symbols: ['cuEventDestroy_v2'] },
  cuEventRecord: { parameters: ['CUevent', 'CUstream'] },
  cuEventSynchronize: { parameters: ['CUevent'] },
  cuEventElapsedTime: {
    parameters: ['float *', 'CUevent', 'CUevent'],
    symbols: ['cuEventElapsedTime_v2', 'cuEventElapsedTime'],
  },
} as const satisfies Record<string, Prototype>;

export type CudaFunction = keyof typeof FUNCTIONS;

export const CUDA_LIBRARY: LibraryDescription<CudaFunction> = {
  title: 'the CUDA driver',
  pathVariable: 'WARPAS_CUDA_LIBRARY',
  files: { linux: ['libcuda.so.1', 'libcuda.so'], win32: ['nvcuda.dll'] },
  scalars: {
    int: 'int32_t',
    [UNSIGNED]: 'uint32_t',
    size_t: 'uint64_t',
    CUresult: 'int32_t',
    CUdevice: 'int32_t',
    CUdevice_attribute: 'int32_t',
    CUfunction_attribute: 'int32_t',
    CUarray_format: 'int32_t',
    CUdeviceptr: 'uint64_t',
    CUtexObject: 'uint64_t',
    CUcontext: HANDLE,
    CUmodule: HANDLE,
    CUfunction: HANDLE,
    CUtexref: HANDLE,
    CUstream: HANDLE,
    CUevent: HANDLE,
  },
  functions: FUNCTIONS,
};

export const CUDA_CONSTANTS = {
  CUDA_ERROR_OUT_OF_MEMORY: 2,
  CUDA_ERROR_STUB_LIBRARY: 34,
  CUDA_ERROR_NO_DEVICE: 100,
  CUDA_ERROR_CONTAINED: 226,
  CUDA_ERROR_ILLEGAL_ADDRESS: 700,
  CUDA_ERROR_LAUNCH_TIMEOUT: 702,
  CUDA_ERROR_ASSERT: 710,
  CUDA_ERROR_HARDWARE_STACK_ERROR: 714,
  CUDA_ERROR_ILLEGAL_INSTRUCTION: 715,
  CUDA_ERROR_MISALIGNED_ADDRESS: 716,
  CUDA_ERROR_INVALID_ADDRESS_SPACE: 717,
  CUDA_ERROR_INVALID_PC: 718,
  CUDA_ERROR_LAUNCH_FAILED: 719,
  CUDA_ERROR_TENSOR_MEMORY_LEAK: 721,

  CU_DEVICE_ATTRIBUTE_CLOCK_RATE: 13,
  CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT: 16,
  CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR: 75,
  CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR: 76,
  CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES: 8,
  CU_JIT_ERROR_LOG_BUFFER: 5,
  CU_JIT_ERROR_LOG_BUFFER_SIZE_BYTES: 6,
  CU_EVENT_DEFAULT: 0,

  CU_RESOURCE_TYPE_LINEAR: 2,
  CU_TRSF_READ_AS_INTEGER: 1,
  CU_TR_ADDRESS_MODE_CLAMP: 1,
  CU_AD_FORMAT_UNSIGNED_INT8: 0x01,
  CU_AD_FORMAT_UNSIGNED_INT16: 0x02,
  CU_AD_FORMAT_UNSIGNED_INT32: 0x03,
  CU_AD_FORMAT_SIGNED_INT8: 0x08,
  CU_AD_FORMAT_SIGNED_INT16: 0x09,
  CU_AD_FORMAT_SIGNED_INT32: 0x0a,
  CU_AD_FORMAT_HALF: 0x10,
  CU_AD_FORMAT_FLOAT: 0x20,
} as const;

export interface StructLayout<Field extends string> {
  readonly bytes: number;
  /** Only the fields that we set. */
  readonly fields: Readonly<Record<Field, readonly [offset: number, bytes: 4 | 8]>>;
}

export const CUDA_STRUCTS = {
  CUDA_RESOURCE_DESC: {
    bytes: 144,
    fields: {
      resType: [0, 4],
      'res.linear.devPtr': [8, 8],
      'res.linear.format': [16, 4],
      'res.linear.numChannels': [20, 4],
      'res.linear.sizeInBytes': [24, 8],
    },
  },
  CUDA_TEXTURE_DESC: {
    bytes: 104,
    fields: { 'addressMode[0]': [0, 4], flags: [16, 4] },
  },
} as const satisfies Record<string, StructLayout<string>>;

/** The struct's bytes, with zeros in every other field. */
export function packStruct<Field extends string>(
  { bytes, fields }: StructLayout<Field>,
  values: Record<Field, number | bigint>,
): Uint8Array {
  const struct = Buffer.alloc(bytes);
  for (const name of Object.keys(fields) as Field[]) {
    const [offset, size] = fields[name];
    if (size === 4) struct.writeUInt32LE(Number(values[name]), offset);
    else struct.writeBigUInt64LE(BigInt(values[name]), offset);
  }
  return struct;
}
