import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build, type Plugin } from 'esbuild';

/** Says of the sources what the built package says of itself: only the entry file has side effects. */
const asPackaged: Plugin = {
  name: 'as-packaged',
  setup: ({ onResolve }) =>
    onResolve({ filter: /^\..*\.js$/ }, ({ path, resolveDir }) =>
      resolveDir.includes('node_modules')
        ? undefined
        : { path: join(resolveDir, path.replace(/js$/, 'ts')), sideEffects: false },
    ),
};

/** What a page's bundler makes of these exports. */
async function bundle(names: string) {
  const root = join(__dirname, '..');
  const { outputFiles, metafile } = await build({
    stdin: { contents: `export ${names} from './src/index.browser.ts';`, resolveDir: root },
    absWorkingDir: root,
    platform: 'browser',
    format: 'esm',
    target: 'es2022',
    external: ['rxjs'],
    plugins: [asPackaged],
    bundle: true,
    minify: true,
    metafile: true,
    write: false,
  });
  const { inputs, imports } = Object.values(metafile.outputs)[0]!;
  return {
    code: outputFiles[0]!.text,
    files: Object.keys(inputs).filter((file) => inputs[file]!.bytesInOutput > 0),
    imports: new Set(imports.map(({ path }) => path)),
  };
}

test('no Node module or polyfill reaches a bundle of everything', async () => {
  const { code, files, imports } = await bundle('*');

  expect(files).toContain('src/transports/browser/browser-transport.ts');
  expect(files.filter((file) => !/^(src\/(?!(.*\/)?node\/)|node_modules\/eventsource-parser\/)/.test(file))).toEqual(
    [],
  );
  expect(imports).toEqual(new Set(['rxjs']));
  expect(code.match(/\b(Buffer|process|global)\.\w+|\brequire\(/g)).toBeNull();
});

test('features that a page does not use shake out', async () => {
  const optional = (files: string[]) =>
    files.filter((file) =>
      /^node_modules|transfers\/|retry-call|operators\/(?!json|schema|map-response)|basic-auth|bearer-auth|log-calls|pacing|retry-budget|hedging|circuit-breaker|shared-gets|origins/.test(
        file,
      ),
    );

  expect(optional((await bundle('{ Client, retryCall }')).files)).toContain('src/features/retry/retry-call.ts');
  expect(optional((await bundle('{ Client, json }')).files)).toEqual([]);
});

// docs/browser.md says why it is not lower.
test('Client with json() is at most 28.5 kB minified and gzipped, rxjs aside', async () => {
  expect(gzipSync((await bundle('{ Client, json }')).code, { level: 9 }).length).toBeLessThanOrEqual(28_500);
});
