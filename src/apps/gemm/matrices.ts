/** Test data for a GEMM, laid out so that a stray access shows. */
import { bytesOf, scalarArgument, type KernelArgument } from '../../sim/launch/launch.js';
import { halfToNumber, numberToHalf } from '../../sim/numeric/half.js';
import { InputError } from '../../support/errors.js';
import { seededRandom } from '../../support/random.js';
import { ELEMENT_FORMATS, type Complex, type GemmType, type Problem } from './problem.js';

const ARRAYS = { f16: Uint16Array, f32: Float32Array, f64: Float64Array };
const MOST_MATRIX_BYTES = 2 ** 30;

interface Layout {
  readonly rows: number;
  readonly columns: number;
  readonly padding: number;
  readonly offset: number;
}

/** Column-major. Its memory ends with its last element, and all that is no element holds NaN. */
export class Matrix {
  readonly leadingDimension: number;
  readonly values: Uint16Array | Float32Array | Float64Array;
  readonly parts: number;
  private readonly isHalf: boolean;

  constructor(
    readonly name: string,
    readonly type: GemmType,
    readonly layout: Layout,
  ) {
    const { rows, columns, padding, offset } = layout;
    const { stored, parts } = ELEMENT_FORMATS[type];
    this.parts = parts;
    this.isHalf = stored === 'f16';
    this.leadingDimension = Math.max(1, rows) + padding;
    const span = rows * columns === 0 ? 0 : (columns - 1) * this.leadingDimension + rows;
    const length = (offset + span) * parts;
    if (length * ARRAYS[stored].BYTES_PER_ELEMENT > MOST_MATRIX_BYTES) {
      throw new InputError({
        message: `${name} would take more than ${MOST_MATRIX_BYTES / 2 ** 30} GB, too much for a test run`,
        notes: ['--no-run writes the kernel without running it'],
      });
    }
    this.values = new ARRAYS[stored](length).fill(this.isHalf ? numberToHalf(NaN) : NaN);
  }

  /** Where an element's first part is in `values`. */
  indexOf(row: number, column: number): number {
    return (this.layout.offset + row + column * this.leadingDimension) * this.parts;
  }

  get(index: number): number {
    return this.isHalf ? halfToNumber(this.values[index]) : this.values[index];
  }

  /** Every part of every element gets a value between -1 and 1. */
  randomise(random: () => number): void {
    const { rows, columns } = this.layout;
    for (let column = 0; rows > 0 && column < columns; column++) {
      const end = this.indexOf(rows, column);
      for (let index = this.indexOf(0, column); index < end; index++) {
        const value = 2 * random() - 1;
        this.values[index] = this.isHalf ? numberToHalf(value) : value;
      }
    }
  }

  copy(): Matrix {
    const copy = new Matrix(this.name, this.type, this.layout);
    copy.values.set(this.values);
    return copy;
  }

  get argument(): KernelArgument {
    const offset = this.indexOf(0, 0) * this.values.BYTES_PER_ELEMENT;
    return { kind: 'buffer', bytes: bytesOf(this.values), offset, name: this.name };
  }
}

export interface Matrices {
  readonly a: Matrix;
  readonly b: Matrix;
  readonly c: Matrix;
}

export function isZero([real, imaginary]: Complex): boolean {
  return real === 0 && imaginary === 0;
}

/** What BLAS promises not to read is left as NaN: A and B if alpha is 0, and C if beta is. */
export function matricesFor(problem: Problem): Matrices {
  const { type, transA, transB, m, n, k, padding, offsets } = problem;
  const shapes = [transA === 'n' ? [m, k] : [k, m], transB === 'n' ? [k, n] : [n, k], [m, n]];
  const [a, b, c] = shapes.map(([rows, columns], at) => {
    return new Matrix('ABC'[at], type, {
      rows,
      columns,
      padding: padding[at],
      offset: offsets[at],
    });
  });
  const random = seededRandom(problem.seed);
  const used = [...(isZero(problem.alpha) ? [] : [a, b]), ...(isZero(problem.beta) ? [] : [c])];
  for (const matrix of used) matrix.randomise(random);
  return { a, b, c };
}

/** Alpha or beta, as the kernel takes it. */
export function factorOf(type: GemmType, value: Complex): Float32Array | Float64Array {
  const { summed, parts } = ELEMENT_FORMATS[type];
  return new ARRAYS[summed](value.slice(0, parts));
}

export function argumentsOf(problem: Problem, { a, b, c }: Matrices): KernelArgument[] {
  const { type, m, n, k, alpha, beta } = problem;
  const integers = [m, n, k, a.leadingDimension, b.leadingDimension, c.leadingDimension];
  return [
    ...[a, b, c].map((matrix) => matrix.argument),
    ...integers.map((value) => scalarArgument('i32', value)),
    ...[alpha, beta].map((value): KernelArgument => {
      return { kind: 'value', bytes: bytesOf(factorOf(type, value)) };
    }),
  ];
}
