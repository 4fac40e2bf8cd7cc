/** Builds the mock driver, and the script that puts a simulated card behind it in a child process. */
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';
import { cudaIncludeFolder } from './headers.js';
import { PLAN_VARIABLE, type CardPlan } from './plan.js';

export interface BuiltMock {
  readonly library: string;
  readonly log: string;
  /** Empties the log, and gives the variables under which warpas meets such a card. */
  environment(plan: CardPlan): Record<string, string>;
}

const beside = (name: string): string => fileURLToPath(new URL(name, import.meta.url));

export function buildMock(folder: string): BuiltMock {
  const [library, script, log] = ['libmock-cuda.so', 'card.cjs', 'log'].map((name) => {
    return join(folder, name);
  });
  const flags = ['-shared', '-fPIC', '-Wall', '-Wextra', '-Werror', '-Wl,-Bsymbolic'];
  execFileSync('gcc', [...flags, `-I${cudaIncludeFolder()}`, beside('mock-cuda.c'), '-o', library]);
  const koffi = createRequire(import.meta.url).resolve('koffi');
  buildSync({
    entryPoints: [beside('card.ts')],
    outfile: script,
    bundle: true,
    platform: 'node',
    alias: { koffi },
    external: [koffi],
    define: { 'import.meta.url': JSON.stringify(import.meta.url) },
  });
  function environment(plan: CardPlan): Record<string, string> {
    writeFileSync(log, '');
    return {
      WARPAS_CUDA_LIBRARY: library,
      WARPAS_CUBLAS_LIBRARY: library,
      NODE_OPTIONS: `--require ${JSON.stringify(script)}`,
      [PLAN_VARIABLE]: JSON.stringify({ plan, log, library }),
    };
  }
  return { library, log, environment };
}
