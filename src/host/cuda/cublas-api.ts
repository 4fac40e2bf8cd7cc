/** What we use of `cublas_api.h`. */
import type { LibraryDescription, Prototype } from './foreign.js';

const SHAPE = ['cublasHandle_t', 'cublasOperation_t', 'cublasOperation_t', 'int', 'int', 'int'];
const VERSIONS = [13, 12, 11, 10];

/** alpha, A, lda, B, ldb, beta, C, ldc. */
function gemmOf(type: string): Prototype {
  const input = `const ${type} *`;
  return { parameters: [...SHAPE, input, input, 'int', input, 'int', input, `${type} *`, 'int'] };
}

const TYPED_INPUT = ['const void *', 'cudaDataType', 'int'];
const TYPED_OUTPUT = ['void *', 'cudaDataType', 'int'];
const SCALE = 'const float *';

const FUNCTIONS = {
  cublasCreate_v2: { parameters: ['cublasHandle_t *'] },
  cublasDestroy_v2: { parameters: ['cublasHandle_t'] },
  cublasSgemm_v2: gemmOf('float'),
  cublasDgemm_v2: gemmOf('double'),
  cublasCgemm_v2: gemmOf('cuComplex'),
  cublasZgemm_v2: gemmOf('cuDoubleComplex'),
  cublasSgemmEx: {
    parameters: [...SHAPE, SCALE, ...TYPED_INPUT, ...TYPED_INPUT, SCALE, ...TYPED_OUTPUT],
  },
} as const satisfies Record<string, Prototype>;

export type CublasFunction = keyof typeof FUNCTIONS;

export const CUBLAS_LIBRARY: LibraryDescription<CublasFunction> = {
  title: 'cuBLAS',
  pathVariable: 'WARPAS_CUBLAS_LIBRARY',
  files: {
    // The bare name comes first: it is the version that the machine's owner chose.
    linux: ['libcublas.so', ...VERSIONS.map((version) => `libcublas.so.${version}`)],
    win32: VERSIONS.map((version) => `cublas64_${version}.dll`),
  },
  scalars: {
    int: 'int32_t',
    cublasOperation_t: 'int32_t',
    cudaDataType: 'int32_t',
    cublasHandle_t: 'uint64_t',
  },
  functions: FUNCTIONS,
};

export const CUBLAS_CONSTANTS = {
  CUBLAS_OP_N: 0,
  CUBLAS_OP_T: 1,
  CUBLAS_OP_C: 2,
  CUDA_R_16F: 2,
} as const;
