/**
 * Set up for every conformance test: each cubin that warpas writes in this process is noted, and
 * nvdisasm must have nothing against them when the test file ends. A test that runs warpas as a
 * process of its own calls `noteCubin` itself.
 */
import { afterAll, expect, vi } from 'vitest';
import { complaintsAboutCubins } from '../derive/legal/made-cubins.js';

vi.mock('../../src/object/cubin/write.js', async (importOriginal) => {
  const original = await importOriginal<typeof import('../../src/object/cubin/write.js')>();
  const { noteCubin } = await import('../derive/legal/made-cubins.js');
  const writePlan: typeof original.writePlan = (...args) => {
    const bytes = original.writePlan(...args);
    noteCubin(bytes, expect.getState().currentTestName ?? 'the set-up');
    return bytes;
  };
  return { ...original, writePlan };
});

afterAll(() => expect(complaintsAboutCubins()).toEqual([]));
