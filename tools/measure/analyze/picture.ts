/**
 * Makes docs/images/analyze.png: the report on nvcc's code for the tutorial's kernel.
 *
 *   npx tsx tools/measure/analyze/picture.ts
 */
import { analyze } from '../../../src/api/analyze.js';
import { bufferArgument, scalarArgument } from '../../../src/sim/launch/launch.js';
import { analysisPage } from '../../../src/report/analysis/page.js';
import { packageFile } from '../../../src/support/package-files.js';
import { launchBrowser } from './browser.js';

const SOURCE = 'gram.cu';
const VIEWPORT = { width: 1280, height: 1060 };
/** Lines of the listing to show above its first conflict in the hottest loop. */
const LINES_ABOVE = 8;

const [rows, columns] = [256, 512];
const sizes = [rows, columns].map((size) => scalarArgument('i32', size));
const matrices = [rows * columns, rows * rows].map((size) =>
  bufferArgument(new Float32Array(size)),
);
const launch = { grid: [2, 2, 1], block: [256, 1, 1], arguments: [...sizes, ...matrices] } as const;
const analysis = await analyze(packageFile('docs', 'examples', SOURCE), { arch: 'sm_86', launch });

const browser = await launchBrowser();
const page = await browser.newPage({ viewport: VIEWPORT });
await page.setContent(analysisPage(SOURCE, analysis));
await page
  .locator('.row.hot.clash')
  .first()
  .evaluate((row, above) => {
    row.closest('.listing').scrollTop = row.offsetTop - above * row.offsetHeight;
  }, LINES_ABOVE);
await page.screenshot({ path: packageFile('docs', 'images', 'analyze.png') });
await browser.close();
