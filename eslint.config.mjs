import { builtinModules } from 'node:module';
import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import tseslint from 'typescript-eslint';

const NODE_MODULES = `^(node:.*|${[...builtinModules.filter((name) => /^\w+$/.test(name)), 'undici', 'form-data'].join('|')})(\\x2F|$)`;
const NODE_ONLY = 'Only a folder named node/ may use this.';

export default defineConfig(
  globalIgnores(['**/dist/', '**/coverage/', '**/.angular/']),
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    files: ['**/*.{js,cjs,mjs}'],
    languageOptions: {
      globals: Object.fromEntries(Object.getOwnPropertyNames(globalThis).map((name) => [name, false])),
    },
  },
  {
    files: ['**/*.cjs'],
    languageOptions: { sourceType: 'commonjs' },
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
  {
    files: ['src/**/*.ts'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-confusing-void-expression': [
        'error',
        { ignoreArrowShorthand: true, ignoreVoidReturningFunctions: true },
      ],
      '@typescript-eslint/restrict-template-expressions': [
        'error',
        { allowNumber: true, allowAny: false, allowBoolean: false, allowNullish: false, allowRegExp: false },
      ],
    },
  },
  {
    files: ['src/**/*.ts'],
    ignores: ['src/**/node/**', 'src/index.ts', 'src/client/node-platform.ts'],
    rules: {
      'no-restricted-imports': ['error', { patterns: [{ regex: NODE_MODULES, message: NODE_ONLY }] }],
      'no-restricted-globals': ['error', ...['Buffer', 'process'].map((name) => ({ name, message: NODE_ONLY }))],
      'no-restricted-properties': [
        'error',
        ...['Buffer', 'process'].map((property) => ({ object: 'globalThis', property, message: NODE_ONLY })),
      ],
      'no-restricted-syntax': [
        'error',
        { selector: `ImportExpression[source.value=/${NODE_MODULES}/]`, message: NODE_ONLY },
      ],
    },
  },
  // A feature's dependency loads when the feature is first used.
  {
    files: ['src/**/node/**/*.ts', 'src/index.ts', 'src/client/node-platform.ts'],
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
);
