/** Every shape of tensor-core product that PTX has for a warp, each in a kernel that does three in a chain. */
import { archNumber, type Arch } from '../../src/isa/arch.js';

export interface Product {
  /** The kernel's name. */
  readonly name: string;
  readonly sparse: boolean;
  readonly m: number;
  readonly k: number;
  readonly factorType: string;
  readonly sumType: string;
}

/** A lane's 32-bit registers, for the sums and for each factor. */
export interface Fragments {
  readonly sums: number;
  readonly left: number;
  readonly right: number;
}

export const CHAIN_LENGTH = 3;
const COLUMNS = 8;
const WARP_BITS = 32 * 32;

/** The factors' type, the sums' type, the oldest chip, and the shapes. `sp` marks a sparse one. */
const FAMILIES: readonly (readonly [string, string, number, string])[] = [
  ['f16', 'f16', 75, 'm16k8'],
  ['f16', 'f32', 75, 'm16k8'],
  ['s8', 's32', 75, 'm8k16'],
  ['s4', 's32', 75, 'm8k32'],
  ['f16', 'f16', 80, 'm16k16 m16k16sp m16k32sp'],
  ['f16', 'f32', 80, 'm16k16 m16k16sp m16k32sp'],
  ['bf16', 'f32', 80, 'm16k8 m16k16 m16k16sp m16k32sp'],
  ['tf32', 'f32', 80, 'm16k4 m16k8 m16k8sp m16k16sp'],
  ['s8', 's32', 80, 'm16k16 m16k32 m16k32sp m16k64sp'],
  ['s4', 's32', 80, 'm16k32 m16k64 m16k64sp m16k128sp'],
  ['u4', 's32', 80, 'm16k32 m16k64 m16k64sp m16k128sp'],
  ['b1', 's32', 80, 'm8k128 m16k128 m16k256'],
  ['f64', 'f64', 80, 'm8k4'],
  ['e4m3', 'f16', 89, 'm16k16 m16k32'],
  ['e4m3', 'f32', 89, 'm16k16 m16k32 m16k64sp'],
  ['f64', 'f64', 90, 'm16k4 m16k8 m16k16'],
];

function bitsOf(type: string): number {
  return type === 'e4m3' ? 8 : Number(type.replace(/\D/g, ''));
}

export function productsFor(arch: Arch): Product[] {
  const families = FAMILIES.filter(([, , oldest]) => oldest <= archNumber(arch));
  return families.flatMap(([factorType, sumType, , shapes]) =>
    shapes.split(' ').map((shape) => {
      const [m, k] = shape.split(/\D+/).filter(Boolean).map(Number);
      const name = `${shape}_${factorType}_${sumType}`;
      return { name, sparse: shape.endsWith('sp'), m, k, factorType, sumType };
    }),
  );
}

export function fragmentsOf({ sparse, m, k, factorType, sumType }: Product): Fragments {
  const lineBits = k * bitsOf(factorType);
  return {
    sums: (m * COLUMNS * bitsOf(sumType)) / WARP_BITS,
    left: (m * lineBits) / WARP_BITS / (sparse ? 2 : 1),
    right: (COLUMNS * lineBits) / WARP_BITS,
  };
}

function mnemonicOf({ sparse, m, k, factorType, sumType }: Product): string {
  const types = [sumType, factorType, factorType, sumType].join('.');
  const ending = factorType === 'b1' ? '.and.popc' : '';
  return `mma${sparse ? '.sp' : ''}.sync.aligned.m${m}n${COLUMNS}k${k}.row.col.${types}${ending}`;
}

function kernelOf(product: Product): string {
  const isDouble = product.factorType === 'f64';
  const [type, constraint, words] = isDouble ? ['long long', 'l', 2] : ['unsigned', 'r', 1];
  let valueCount = 0;
  const take = (registers: number): number[] => {
    return Array.from({ length: registers / words }, () => valueCount++);
  };
  const fragments = fragmentsOf(product);
  const [sums, left, right] = [fragments.sums, fragments.left, fragments.right].map(take);
  const pattern = product.sparse ? take(1) : [];
  const operands = [
    ...[sums, left, right, sums].map((values) => `{%${values.join(', %')}}`),
    ...pattern.map((value) => `%${value}, 0`),
  ];
  const outputs = sums.map((value) => `"+${constraint}"(values[${value}])`);
  const inputs = [...left, ...right, ...pattern].map(
    (value) => `"${constraint}"(values[${value}])`,
  );
  return `extern "C" __global__ void ${product.name}(${type} *data) {
  ${type} values[${valueCount}];
  for (int n = 0; n < ${valueCount}; n++) values[n] = data[32 * n + threadIdx.x];
  for (int n = 0; n < ${CHAIN_LENGTH}; n++) {
    asm volatile("${mnemonicOf(product)} ${operands.join(', ')};"
                 : ${outputs.join(', ')} : ${inputs.join(', ')});
  }
  data[threadIdx.x] = values[0] ^ values[${sums.length - 1}];
}`;
}

/** CUDA C. */
export function sourceOfProducts(products: readonly Product[]): string {
  return products.map(kernelOf).join('\n\n');
}
