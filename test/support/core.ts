import { copyFileSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { packageFile } from '../../src/support/package-files.js';
import { buildCore } from '../../tools/build-core.js';

/** Doubles a number as many times as its script says. */
export const DOUBLING = `.arch sm_50
.kernel doubling
.param ptr data
<INCLUDE file="names.sass"/>
MOV address0, data[0];
MOV address1, data[1];
LDG.E value, [address];
% for (let count = 0; count < times; count++) {
FADD value, value, value;
% }
STG.E [address], value;
EXIT;
`;

export const DOUBLING_OPTIONS = {
  defines: { times: 3 },
  includes: { 'names.sass': '.reg address<0-1>, value' },
};

/** Installs the core in a folder, with no other file of the package. */
export async function installCore(folder: string) {
  const installed = join(folder, 'node_modules', 'warpas');
  mkdirSync(installed, { recursive: true });
  copyFileSync(packageFile('package.json'), join(installed, 'package.json'));
  await buildCore(join(installed, 'dist', 'core'));
}

/** As a user would bundle it for a page: one script that sets `warpas`, with no polyfill or loader. */
export async function bundleCore(folder: string) {
  const { outputFiles, metafile, warnings } = await build({
    stdin: { contents: "export * from 'warpas/core';", resolveDir: folder },
    bundle: true,
    platform: 'browser',
    globalName: 'warpas',
    metafile: true,
    write: false,
  });
  const imports = Object.values(metafile.outputs).flatMap((output) => output.imports);
  return { script: outputFiles[0].text, imports, warnings };
}
