// Builds dist/. Node gets CommonJS alone, so that `import` and `require` give the same classes. Bundlers get ES
// modules for browsers and edge runtimes, so that what a program does not use shakes out.

import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const compile = (...flags) => execFileSync(process.execPath, [tsc, '-p', 'src', ...flags], { stdio: 'inherit' });

rmSync('dist', { recursive: true, force: true });
compile();
compile('--module', 'es2022', '--moduleResolution', 'bundler', '--outDir', 'dist/esm', '--noCheck');

// One set of declarations, so that a class is one type whichever build TypeScript takes each entry point from.
for (const entry of ['index.browser', 'index.neutral']) {
  for (const kind of ['cjs', 'esm']) writeFileSync(`dist/${kind}/${entry}.d.ts`, "export * from '../cjs/index.js';\n");
}
for (const entry of ['node/index', 'testing/index', 'opentelemetry/index']) {
  writeFileSync(`dist/esm/${entry}.d.ts`, `export * from '../../cjs/${entry}.js';\n`);
}

// For bundlers, `rxcall/node` is a list of exports from the CommonJS files: the same classes, and the unused ones go.
const exported = readFileSync('dist/esm/node/index.js', 'utf8');
writeFileSync('dist/esm/node/index.js', exported.replaceAll("from '../", "from '../../cjs/"));

/** The files that these import, by any chain, and themselves. `ending` is that of the files to follow. */
function reachable(entries, ending) {
  const found = new Set(entries.map((entry) => join('dist', entry + ending)));
  for (const file of found) {
    for (const [, path] of readFileSync(file, 'utf8').matchAll(/['"](\.\.?\/[^'"]*)\.js['"]/g)) {
      found.add(join(dirname(file), path + ending));
    }
  }
  return [...found];
}

// Only what an entry point reaches is shipped: no Node code as ES modules, and no declarations of the inside.
const portable = ['index.browser', 'index.neutral', 'angular/index', 'testing/index', 'opentelemetry/index'];
const entries = [
  ...[...portable, 'index', 'node/index', 'redis/index'].map((entry) => `cjs/${entry}`),
  ...[...portable, 'node/index'].map((entry) => `esm/${entry}`),
];
const shipped = new Set([...reachable(entries, '.js'), ...reachable(entries, '.d.ts')]);
for (const path of readdirSync('dist', { recursive: true }).map((name) => join('dist', name))) {
  if (/\.(js|ts)$/.test(path) && !shipped.has(path)) rmSync(path);
}

writeFileSync('dist/esm/package.json', JSON.stringify({ type: 'module', sideEffects: ['./index.*.js'] }));
