import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { assemble } from '../../src/api/assemble.js';
import { packageFile } from '../../src/support/package-files.js';
import { CASES, sourceOf } from '../../test/kernels/idiom-cases.js';
import { readWith } from '../measure/cubins/nvidia-view.js';

const SOURCES = [
  readFileSync(packageFile('docs/examples/row-means.sass'), 'utf8'),
  sourceOf(Object.values(CASES).flat()),
];

test.each(['sm_35', 'sm_50', 'sm_70', 'sm_75', 'sm_86', 'sm_90', 'sm_100', 'sm_120'])(
  'nvdisasm accepts every idiom of the standard include for %s',
  async (arch) => {
    for (const source of SOURCES) {
      const { bytes } = await assemble(source, { arch });
      const listing = readWith('nvdisasm', ['-c'], bytes);
      expect(listing).toContain('MUFU.RCP');
      expect(listing).not.toMatch(/INVALID|\?\?/);
    }
  },
);
