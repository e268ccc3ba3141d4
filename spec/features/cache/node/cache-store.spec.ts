import { of } from 'rxjs';
import { CallResponse, Client } from 'rxcall';
import { diskCache, memoryCache, type CacheOptions, type CacheStore } from 'rxcall/node';
import { failureOf, tempFolder, useFakeClock } from '../../../support/index.js';
import { bodyOf } from './support/body-of.js';
import { FRESH, gate, origin } from './support/origin.js';

describe.each<[string, (options?: CacheOptions) => CacheStore]>([
  ['memoryCache', memoryCache],
  ['diskCache', (options) => diskCache(tempFolder().path, options)],
])('%s', (name, create) => {
  const sized = (cache: CacheStore) => origin(({ url }) => ({ headers: FRESH, body: bodyOf(url) }), { cache });

  test('gives back what was set, until it is replaced or deleted', async () => {
    const store = create();
    const read = async (key: string) => Buffer.from((await store.get(key)) ?? 'nothing').toString();
    await store.set('a', Buffer.from('same'));
    await store.set('b', Buffer.from('same'));
    await store.set('c', Buffer.from('old'));
    await store.set('c', Buffer.from('new'));
    await store.delete('a');
    await store.delete('never set');

    expect([await read('a'), await read('b'), await read('c')]).toEqual(['nothing', 'same', 'new']);
  });

  test('a GET right after a GET hits, and right after a PUT misses', async () => {
    const { client, get } = await origin({ headers: FRESH }, { cache: create() });
    for (let round = 0; round < 10; round++) {
      expect([(await get()).source, (await get()).source]).toEqual(['network', 'cache']);
      await client.put('').execute();
    }
    await client.close();
  });

  test('drops the least recently used entry, and no other, to stay within maxBytes', async () => {
    const cache = create({ maxBytes: 100_000 });
    const { server, client, get } = await sized(cache);
    for (const name of 'abcad') await get({}, `${name}/30000`);
    await client.close();
    const offline = new Client({ baseUrl: server.url, cache, acceptStatus: () => true });
    const statuses = [...'abcd'].map((name) => offline.get(`${name}/30000`, { cacheMode: 'only-if-cached' }).execute());

    expect((await Promise.all(statuses)).map(({ status }) => status)).toEqual([200, 504, 200, 200]);
  });

  test('a body over maxBytes is delivered, is not stored, and pushes nothing out', async () => {
    const { client, get } = await sized(create({ maxBytes: 10_000 }));
    await get({}, 'small/100');

    expect((await get({}, 'large/20000')).bytes()).toHaveLength(20_000);
    expect([(await get({}, 'large/20000')).source, (await get({}, 'small/100')).source]).toEqual(['network', 'cache']);
    await client.close();
  });

  test('a value over maxBytes takes the place of nothing but its own old one', async () => {
    const store = create({ maxBytes: 1000 });
    await store.set('a', Buffer.alloc(10));
    await store.set('b', Buffer.alloc(10));
    await store.set('b', Buffer.alloc(1001));

    expect([(await store.get('a'))?.length, await store.get('b')]).toEqual([10, undefined]);
  });

  test.each([
    [{ maxBytes: 0 }, `${name} option "maxBytes" must be`],
    [{ maxBytes: '1MB' }, `${name} option "maxBytes" must be`],
    [{ maxSize: 1 }, `unknown ${name} option "maxSize"`],
  ])('refuses %j', (options, message) => {
    expect(() => create(options as CacheOptions)).toThrow(message);
  });
});

