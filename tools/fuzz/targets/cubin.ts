import { readFileSync } from 'node:fs';
import { sourceLinesOf } from '../../../src/object/cubin/lines.js';
import { loadKernel } from '../../../src/object/cubin/load.js';
import { readCubin } from '../../../src/object/cubin/read.js';
import { cuasmToCubin } from '../../../src/import/cuasm.js';
import { scanCuasm } from '../../../src/import/cuasm/scan.js';
import { printCubin } from '../../../src/syntax/print/source.js';
import { decodeText } from '../../../src/support/text.js';
import { assemble } from '../../../src/api/assemble.js';
import { insertNops, reassemble } from '../../measure/cubins/edits.js';
import type { FuzzTarget } from '../harness.js';
import { assembleCase } from './source.js';

const TESTS = new URL('../../../test/', import.meta.url);
const DISASSEMBLY = readFileSync(new URL('syntax/print/fixtures/tally.sass', TESTS), 'utf8');
const CUASM = readFileSync(new URL('import/fixtures/store.cuasm', TESTS), 'utf8');

const HAND_WRITTEN = `.arch sm_50
.address_size 32
.kernel k
.param ptr p
.shared 64
.texture t
.constant table ONE, TWO
KERNEL_START:
LDC R0, c[0x2][RZ+table];
BRX R0 KERNEL_START; .targets ONE, TWO
ONE:
BAR.SYNC 0x0;
TWO:
EXIT;`;

function cubins(): Promise<Uint8Array[]> {
  return Promise.all([DISASSEMBLY, HAND_WRITTEN].map((source) => reassemble(source, false)));
}

/** Does all that the commands do with a cubin. Source that `disasm` gives must assemble back. */
async function useCubin(bytes: Uint8Array, passReading: () => void): Promise<void> {
  const cubin = readCubin(bytes);
  passReading();
  const source = printCubin(cubin);
  const again = await reassemble(source, false).catch((error: Error) => {
    throw new Error(`the disassembly does not assemble: ${error.message}`);
  });
  if (Buffer.compare(again, bytes) !== 0) throw new Error('the disassembly gives other bytes');
  for (const kernel of cubin.kernels.slice(0, 1)) {
    sourceLinesOf(cubin, kernel);
    printCubin(cubin, [kernel]);
    await assemble('EXIT;', { into: bytes, kernel: kernel.name });
    loadKernel(cubin, kernel, () => 0);
  }
}

function assembleCuasm(bytes: Uint8Array, passScan: () => void): void {
  const text = decodeText(bytes);
  scanCuasm(text, 'input');
  passScan();
  printCubin(readCubin(cuasmToCubin(text, 'input')));
}

export const cubinTargets: FuzzTarget[] = [
  { name: 'cubin', form: 'binary', samples: cubins, run: useCubin },
  {
    name: 'disassembly',
    form: 'text',
    samples: () => [insertNops(DISASSEMBLY)],
    words: [
      '.section',
      '.symbol',
      '.derived',
      '.zero',
      '.anchor',
      'END',
      'order=',
      'padding=',
      'code=',
    ],
    run: assembleCase,
  },
  {
    name: 'cuasm',
    form: 'text',
    samples: () => [CUASM],
    words: [
      '.section',
      '.align',
      '.dword',
      '.__segment',
      'index@(k)',
      '@srel',
      '32@lo(',
      'SHT_RELA',
    ],
    run: assembleCuasm,
  },
];
