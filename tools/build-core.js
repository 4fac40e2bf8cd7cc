// Part of the build: bundles `warpas/core` with the bare host, its packages and the shipped files.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { deflateRawSync } from 'node:zlib';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
const { resolve } = createRequire(import.meta.url);

const SHIPPED_FOLDERS = ['isa-tables', 'kernels-sass'];

function packed(path) {
  return deflateRawSync(readFileSync(path)).toString('base64');
}

function shippedFiles() {
  const paths = SHIPPED_FOLDERS.flatMap((folder) => {
    return readdirSync(join(root, folder), { recursive: true }).map((name) => join(folder, name));
  });
  const files = paths.filter((path) => statSync(join(root, path)).isFile()).sort();
  return Object.fromEntries(
    files.map((path) => [path.replaceAll(sep, '/'), packed(join(root, path))]),
  );
}

/** The exports of each module that `src/host/carried.d.ts` declares. */
const CARRIED = {
  'carried:files': () => ({
    packageFiles: shippedFiles(),
    demangler: packed(resolve('gecko-profiler-demangle/index_bg.wasm')),
  }),
  'carried:script-engine': () => ({
    scriptEngine: packed(resolve('@jitl/quickjs-wasmfile-release-sync/wasm')),
  }),
};

const bareHost = {
  name: 'bare-host',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^#host$/ }, () => ({ path: join(root, 'src', 'host', 'bare.ts') }));
    onResolve({ filter: /^carried:/ }, ({ path }) => ({ path, namespace: 'carried' }));
    onLoad({ filter: /./, namespace: 'carried' }, ({ path }) => {
      return { contents: JSON.stringify(CARRIED[path]()), loader: 'json' };
    });
  },
};

/** For the browser platform, esbuild refuses any import of a module of Node's. */
export function buildCore(outdir) {
  return build({
    absWorkingDir: root,
    entryPoints: { index: 'src/core.ts' },
    outdir,
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'browser',
    target: 'es2023',
    chunkNames: '[name]-[hash]',
    logLevel: 'warning',
    plugins: [bareHost],
    // The script engine names a file beside itself, which it never reads. A bundler would look for it.
    define: { 'import.meta.url': '"file:///"' },
  });
}
