import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { of } from 'rxjs';
import { CallResponse, Client } from 'rxcall';
import type { CacheStore } from 'rxcall/node';
import { failureOf, runScript, useFakeClock } from '../../../support/index.js';
import { FRESH, gate, origin, stopClock } from './support/origin.js';

/** Until the store has answered a write, calls are served from what is being written. */
const written = () => new Promise(setImmediate);

function storeOn(map = new Map<string, Uint8Array>()) {
  return {
    get: (key: string) => map.get(key),
    set: jest.fn((key: string, value: Uint8Array): unknown => map.set(key, value)),
    delete: jest.fn((key: string): unknown => map.delete(key)),
  } satisfies CacheStore;
}

async function collectGarbage(): Promise<void> {
  setFlagsFromString('--expose-gc');
  await written();
  runInNewContext('gc')();
  await written();
}

beforeEach(() => void jest.spyOn(process, 'emitWarning').mockImplementation());
afterEach(() => jest.restoreAllMocks());

describe.each<[string, () => unknown]>([
  ['throws', () => JSON.parse('')],
  ['rejects', () => Promise.reject(new Error('down'))],
])('a store that %s', (_, fault) => {
  test('at one delete is asked again, so that no process gets the body from before a PUT', async () => {
    const map = new Map<string, Uint8Array>();
    const cache = storeOn(map);
    const { client, see } = await origin({ headers: FRESH }, { cache });
    await see().finally(written);
    cache.delete.mockImplementationOnce(fault);
    await client.put('').execute().finally(written);

    expect(map.size).toBe(0);
    expect([await see().finally(written), await see()]).toEqual(['network: answer 3', 'cache: answer 3']);
    expect((await failureOf(client.close())).message).toMatch(/could not write/);
  });

  test('at every delete gives the old body to none of its clients, also after garbage collection', async () => {
    const cache = storeOn();
    const { server, client, see } = await origin({ headers: FRESH }, { cache });
    await see().finally(written);
    cache.delete.mockImplementation(fault);
    await client.put('').execute();
    await collectGarbage();
    const other = new Client({ baseUrl: server.url, cache, keepAlive: false, acceptStatus: () => true });

    expect((await other.get('', { cacheMode: 'only-if-cached' }).execute()).status).toBe(504);
    expect([await see().finally(written), await see()]).toEqual(['network: answer 3', 'cache: answer 3']);
  });

  test('at every write does not give a body that a newer one was to replace', async () => {
    const cache = storeOn();
    const { see } = await origin({ headers: FRESH }, { cache });
    await see().finally(written);
    cache.set.mockImplementation(fault);
    cache.delete.mockImplementation(fault);
    await see({ cacheMode: 'reload' }).finally(written);

    expect(await see()).toBe('network: answer 3');
  });

  test('is believed again, whoever writes to it, once it has taken a write', async () => {
    const map = new Map<string, Uint8Array>();
    const cache = storeOn(map);
    const { server, client, see } = await origin({ headers: FRESH }, { cache });
    cache.delete.mockImplementation(fault);
    await client.put('').execute().finally(written);
    await see().finally(written);
    await new Client({ cache: storeOn(map), keepAlive: false }).get(server.url, { cacheMode: 'reload' }).execute();

    expect(await see()).toBe('cache: answer 3');
  });
});

test('a delete that never answers leaves no old body in use', async () => {
  useFakeClock();
  const cache = storeOn();
  const { client, see } = await origin({ headers: FRESH }, { cache });
  await see();
  cache.delete.mockImplementationOnce(gate);
  await client.put('').execute();
  await jest.advanceTimersByTimeAsync(10_000);

  expect(await see()).toBe('network: answer 3');
});

test('a set that lands after it was given up on does not undo a later delete', async () => {
  useFakeClock();
  const [map, slow] = [new Map<string, Uint8Array>(), gate()];
  const cache = storeOn(map);
  cache.set.mockImplementationOnce((key, value) => slow.then(() => map.set(key, value)));
  const { client, see } = await origin({ headers: FRESH }, { cache });
  await see();
  await client.put('').execute();
  await jest.advanceTimersByTimeAsync(10_000);
  slow.open();
  await jest.advanceTimersByTimeAsync(1);

  expect(map.size).toBe(1);
  expect(await see()).toBe('network: answer 3');
  await jest.advanceTimersByTimeAsync(1);
  expect(await see()).toBe('cache: answer 3');
});

test('no old body comes back when more deletes have failed than are remembered', async () => {
  const pass = stopClock();
  const map = new Map<string, Uint8Array>();
  const down = new Error('down');
  const client = new Client({
    baseUrl: 'http://127.0.0.1',
    cache: { ...storeOn(map), delete: () => Promise.reject(down) },
    networkInterceptors: [(request) => of(new CallResponse({ request, status: 200, headers: FRESH, body: 'a' }))],
  });
  const source = async () => (await client.get('0').execute().finally(written)).source;
  await source();
  for (let path = 0; path <= 10_000; path++) await client.put(String(path)).execute();
  await written();
  pass(1);

  expect([await source(), await source()]).toEqual(['network', 'cache']);
}, 60_000);

test('a program that never closes its client is warned, once', async () => {
  const { stderr } = await runScript(`
    const { Client, CallResponse } = require('rxcall');
    const client = new Client({
      cache: { get() {}, set() {}, delete: () => Promise.reject(new Error('down')) },
      networkInterceptors: [(request) => require('rxjs').of(new CallResponse({ request, status: 204 }))],
    });
    for (const path of 'ab') client.put('http://127.0.0.1/' + path).execute();`);

  expect(stderr.match(/the cache could not write to its store: down/g)).toHaveLength(1);
});
