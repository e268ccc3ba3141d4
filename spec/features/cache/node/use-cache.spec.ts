import { gzipSync } from 'node:zlib';
import { Dispatcher, StatusError } from 'rxcall';
import { failureOf, record, until } from '../../../support/index.js';
import { FRESH, gate, inTurn, origin, stopClock } from './support/origin.js';

const TAGGED = { ...FRESH, etag: '"1"' };
const anyStatus = { acceptStatus: () => true };
let pass: (seconds: number) => void;

beforeEach(() => {
  pass = stopClock();
});

describe('freshness', () => {
  test('a fresh response is served with its headers and its age, and a stale one is fetched again', async () => {
    const { get, see } = await origin({ headers: { ...FRESH, age: '10', link: ['<a>', '<b>'] } });
    expect(await see()).toBe('network: answer 1');
    pass(49);
    const hit = await get();

    expect([hit.source, hit.status, hit.statusText, hit.text()]).toEqual(['cache', 200, 'OK', 'answer 1']);
    expect([hit.headers.get('age'), hit.headers.getAll('link')]).toEqual(['59', ['<a>', '<b>']]);
    pass(1);
    expect(await see()).toBe('network: answer 2');
  });

  test('a response with only Last-Modified is fresh for a tenth of its age', async () => {
    const { see } = await origin({ headers: { 'last-modified': 'Mon, 31 Dec 2029 23:50:00 GMT' } });
    await see();
    pass(59);
    expect(await see()).toBe('cache: answer 1');
    pass(1);
    expect(await see()).toBe('network: answer 2');
  });

  test('a hit takes no slot and starts no exchange', async () => {
    const { client, see } = await origin({ headers: FRESH });
    await see();
    client.dispatcher.pause();
    const { events } = await record(client.get(''));

    expect(events.map(({ type }) => type)).toEqual(['headers', 'download-progress', 'response']);
  });

  test('a wait in the queue does not age a response', async () => {
    const dispatcher = new Dispatcher();
    const { see } = await origin({ headers: FRESH }, { dispatcher });
    dispatcher.pause();
    const first = see();
    pass(100);
    dispatcher.resume();
    await first;

    expect(await see()).toBe('cache: answer 1');
  });

  test('each query has an entry of its own', async () => {
    const { see } = await origin({ headers: FRESH });
    await see({ query: { page: 1 } });

    expect(await see({ query: { page: 2 } })).toBe('network: answer 2');
    expect(await see({}, '?page=1#top')).toBe('cache: answer 1');
  });

  test('a stored error status is still a StatusError', async () => {
    const { get } = await origin({ status: 404, headers: FRESH });
    await failureOf(get());
    const { response } = await failureOf<StatusError>(get());

    expect([response.status, response.source, response.text()]).toEqual([404, 'cache', 'answer 1']);
  });

  test('each hop of a redirect is cached', async () => {
    const { get, requests } = await origin(({ url }) =>
      url === '/old' ? { status: 301, headers: { ...FRESH, location: '/new' } } : { headers: FRESH },
    );
    await get({}, 'old');
    const again = await get({}, 'old');

    expect([again.source, again.text(), again.redirects.length]).toEqual(['cache', 'answer 2', 1]);
    expect(requests).toHaveLength(2);
  });
});