describe("a store of one's own", () => {
  const never = () => new Promise<never>(() => {});
  /** Until the store has answered a write, calls are served from what is being written. */
  const written = () => new Promise(setImmediate);
  const wrapping = (map: Map<string, Uint8Array>, changes: Partial<CacheStore>): CacheStore => ({
    get: (key) => map.get(key),
    set: (key, value) => map.set(key, value),
    delete: (key) => map.delete(key),
    ...changes,
  });

  test('may be a Map, whose keys show no URL', async () => {
    const cache = new Map<string, Uint8Array>();
    const { see } = await origin({ headers: FRESH }, { cache });
    await see();

    expect(await see()).toBe('cache: answer 1');
    expect([...cache.keys()]).toEqual([expect.stringMatching(/^rxcall-v1-[\da-f]{64}$/)]);
  });

  test.each([
    [{ get() {} }, 'has no set method'],
    [{ get() {}, set() {} }, 'has no delete method'],
    [{ get() {}, set() {}, delete() {}, maxEntryBytes: -1 }, 'maxEntryBytes must be'],
  ])('is refused if it is incomplete (%#)', (cache, message) => {
    expect(() => new Client({ cache: cache as unknown as CacheStore })).toThrow(message);
  });

  test.each<[string, () => unknown]>([
    ['throws', () => JSON.parse('')],
    ['rejects', () => Promise.reject(new Error('down'))],
    ['gives null', () => null],
    ['gives text', () => 'text'],
    ['gives other bytes', async () => Buffer.from('{}\n')],
  ])('is a miss if its get %s', async (_, get) => {
    const { see } = await origin({ headers: FRESH }, { cache: wrapping(new Map(), { get } as CacheStore) });

    expect([await see().finally(written), await see()]).toEqual(['network: answer 1', 'network: answer 2']);
  });

  test.each<[string, () => unknown]>([
    ['throws', () => JSON.parse('')],
    ['rejects', () => Promise.reject(new Error('down'))],
  ])('fails no call if its set %s, but close tells of it', async (_, set) => {
    const { client, see } = await origin({ headers: FRESH }, { cache: wrapping(new Map(), { set }) });

    expect([await see().finally(written), await see()]).toEqual(['network: answer 1', 'network: answer 2']);
    expect((await failureOf(client.close())).message).toMatch(/^the cache could not write to its store: ./);
  });

  test('holds up only its own call if a get never answers', async () => {
    const map = new Map<string, Uint8Array>();
    const get = jest.fn((key: string): ReturnType<CacheStore['get']> => map.get(key)).mockImplementationOnce(never);
    const { client, see } = await origin({ headers: FRESH }, { cache: wrapping(map, { get }) });
    const stuck = failureOf(see({ tag: 'stuck' }));

    expect([await see(), await see()]).toEqual(['network: answer 1', 'cache: answer 1']);
    client.cancelAll('stuck');
    expect(await stuck).toMatchObject({ kind: 'cancelled' });
  });

  test('is a miss if its get has not answered in 10 s', async () => {
    useFakeClock();
    const { see, requests } = await origin({}, { cache: wrapping(new Map(), { get: never }) });
    const seen = see();
    await jest.advanceTimersByTimeAsync(9999);
    expect(requests).toEqual([]);
    await jest.advanceTimersByTimeAsync(1);

    expect(await seen).toBe('network: answer 1');
  });

  test('holds up no call if a set never answers, and close tells of it after 10 s', async () => {
    useFakeClock();
    const { client, see } = await origin({ headers: FRESH }, { cache: wrapping(new Map(), { set: never }) });

    expect([await see(), await see()]).toEqual(['network: answer 1', 'cache: answer 1']);
    await client.put('').execute();
    expect(await see()).toBe('network: answer 3');

    const closing = failureOf(client.close());
    // The second write waits behind the first.
    await jest.advanceTimersByTimeAsync(20_000);
    expect((await closing).message).toBe('the cache could not write to its store: it gave no answer in 10000 ms');
  });

  test('gets its changes in order, and close waits for them', async () => {
    const [map, slow, log] = [new Map<string, Uint8Array>(), gate(), [] as string[]];
    const cache = wrapping(map, { set: () => slow.then(() => log.push('set')), delete: () => log.push('delete') });
    const { client, see } = await origin({ headers: FRESH }, { cache });
    await see();
    await client.put('').execute();
    const closed = client.close().then(() => log.push('closed'));
    await new Promise(setImmediate);
    slow.open();
    await closed;

    expect(log).toEqual(['set', 'delete', 'closed']);
  });

  test('cannot bring back, with a slow get, what a PUT has dropped since', async () => {
    const [map, slow] = [new Map<string, Uint8Array>(), gate()];
    const get = jest.fn((key: string): ReturnType<CacheStore['get']> => map.get(key));
    const { client, see } = await origin({ headers: FRESH }, { cache: wrapping(map, { get }) });
    await see().finally(written);
    get.mockImplementationOnce((key) => Promise.all([map.get(key), slow]).then(([value]) => value));
    const late = see();
    await client.put('').execute();
    slow.open();

    expect(await late).toBe('network: answer 3');
  });

  test('is given nothing new while it is 64 MiB behind', async () => {
    const slow = gate();
    const set = jest.fn(() => slow);
    const body = Buffer.alloc(32 << 20);
    const { get } = await origin(
      {},
      {
        cache: wrapping(new Map(), { set }),
        networkInterceptors: [
          (request) => of(new CallResponse({ request, status: 200, body: request.tag ? body : 'small' })),
        ],
      },
    );
    for (const path of 'ab') await get({ tag: 'large' }, path);
    await get({}, 'c');

    expect(set).toHaveBeenCalledTimes(2);
    slow.open();
  }, 60_000);
});
