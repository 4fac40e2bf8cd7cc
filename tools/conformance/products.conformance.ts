import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { effectsOf } from '../../src/encoding/effects.js';
import { knownResultLatency } from '../../src/target/latencies.js';
import { classOf, machineOf } from '../../src/target/machine.js';
import { kernelsIn } from '../measure/check/corpus.js';
import { survey } from '../measure/check/survey.js';
import {
  CHAIN_LENGTH,
  fragmentsOf,
  productsFor,
  sourceOfProducts,
} from '../fixtures/programs/products.js';
import { withTemporaryFile } from '../reference/nvdisasm.js';
import { compileWithNvcc } from '../reference/tools.js';

function kernelsOf(cubin, arch) {
  return new Map([...kernelsIn(cubin, arch)].map(({ kernel }) => [kernel.name, kernel]));
}

function productPlaces({ instructions }) {
  return instructions.flatMap(({ operation }, at) => (/MMA$/.test(operation.opcode) ? [at] : []));
}

function generalReads(arch, operation) {
  return effectsOf(arch, operation).reads.filter(({ file }) => file === 'R');
}

describe.each(['sm_75', 'sm_80', 'sm_86', 'sm_89', 'sm_90'] as const)('products on %s', (arch) => {
  const products = productsFor(arch);
  const cubin = withTemporaryFile(Buffer.from(sourceOfProducts(products)), (path) => {
    return compileWithNvcc(path, arch, ['-cubin', '-x', 'cu']);
  });
  const kernels = kernelsOf(cubin, arch);
  // Hopper has no products of 4-bit integers or 8-bit floats for one warp, and builds them of others.
  const isBuilt = ({ factorType }) => arch === 'sm_90' && ['s4', 'u4', 'e4m3'].includes(factorType);

  test('check finds no error', () => {
    expect(kernels.size).toBe(products.length);
    expect(survey([cubin], arch, Infinity).errors).toEqual([]);
  });

  describe.each(products.filter((product) => !isBuilt(product)))('$name', (product) => {
    const kernel = kernels.get(product.name);
    const places = productPlaces(kernel);
    const [producer, consumer] = places.slice(-2).map((at) => kernel.instructions[at].operation);

    test('its operands are as wide as the fragments of PTX', () => {
      const { sums, left, right } = fragmentsOf(product);
      const widths = generalReads(arch, consumer).map(({ count }) => count);
      expect(places).toHaveLength(CHAIN_LENGTH);
      expect(widths.slice(0, 3)).toEqual([left, right, sums]);
      expect(effectsOf(arch, consumer).writes[0].count).toBe(sums);
    });

    test('the next in a chain waits as ptxas has it wait', () => {
      const machine = machineOf(arch);
      const between = kernel.instructions.slice(...places.slice(-2));
      const stalls = between.reduce((sum, { control }) => sum + control.stall, 0);
      const [result] = effectsOf(arch, producer).writes;
      const addend = generalReads(arch, consumer)[2];
      const distance = knownResultLatency(machine, producer, result, consumer, addend);
      const { completion, chains } = classOf(machine, producer);
      // Hopper's stalls between products of doubles are there with no dependence too.
      if (arch === 'sm_90' && product.factorType === 'f64') {
        expect({ completion, chains }).toEqual({ completion: 'scoreboard', chains: false });
      } else {
        expect(distance).toBe(stalls);
      }
    });
  });
});

test('a warpgroup product reads all of its sums', () => {
  const source = fileURLToPath(new URL('../fixtures/programs/warpgroup.cu', import.meta.url));
  const cubin = compileWithNvcc(source, 'sm_90a');
  const kernel = kernelsOf(cubin, 'sm_90a').get('warpgroup_product');
  const { operation } = kernel.instructions[productPlaces(kernel)[0]];
  expect(generalReads('sm_90a', operation)).toMatchObject([{ count: 16 }]);
  expect(survey([cubin], 'sm_90a', Infinity).errors).toEqual([]);
});
