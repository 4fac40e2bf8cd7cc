import { expect, test } from 'vitest';
import { randomCase } from '../../src/apps/gpu-test/random-suite.js';
import { pairsOf, runPair } from '../../src/apps/lab/microbench/pairs.js';
import { Rig } from '../../src/apps/lab/microbench/rig.js';
import { assemble } from '../../src/api/assemble.js';
import { readWith } from '../measure/cubins/nvidia-view.js';

const LONGEST_GAP = 17;

const disassembled = (cubin) => readWith('nvdisasm', ['-c'], cubin);

test.each(['sm_61', 'sm_70', 'sm_90', 'sm_120'])(
  'nvdisasm accepts the kernels of gpu test --thorough for %s',
  async (arch) => {
    const sources = [];
    const rig = new Rig(arch, { run: () => ({}) }, (_, source) => sources.push(source));
    for (const [index, pair] of (await pairsOf(rig)).entries()) {
      await runPair(rig, pair, 1 + (index % LONGEST_GAP));
    }
    const kernels = sources.map((source, index) =>
      source.replace(/^[^]*?\.kernel \w+/, `.kernel pair${index}`),
    );
    const { bytes } = await assemble(kernels.join('\n'), { arch, check: false, reuse: false });
    expect(disassembled(bytes).match(/\bEXIT\b/g)).toHaveLength(sources.length);

    const { cubin } = await randomCase(arch, 1).prepare();
    expect(disassembled(cubin)).toContain('EXIT');
  },
);
