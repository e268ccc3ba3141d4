import { builtinModules } from 'node:module';
import { join, posix, relative, sep } from 'node:path';
import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import tseslint from 'typescript-eslint';

/** The folders of src/, from the bottom up. Each imports only itself and those below it, types included. */
const LAYERS = [
  ['errors'],
  ['runtime'],
  ['http'],
  ['body'],
  ['messages'],
  ['call'],
  ['exchange'],
  ['features'],
  ['transports'],
  ['operators'],
  ['client'],
  ['transfers'],
  ['node', 'angular', 'testing', 'redis', 'opentelemetry'],
];

/** The only imports that point upward: types that the released API names from below. */
const FORCED = {
  // `error.request` and `error.response`
  'errors/call-error': 'messages/call-request',
  'errors/call-timeout-error': 'messages/call-request',
  'errors/status-error': 'messages/call-response',
  // A Response as the `body` of a request
  'body/to-body': 'messages/call-response',
  // The `auth` option
  'messages/request-options': 'features/auth/authenticator',
  // `Unauthorized.client`, which `refresh` is given
  'features/auth/authenticator': 'client/client',
  'features/auth/bearer-auth': 'client/client',
};
/** Types alone, for options that a browser knows only to refuse them. */
const NODE_TYPES = ['client/client-options', 'api'];

const NODE_MODULES = new RegExp(
  `^(node:.*|${[...builtinModules.filter((name) => /^\w+$/.test(name)), 'undici', 'form-data'].join('|')})(/|$)`,
);
const NODE_ONLY = 'Only code with node/ in its path may use this.';

const levelOf = (path) =>
  path.includes('/') ? LAYERS.findIndex((layer) => layer.includes(path.split('/')[0])) : Infinity;
const needsNode = (path) => path === 'index' || /(^|\/)node\//.test(path);

/** What is wrong with an import, if anything is. `from` is a path in src/, without its ending. */
function problemWith(from, specifier, typeOnly) {
  if (NODE_MODULES.test(specifier)) return needsNode(from) ? undefined : NODE_ONLY;
  if (/^rxcall(\/|$)/.test(specifier) && !from.startsWith('angular/'))
    return 'Only src/angular/ imports rxcall by name.';
  if (!specifier.startsWith('.')) return undefined;
  const to = posix.join(posix.dirname(from), specifier).replace(/\.js$/, '');
  if (needsNode(to) && !needsNode(from) && !(typeOnly && NODE_TYPES.includes(from))) return NODE_ONLY;
  if (levelOf(from) < 0) return 'Give this folder its place in LAYERS.';
  const allowed = levelOf(to) < levelOf(from) || to.split('/')[0] === from.split('/')[0] || levelOf(from) === Infinity;
  return allowed || (typeOnly && FORCED[from] === to)
    ? undefined
    : `src/${from} may import only the folders below its own.`;
}

const layers = {
  create(context) {
    const from = relative(join(import.meta.dirname, 'src'), context.filename)
      .replaceAll(sep, '/')
      .replace(/\.ts$/, '');
    const check = (node, source) => {
      const typeOnly = node.importKind === 'type' || node.exportKind === 'type';
      const message = typeof source?.value === 'string' && problemWith(from, source.value, typeOnly);
      if (message) context.report({ node, message });
    };
    return {
      'ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration, TSImportType': (node) =>
        check(node, node.source),
      'CallExpression[callee.name="require"]': (node) => check(node, node.arguments[0]),
    };
  },
};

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
    plugins: { rxcall: { rules: { layers } } },
    rules: {
      'rxcall/layers': 'error',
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
    ignores: ['src/**/node/**', 'src/index.ts'],
    rules: {
      'no-restricted-globals': ['error', ...['Buffer', 'process'].map((name) => ({ name, message: NODE_ONLY }))],
      'no-restricted-properties': [
        'error',
        ...['Buffer', 'process'].map((property) => ({ object: 'globalThis', property, message: NODE_ONLY })),
      ],
    },
  },
  // A feature's dependency loads when the feature is first used.
  {
    files: ['src/**/node/**/*.ts', 'src/index.ts'],
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
);
