// React Native's fetch is whatwg-fetch, over an XHR that has no CORS and takes any header. It has no web streams.
for (const name of ['fetch', 'Request', 'Response', 'Headers', 'FormData', 'ReadableStream']) delete globalThis[name];
Object.defineProperty(globalThis, 'navigator', { value: { product: 'ReactNative' } });
globalThis.XMLHttpRequest = require('xhr2');
globalThis.XMLHttpRequest.prototype._restrictedHeaders = {};
require('whatwg-fetch');

const { Client } = require('rxcall');

const client = new Client({ baseUrl: process.env.API_URL });
const calls = [{ headers: { cookie: 'a=1' } }, { body: new Uint8Array(1_000_000) }];
Promise.all(calls.map((init) => client.post('echo', init).execute())).then((responses) => {
  console.log(JSON.stringify(responses.map((response) => response.json())));
});
