/** The arrays that a search space hands to its kernel. */
import { bytesOf } from '../../../sim/launch/launch.js';
import { halfToNumber, numberToHalf } from '../../../sim/numeric/half.js';
import { InputError } from '../../../support/errors.js';
import { seededRandom } from '../../../support/random.js';

const LARGEST_BYTES = 2 ** 30;
/** A long random buffer repeats after this many elements: a prime, so that no stride falls in step. */
const RANDOM_PERIOD = 65_521;
/** Random floats are multiples of 1/256 in [-1, 1), exact in every type. Integers are 0 to 127. */
const FLOAT_STEPS = 256;
const INTEGER_LIMIT = 128;

/** Each type's array, and how far a result may lie from the expected one by default. */
const TYPES = {
  f16: [Uint16Array, 2e-3],
  f32: [Float32Array, 1e-4],
  f64: [Float64Array, 1e-12],
  i8: [Int8Array, 0],
  u8: [Uint8Array, 0],
  i16: [Int16Array, 0],
  u16: [Uint16Array, 0],
  i32: [Int32Array, 0],
  u32: [Uint32Array, 0],
} as const;

type ElementType = keyof typeof TYPES;

export class DataBuffer {
  readonly type: ElementType;
  readonly length: number;
  readonly bytes: Uint8Array;
  readonly defaultTolerance: number;
  private readonly elements: InstanceType<(typeof TYPES)[ElementType][0]>;

  /** Filled with zeros. */
  constructor(type: unknown, length: unknown) {
    this.type = elementType(type);
    const [ArrayType, tolerance] = TYPES[this.type];
    const most = LARGEST_BYTES / ArrayType.BYTES_PER_ELEMENT;
    if (typeof length !== 'number' || !Number.isInteger(length) || length < 0 || length > most) {
      throw new InputError(`a buffer of ${type} has from 0 to ${most} elements, not ${length}`);
    }
    this.length = length;
    this.elements = new ArrayType(length);
    this.bytes = bytesOf(this.elements);
    this.defaultTolerance = tolerance;
  }

  get(index: number): number {
    return this.type === 'f16' ? halfToNumber(this.elements[index]) : this.elements[index];
  }

  /** Rounds or wraps the value as the type does. */
  set(index: number, value: number): void {
    this.elements[index] = this.type === 'f16' ? numberToHalf(value) : value;
  }

  fillRandomly(seed: number): this {
    const random = seededRandom(seed);
    const draw = this.type.startsWith('f')
      ? () => Math.floor(2 * FLOAT_STEPS * random()) / FLOAT_STEPS - 1
      : () => Math.floor(INTEGER_LIMIT * random());
    for (let index = 0; index < Math.min(this.length, RANDOM_PERIOD); index++)
      this.set(index, draw());
    for (let filled = RANDOM_PERIOD; filled < this.length; filled *= 2) {
      this.elements.copyWithin(filled, 0, filled);
    }
    return this;
  }

  static holding(type: unknown, bytes: Uint8Array): DataBuffer {
    const size = TYPES[elementType(type)][0].BYTES_PER_ELEMENT;
    if (bytes.length % size !== 0)
      throw new InputError(`${bytes.length} bytes are not a whole number of ${type}`);
    const buffer = new DataBuffer(type, bytes.length / size);
    buffer.bytes.set(bytes);
    return buffer;
  }
}

function elementType(type: unknown): ElementType {
  if (typeof type === 'string' && Object.hasOwn(TYPES, type)) return type as ElementType;
  throw new InputError(`a buffer's type is one of ${Object.keys(TYPES).join(', ')}, in quotes`);
}
