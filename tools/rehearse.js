// Part of the build: runs small jobs with the command in a folder, and saves the bytecode they needed.
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { setFlagsFromString } from 'node:v8';

const [folder] = process.argv.slice(2);
const require = createRequire(join(folder, 'bin.cjs'));
const bundle = require('./bundle.cjs').loadBundle(folder, require);

const scratch = mkdtempSync(join(tmpdir(), 'warpas-build-'));
const [source, cubin] = ['kernel.sass', 'kernel.cubin'].map((name) => join(scratch, name));
const JOBS = [
  ['--help'],
  ['init', source, '--arch', 'sm_86'],
  ['asm', source, '-o', cubin],
  ['asm', fileURLToPath(new URL('../kernels-sass/sgemm64.sass', import.meta.url)), '-o', cubin],
  ['maxas', '-e', cubin, source],
  ['maxas', '-i', source, cubin],
  ['disasm', cubin],
  ['check', cubin],
];

// V8 would drop the bytecode of the first jobs while the later ones run.
setFlagsFromString('--no-flush-bytecode');
try {
  for (const job of JOBS) {
    await bundle.main(job);
    if (process.exitCode) throw new Error(`warpas ${job.join(' ')} failed`);
  }
} finally {
  rmSync(scratch, { recursive: true });
}
// Bytecode is taken only under the flags that it was saved with.
setFlagsFromString('--flush-bytecode');
bundle.saveBytecode();