describe('revalidation', () => {
  test('a 304 gives the stored body under the new headers, and makes it fresh again', async () => {
    const modified = 'Mon, 01 Jan 2029 00:00:00 GMT';
    const { get, see, requests } = await origin(
      inTurn(
        { headers: { ...TAGGED, 'last-modified': modified, age: '50', 'x-kept': 'a', 'x-changed': 'a' } },
        { status: 304, headers: { 'cache-control': 'max-age=20', 'x-changed': 'b', 'content-length': '0' } },
      ),
    );
    await see();
    pass(10);
    const { source, status, headers, protocol } = await get();

    expect(requests[1].headers).toMatchObject({ 'if-none-match': '"1"', 'if-modified-since': modified });
    expect([source, status, protocol]).toEqual(['revalidated', 200, 'http/1.1']);
    expect(Object.fromEntries(headers)).toMatchObject({ 'x-kept': 'a', 'x-changed': 'b', 'content-length': '8' });
    pass(19);
    expect(await see()).toBe('cache: answer 1');
    expect((await get()).headers.get('x-changed')).toBe('b');
  });

  test('a 304 leaves its connection open for the next call', async () => {
    const { client, server, see } = await origin(inTurn({ headers: { etag: '"1"' } }, { status: 304 }), {
      keepAlive: true,
    });
    await see();
    for (let round = 0; round < 5; round++) expect(await see()).toBe('revalidated: answer 1');
    await client.close();

    expect(server.connections).toBe(1);
  });

  test('a 304 for another ETag is followed by a plain request', async () => {
    const { see, requests } = await origin(
      inTurn({ headers: TAGGED }, { status: 304, headers: { etag: '"2"' } }, { headers: FRESH }),
    );
    await see();
    pass(60);

    expect(await see()).toBe('network: answer 3');
    expect(requests[2].headers['if-none-match']).toBeUndefined();
  });

  test.each([
    ['a 304 that says no-store', { status: 304, headers: { 'cache-control': 'no-store' } }, 504],
    ['a 200 that says no-store', { headers: { 'cache-control': 'no-store' } }, 504],
    ['a 503 that could be stored', { status: 503, headers: FRESH }, 200],
    ['a 404', { status: 404 }, 404],
  ])('%s leaves the right thing stored', async (_, reply, status) => {
    const { get } = await origin(inTurn({ headers: TAGGED }, reply), anyStatus);
    await get();
    await get({ cacheMode: 'no-cache' });

    expect((await get({ cacheMode: 'only-if-cached' })).status).toBe(status);
  });

  test("the caller's own condition is answered from a fresh entry, and else sent as it is", async () => {
    const { get, requests } = await origin(inTurn({ headers: TAGGED }, { status: 304 }));
    const ask = async (etag: string) => {
      const response = await get({ headers: { 'if-none-match': etag } });
      return [response.source, response.status, response.text()];
    };
    await get();

    expect(await ask('"1"')).toEqual(['cache', 304, '']);
    expect(await ask('"0"')).toEqual(['cache', 200, 'answer 1']);
    pass(60);
    expect(await ask('"0"')).toEqual(['network', 304, '']);
    expect(requests[1].headers['if-none-match']).toBe('"0"');
  });

  test('If-Match goes to the server', async () => {
    const { see } = await origin({ headers: TAGGED });
    await see();

    expect(await see({ headers: { 'if-match': '"1"' } })).toBe('network: answer 2');
  });

  test('a slow response does not replace one that was asked for later', async () => {
    const slow = gate();
    const { see, requests } = await origin(async ({ index }) => (index === 0 && (await slow), { headers: FRESH }));
    const first = see();
    await until(() => requests.length === 1);
    pass(1);
    await see();
    slow.open();
    await first;

    expect(await see()).toBe('cache: answer 2');
  });
});

