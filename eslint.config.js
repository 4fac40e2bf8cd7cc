import javascript from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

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

const layerRules = LAYERS.flatMap((row, level) => {
  const later = LAYERS.slice(level + 1).flat();
  return row.map((folder) => {
    // The checker must not trust the code it checks.
    const banned = folder === 'verify' ? [...later, 'passes'] : later;
    const pattern = {
      regex: `^(\\.\\./)+(${[...banned, 'tools', 'test'].join('|')})/`,
      message: `src/${folder} may import only from earlier layers (see eslint.config.js).`,
    };
    return {
      files: [`src/${folder}/**/*.ts`],
      rules: { 'no-restricted-imports': ['error', { patterns: [pattern] }] },
    };
  });
});

export default typescript.config(
  { ignores: ['dist'] },
  javascript.configs.recommended,
  typescript.configs.strict,
  {
    languageOptions: { globals: globals.node },
    rules: {
      eqeqeq: 'error',
      'max-lines': ['error', { max: 450, skipComments: true, skipBlankLines: true }],
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }],
    },
  },
  {
    files: ['src/**/*.ts', 'grammars/**/*.ts', 'tools/**/*.ts'],
    ignores: ['**/*.conformance.ts'],
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      'max-lines-per-function': ['error', { max: 80, skipComments: true, skipBlankLines: true }],
      'max-depth': ['error', 4],
    },
  },
  { files: ['src/**/*.ts'], rules: { 'no-console': 'error' } },
  {
    files: ['test/**/*.ts', '**/*.conformance.ts'],
    rules: { '@typescript-eslint/no-non-null-assertion': 'off' },
  },
  layerRules,
);
