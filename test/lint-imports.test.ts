import { Linter } from 'eslint';
import { expect, it } from 'vitest';
import { packageFile } from '../src/support/package-files.js';
import { importsRule } from '../tools/lint/imports.js';

const CONFIG = {
  files: ['**/*.ts'],
  plugins: { layout: { rules: { imports: importsRule } } },
  rules: { 'layout/imports': 'error' },
};

it.each([
  ['ir/new.ts', "import '../support/text.js';", undefined],
  ['host/new.ts', "import 'node:fs';", undefined],
  ['api/new.ts', "import 'fs';", 'without Node'],
  ['api/new.ts', "await import('../host/files.js');", 'may not import from host'],
  ['verify/new.ts', "export * from '../passes/pipeline.js';", 'may not import from passes'],
  ['cli/new.ts', "import '../../tools/build.js';", 'may not import from tools'],
  ['support/errors.ts', "import './text.js';", 'support/text.ts -> support/errors.ts'],
])('lints %s with %s', (file, code, complaint) => {
  const found = new Linter().verify(code, CONFIG, packageFile('src', file));
  const expected = complaint ? [expect.stringContaining(complaint)] : [];
  expect(found.map(({ message }) => message)).toEqual(expected);
});