describe('Vary', () => {
  test('each variant is kept, also when they arrive at once', async () => {
    const { see } = await origin(({ headers }) => ({
      headers: { ...FRESH, vary: 'Accept-Language' },
      body: headers['accept-language'] ?? 'none',
    }));
    const all = (languages: (string | undefined)[]) =>
      Promise.all(languages.map((language) => see({ headers: { 'accept-language': language } })));
    await all(['en, de', 'fr', undefined]);

    expect(await all(['EN,de', 'fr', undefined, 'it'])).toEqual([
      'cache: en, de',
      'cache: fr',
      'cache: none',
      'network: it',
    ]);
  });

  test('a URL keeps its 32 newest variants', async () => {
    const { get } = await origin({ headers: { ...FRESH, vary: 'x-n' } });
    for (let n = 0; n <= 32; n++) await get({ headers: { 'x-n': n } });

    expect((await get({ headers: { 'x-n': 1 } })).source).toBe('cache');
    expect((await get({ headers: { 'x-n': 0 } })).source).toBe('network');
  });

  test('a compressed response is stored decoded, and not given to a caller who wants it raw', async () => {
    const body = gzipSync('plain');
    const { get, see } = await origin({
      headers: { ...FRESH, vary: 'accept-encoding', 'content-encoding': 'gzip' },
      body,
    });
    await see();

    expect(await see()).toBe('cache: plain');
    expect(Buffer.from((await get({ headers: { 'accept-encoding': 'identity' } })).bytes())).toEqual(body);
    expect(await see()).toBe('cache: plain');
  });

  test('a hand-set Host has entries of its own', async () => {
    const { see } = await origin({ headers: FRESH });
    await see({ headers: { host: 'a.test' } });

    expect(await see({ headers: { host: 'b.test' } })).toBe('network: answer 2');
  });
});

describe('invalidation', () => {
  test.each(['POST', 'PUT', 'PATCH', 'DELETE', 'MOVE'])(
    '%s drops all variants of its URL and its Location',
    async (method) => {
      const { client, get } = await origin({ headers: { ...FRESH, vary: 'x-n', location: '/named' } });
      const sources = async () => {
        const all = [get({}, 'a'), get({ headers: { 'x-n': 1 } }, 'a'), get({}, 'named'), get({}, 'other')];
        return (await Promise.all(all)).map(({ source }) => source);
      };
      await sources();
      await client.newCall({ url: 'a', method, cacheMode: 'no-store' }).execute();

      expect(await sources()).toEqual(['network', 'network', 'network', 'cache']);
    },
  );

  test('a failed POST drops nothing', async () => {
    const { client, see } = await origin(inTurn({ headers: FRESH }, { status: 409 }));
    await see();
    await failureOf(client.post(''));

    expect(await see()).toBe('cache: answer 1');
  });

  test('a response that a PUT has overtaken is not stored', async () => {
    const slow = gate();
    const { client, see, requests } = await origin(
      async ({ index }) => (index === 0 && (await slow), { headers: FRESH }),
    );
    const first = see();
    await until(() => requests.length === 1);
    await client.put('').execute();
    slow.open();
    await first;

    expect(await see()).toBe('network: answer 3');
  });
});

describe('HEAD', () => {
  test('is answered from a stored GET, and never stands in for one', async () => {
    const { client, see } = await origin({ headers: FRESH });
    await client.head('').execute();
    expect(await see()).toBe('network: answer 2');
    const head = await client.head('').execute();

    expect([head.source, head.text(), head.headers.get('content-length')]).toEqual(['cache', '', '8']);
  });

  test.each([
    ['"1"', 'cache: answer 1'],
    ['"2"', 'network: answer 3'],
  ])('with ETag %s, leads to %s', async (etag, next) => {
    const { client, see } = await origin(inTurn({ headers: TAGGED }, { headers: { ...FRESH, etag } }));
    await see();
    pass(60);
    await client.head('').execute();

    expect(await see({ headers: { 'cache-control': 'max-stale=30, max-age=10' } })).toBe(next);
  });
});

