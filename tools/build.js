// Bundles the command, the library and every worker entry into dist/.
import { chmodSync, readdirSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
const outdir = join(root, 'dist');

/** These load files of their own, or are too seldom needed to be worth bundling. */
const EXTERNAL = [
  'koffi',
  'piscina',
  'quickjs-emscripten-core',
  '@jitl/quickjs-wasmfile-release-sync',
  '@observablehq/plot',
  'linkedom',
];

/** Bundled CommonJS packages call `require` for Node's own modules. */
const REQUIRE_SHIM = `import { createRequire as createBundleRequire } from 'node:module';
const require = createBundleRequire(import.meta.url);`;

const entryPoints = { bin: 'src/cli/bin.ts', index: 'src/index.ts' };
for (const path of readdirSync(join(root, 'src'), { recursive: true })) {
  if (path.endsWith('.worker.ts')) entryPoints[basename(path, '.ts')] = join('src', path);
}

rmSync(outdir, { recursive: true, force: true });
await build({
  absWorkingDir: root,
  entryPoints,
  outdir,
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  external: EXTERNAL,
  banner: { js: REQUIRE_SHIM },
  chunkNames: 'chunks/[name]-[hash]',
  logLevel: 'warning',
});
chmodSync(join(outdir, 'bin.js'), 0o755);
