// node bundle.mjs TOOL ENTRY ENDINGS...: writes dist/TOOL/ENTRY.cjs or ENTRY.mjs, and prints the tool's warnings.
import { resolve } from 'node:path';
import { promisify } from 'node:util';

const [tool, entry, ...endings] = process.argv.slice(2);
const input = `./${entry}.mjs`;
const outputs = endings.map((ending) => ({
  format: ending === 'mjs' ? 'esm' : 'cjs',
  file: `dist/${tool}/${entry}.${ending}`,
}));
const warnings = [];

const tools = {
  async esbuild() {
    const { build } = await import('esbuild');
    // Any CommonJS that needs a Node module needs this in esbuild's ES modules.
    const js = "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);";
    for (const { format, file } of outputs) {
      const banner = format === 'esm' ? { js } : {};
      const result = await build({
        entryPoints: [input],
        bundle: true,
        platform: 'node',
        format,
        outfile: file,
        banner,
      });
      warnings.push(...result.warnings.map(({ text }) => text));
    }
  },

  async webpack() {
    const { default: webpack } = await import('webpack');
    for (const { format, file } of outputs) {
      const stats = await promisify(webpack)({
        mode: 'production',
        target: 'node20',
        entry: input,
        output: { path: resolve('.'), filename: file, module: format === 'esm' },
        experiments: { outputModule: format === 'esm' },
        optimization: { minimize: false },
      });
      warnings.push(...[...stats.compilation.errors, ...stats.compilation.warnings].map(({ message }) => message));
    }
  },

  async rollup() {
    const { rollup } = await import('rollup');
    const { default: commonjs } = await import('@rollup/plugin-commonjs');
    const { default: json } = await import('@rollup/plugin-json');
    const { nodeResolve } = await import('@rollup/plugin-node-resolve');
    // Rollup would load this as it starts. undici names it, for a feature that is not used, and Node 20 lacks it.
    const ignore = ['node:sqlite'];
    const bundle = await rollup({
      input,
      plugins: [nodeResolve({ exportConditions: ['node'], preferBuiltins: true }), commonjs({ ignore }), json()],
      onwarn: ({ message }) => warnings.push(message),
    });
    for (const output of outputs) await bundle.write(output);
  },
};

await tools[tool]();
console.log(JSON.stringify(warnings));