describe('cacheMode and request directives', () => {
  test.each([
    [{ cacheMode: 'default' }, 'cache: answer 1', 'cache: answer 1', undefined],
    [{ cacheMode: 'no-store' }, 'network: answer 2', 'cache: answer 1', 'no-cache'],
    [{ cacheMode: 'reload' }, 'network: answer 2', 'cache: answer 2', 'no-cache'],
    [{ cacheMode: 'no-cache' }, 'revalidated: answer 1', 'cache: answer 1', 'max-age=0'],
    [{ headers: { 'cache-control': 'no-store' } }, 'network: answer 2', 'cache: answer 1', 'no-store'],
    [{ headers: { 'cache-control': 'no-cache' } }, 'revalidated: answer 1', 'cache: answer 1', 'no-cache'],
    [{ headers: { 'cache-control': 'max-age=0' } }, 'revalidated: answer 1', 'cache: answer 1', 'max-age=0'],
  ] as const)('%j on a fresh entry gives %s', async (init, result, afterwards, sent) => {
    const { see, requests } = await origin(({ headers }) => ({
      status: headers['if-none-match'] ? 304 : 200,
      headers: TAGGED,
    }));
    await see();

    expect([await see(init), await see()]).toEqual([result, afterwards]);
    expect(requests[1]?.headers['cache-control']).toBe(sent);
  });

  test('force-cache and only-if-cached take a stale entry', async () => {
    const { see } = await origin({});
    expect(await see({ cacheMode: 'force-cache' })).toBe('network: answer 1');
    pass(9999);

    expect(await see({ cacheMode: 'force-cache' })).toBe('cache: answer 1');
    expect(await see({ cacheMode: 'only-if-cached' })).toBe('cache: answer 1');
  });

  test.each([
    ['with a cache', {}],
    ['without one', { cache: false }],
  ] as const)('a miss under only-if-cached sends nothing and is not retried, %s', async (_, options) => {
    const { client, requests } = await origin({}, { ...options, retry: { delay: 0 } });
    const { events, error } = await record(client.get('', { cacheMode: 'only-if-cached' }));

    expect(error).toMatchObject({ response: { status: 504 } });
    expect([events.map(({ type }) => type), requests]).toEqual([['headers'], []]);
  });

  test('only-if-cached gives a 504 and sends nothing when no entry will do', async () => {
    const { client, get, requests } = await origin({ headers: FRESH }, anyStatus);
    await get();
    pass(60);
    const responses = [
      await get({ cacheMode: 'only-if-cached' }, 'other'),
      await get({ headers: { 'cache-control': 'only-if-cached' } }),
      await client.post('', { cacheMode: 'only-if-cached' }).execute(),
    ];

    expect(responses.map(({ status }) => status)).toEqual([504, 504, 504]);
    expect(requests).toHaveLength(1);
  });

  test('an immutable response needs no revalidation for max-age=0', async () => {
    const { see } = await origin({ headers: { 'cache-control': 'max-age=60, immutable' } });
    await see();

    expect(await see({ headers: { 'cache-control': 'max-age=0' } })).toBe('cache: answer 1');
  });
});

describe('ranges', () => {
  test.each([
    [{ range: 'bytes=2-4' }, ['cache', 206, '234', 'bytes 2-4/10', '3']],
    [{ range: 'bytes=-2', 'if-range': '"1"' }, ['cache', 206, '89', 'bytes 8-9/10', '2']],
    [{ range: 'bytes=2-4', 'if-range': '"0"' }, ['cache', 200, '0123456789', undefined, '10']],
    [{ range: 'bytes=10-' }, ['cache', 416, '', 'bytes */10', '0']],
    [{ range: 'bytes=0-1,4-5' }, ['network', 200, '0123456789', undefined, '10']],
    [{ range: 'bytes=2-4', 'cache-control': 'no-cache' }, ['revalidated', 206, '234', 'bytes 2-4/10', '3']],
  ])('%j on a whole entry gives %j', async (headers, expected) => {
    const { get } = await origin(
      (request) => ({ status: request.headers['if-none-match'] ? 304 : 200, headers: TAGGED, body: '0123456789' }),
      anyStatus,
    );
    await get();
    const response = await get({ headers });
    const labels = ['content-range', 'content-length'].map((name) => response.headers.get(name));

    expect([response.source, response.status, response.text(), ...labels]).toEqual(expected);
  });

  test('a 206 is not stored', async () => {
    const { see } = await origin(inTurn({ status: 206, headers: { ...FRESH, 'content-range': 'bytes 0-7/99' } }, {}));
    await see({ headers: { range: 'bytes=0-7' } });

    expect(await see()).toBe('network: answer 2');
  });
});
