// `warpas/core`, bundled with no polyfill, in Chromium.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { assemble } from '../../src/index.js';
import { bundleCore, DOUBLING, DOUBLING_OPTIONS, installCore } from '../../test/support/core.js';
import { launchBrowser } from '../measure/analyze/browser.js';

const JOB = `(async ([source, options]) => {
  const { bytes } = await warpas.assemble(source, options);
  const [figures] = await warpas.analyze(bytes);
  const data = Float32Array.of(5);
  const launch = { grid: [1, 1, 1], block: [1, 1, 1], arguments: [warpas.bufferArgument(data)] };
  const outcome = await warpas.run(bytes, launch);
  const [gemm] = await warpas.analyze('<INCLUDE file="sgemm64.sass"/>');
  const endless = await warpas.assemble('% for (;;);').catch((error) => error.message);
  return { bytes: [...bytes], figures, outcome, result: data[0], gemm, endless };
})`;

it('assembles, analyses and runs a kernel in Chromium', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'warpas-core-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  await installCore(folder);
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const requests: string[] = [];
  page.on('request', (request) => requests.push(request.url()));
  await page.addScriptTag({ content: (await bundleCore(folder)).script });

  const found = await page.evaluate(`${JOB}(${JSON.stringify([DOUBLING, DOUBLING_OPTIONS])})`);
  expect(found).toMatchObject({
    bytes: [...(await assemble(DOUBLING, DOUBLING_OPTIONS)).bytes],
    figures: { name: 'doubling', arch: 'sm_50', undecoded: 0 },
    outcome: { backend: 'sim' },
    result: 40,
    endless: expect.stringContaining('the script ran for more than'),
  });
  expect(found.gemm.loops[0].ffma).toBe(512);
  expect(requests).toEqual([]);
});
