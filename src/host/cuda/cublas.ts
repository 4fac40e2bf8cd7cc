/** NVIDIA's GEMM, as the figure to set ours beside. */
import { MissingError } from '../../support/errors.js';
import { CUBLAS_CONSTANTS as CUBLAS, type CublasFunction } from './cublas-api.js';
import type { ForeignArgument, ForeignLibrary } from './foreign.js';
import type { Session } from './session.js';
import { timeOnCard, type Timing, type TimingOptions } from './stopwatch.js';

export interface CublasMatrix {
  /** Column-major. */
  readonly bytes: Uint8Array;
  readonly leadingDimension: number;
}

export interface CublasGemm {
  /** `h` stores halves and sums in single precision. */
  readonly type: 's' | 'd' | 'c' | 'z' | 'h';
  readonly transposeA: 'n' | 't' | 'c';
  readonly transposeB: 'n' | 't' | 'c';
  readonly m: number;
  readonly n: number;
  readonly k: number;
  /** As a kernel would be passed them: single precision for `h`, two numbers for `c` and `z`. */
  readonly alpha: Uint8Array;
  readonly beta: Uint8Array;
  readonly a: CublasMatrix;
  readonly b: CublasMatrix;
  readonly c: CublasMatrix;
}

const ROUTINES: Record<CublasGemm['type'], CublasFunction> = {
  s: 'cublasSgemm_v2',
  d: 'cublasDgemm_v2',
  c: 'cublasCgemm_v2',
  z: 'cublasZgemm_v2',
  h: 'cublasSgemmEx',
};
const OPERATIONS = { n: CUBLAS.CUBLAS_OP_N, t: CUBLAS.CUBLAS_OP_T, c: CUBLAS.CUBLAS_OP_C };

function gemmArguments(session: Session, gemm: CublasGemm): ForeignArgument[] {
  const { type, transposeA, transposeB, m, n, k, alpha, beta, a, b, c } = gemm;
  const storage = type === 'h' ? [CUBLAS.CUDA_R_16F] : [];
  const matrix = ({ bytes, leadingDimension }: CublasMatrix): ForeignArgument[] => {
    return [session.upload(bytes), ...storage, leadingDimension];
  };
  const shape = [OPERATIONS[transposeA], OPERATIONS[transposeB], m, n, k];
  return [...shape, alpha, ...matrix(a), ...matrix(b), beta, ...matrix(c)];
}

/** Leaves the host's matrices as they are. */
export function timeCublasGemm(
  library: ForeignLibrary<CublasFunction>,
  session: Session,
  gemm: CublasGemm,
  options: TimingOptions,
): Timing {
  function call(name: CublasFunction, ...values: readonly ForeignArgument[]): void {
    const status = library.call(name, ...values);
    if (status !== 0) throw new MissingError(`cuBLAS failed: ${name} returned status ${status}`);
  }
  const values = gemmArguments(session, gemm);
  const handle = new BigUint64Array(1);
  call('cublasCreate_v2', handle);
  try {
    return timeOnCard(session, () => call(ROUTINES[gemm.type], handle[0], ...values), options);
  } finally {
    library.call('cublasDestroy_v2', handle[0]);
  }
}
