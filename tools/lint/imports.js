// The lint rule for what a file of `src/` may import. Types and `import()` count too.
import { existsSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

const SOURCE_FOLDER = fileURLToPath(new URL('../../src', import.meta.url));

/** The folders of `src/`, lowest first. A folder imports only from its own row and earlier ones. */
const LAYERS = [
  ['support'],
  ['target'],
  ['encoding'],
  ['object'],
  ['ir'],
  ['syntax', 'import'],
  ['timing', 'passes', 'verify', 'sim', 'analysis'],
  ['api'],
  ['host'],
  ['apps'],
  ['report', 'cli', 'lsp'],
];

/** These do no I/O of their own, and run wherever there is a `Host`. */
export const CORE_FOLDERS = LAYERS.flat().slice(0, LAYERS.flat().indexOf('host'));

const RELATIVE_IMPORT = /(?:from |import[ (])'(\.[^']+)'/g;

/** `cli` for a file in `src/cli`, and `tools` for one in `tools`. */
function folderOf(file) {
  return relative(SOURCE_FOLDER, file)
    .split(sep)
    .find((name) => name !== '..');
}

function mayImport(folder, imported) {
  // The checker must not trust the code it checks.
  if (folder === 'verify' && imported === 'passes') return false;
  const [own, other] = [folder, imported].map((name) =>
    LAYERS.findIndex((row) => row.includes(name)),
  );
  // Outside the layers are the package's entry points, which import any of them, and the grammars.
  if (own < 0 && imported === 'index.ts') return true;
  return other < 0 ? imported === 'grammars' : own < 0 || other <= own;
}

function resolveImport(file, specifier) {
  return resolve(dirname(file), specifier.replace(/\.js$/, '.ts'));
}

const importsByFile = new Map();

function importsOf(file) {
  if (!importsByFile.has(file)) {
    const found = existsSync(file) ? readFileSync(file, 'utf8').matchAll(RELATIVE_IMPORT) : [];
    importsByFile.set(
      file,
      Array.from(found, ([, specifier]) => resolveImport(file, specifier)),
    );
  }
  return importsByFile.get(file);
}

/** The shortest chain of imports from one file to another, if there is one. */
function chainBetween(start, end) {
  const chains = new Map([[start, [start]]]);
  for (const [file, chain] of chains) {
    if (file === end) return chain;
    for (const next of importsOf(file)) if (!chains.has(next)) chains.set(next, [...chain, next]);
  }
  return undefined;
}

function complaintAbout(file, specifier) {
  const folder = folderOf(file);
  if (isBuiltin(specifier) && CORE_FOLDERS.includes(folder)) {
    return `src/${folder} must run without Node: ask the Host (src/support/host-types.ts).`;
  }
  if (!specifier.startsWith('.')) return undefined;
  const imported = resolveImport(file, specifier);
  if (!mayImport(folder, folderOf(imported))) {
    return `src/${folder} may not import from ${folderOf(imported)} (see tools/lint/imports.js).`;
  }
  const cycle = chainBetween(imported, file)?.map((each) => relative(SOURCE_FOLDER, each));
  return cycle && `This import closes a cycle: ${cycle.join(' -> ')}.`;
}

export const importsRule = {
  create(context) {
    function check({ source }) {
      if (typeof source?.value !== 'string') return;
      const message = complaintAbout(context.filename, source.value);
      if (message) context.report({ node: source, message });
    }
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
    };
  },
};
