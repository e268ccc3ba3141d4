import { runScript, serve } from '../../../support/index.js';

/** Makes a call, then a fetch, in a process where the private file is what `instead` gives. */
async function callWith(instead?: string) {
  const { url } = await serve((_, response) => response.end('ok'));
  const { stdout } = await runScript(`
    const Module = require('node:module');
    const load = Module._load;
    Module._load = (name, ...rest) =>
      ${instead ? `name === 'undici/lib/dispatcher/client.js' ? ${instead} :` : ''} load(name, ...rest);
    (async () => {
      const text = (await new (require('rxcall').Client)().get('${url}').execute()).text();
      const loadedEntry = require.resolve('undici') in require.cache;
      const fetched = await (await fetch('${url}')).text();
      const dispatcher = globalThis[Symbol.for('undici.globalDispatcher.1')];
      const tookOverFetch = dispatcher instanceof require('undici').Agent;
      console.log(JSON.stringify({ text, fetched, loadedEntry, tookOverFetch }));
    })();`);
  return JSON.parse(stdout) as unknown;
}

test("undici's Client is still in the private file, so its entry is not loaded", async () => {
  expect(await callWith()).toEqual({ text: 'ok', fetched: 'ok', loadedEntry: false, tookOverFetch: false });
});

test.each([
  ['is gone', "load('./no-such-file.js', ...rest)"],
  ['exports something else', '{}'],
])('if that file %s, the public entry is used, and fetch keeps its own dispatcher', async (_, instead) => {
  expect(await callWith(instead)).toEqual({ text: 'ok', fetched: 'ok', loadedEntry: true, tookOverFetch: false });
});
