import javascript from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';
import { chipComparisons } from './tools/lint/chip-comparisons.js';
import { CORE_FOLDERS, importsRule } from './tools/lint/imports.js';
import { opcodeNames } from './tools/lint/opcode-names.js';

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
  {
    files: ['src/**/*.ts'],
    plugins: { layout: { rules: { imports: importsRule } } },
    rules: { 'layout/imports': 'error' },
  },
  {
    files: CORE_FOLDERS.map((folder) => `src/${folder}/**/*.ts`),
    rules: { 'no-restricted-globals': ['error', 'Buffer', 'process', 'global', 'setImmediate'] },
  },
  opcodeNames,
  chipComparisons,
);
