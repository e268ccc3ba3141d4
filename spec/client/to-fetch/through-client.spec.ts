import { Readable } from 'node:stream';
import {
  bearerAuth,
  CallResponse,
  circuitBreaker,
  Client,
  sharedGets,
  Dispatcher,
  StatusError,
  toFetch,
  type ClientOptions,
  type Interceptor,
} from 'rxcall';
import { cookieJar, memoryCache } from 'rxcall/node';
import { of, tap } from 'rxjs';
import { failureOf, runScript, serve, until } from '../../support/index.js';
import { withWarnings } from '../../support/warnings.js';

const clients: Client[] = [];
const clientWith = (options?: ClientOptions) => clients[clients.push(new Client(options)) - 1];
const fetchWith = (options?: ClientOptions) => toFetch(clientWith(options));
afterEach(() => Promise.all(clients.splice(0).map((client) => client.close())));

/** Answers with each status in turn, and with the last from then on. */
const serveStatuses = (...statuses: number[]) =>
  serve((_, response, { index }) => response.writeHead(statuses[index] ?? statuses.at(-1)).end(`answer ${index}`));
const retry = { retries: 2, delay: 0 };

test('takes nothing but a Client', () => {
  expect(() => toFetch({ baseUrl: 'a' } as never)).toThrow('toFetch takes a Client');
});

test("a request gets the client's baseUrl, query and headers, and its own headers win", async () => {
  const server = await serveStatuses(204);
  const fetch = fetchWith({ baseUrl: `${server.url}/v1`, query: { key: 1 }, headers: { accept: 'a/b', a: 1, b: 1 } });

  await fetch('/users?page=2', { headers: { b: '2' } });

  expect(server.requests[0]).toMatchObject({
    url: '/v1/users?page=2&key=1',
    headers: { accept: 'a/b', a: '1', b: '2' },
  });
});

test("a request gets the client's cookies and cache", async () => {
  const headers = { 'set-cookie': 'a=1', 'cache-control': 'private, max-age=600' };
  const server = await serve((_, response, { index }) => response.writeHead(200, headers).end(`${index}`));
  const fetch = fetchWith({ baseUrl: server.url, cookies: cookieJar(), cache: memoryCache() });
  const read = async (init?: RequestInit) => (await fetch('a', init)).text();
  await fetch('log-in');

  expect([await read(), await read(), await read({ cache: 'reload' })]).toEqual(['1', '1', '2']);
  expect(server.requests[1].headers.cookie).toBe('a=1');
});

describe('a body', () => {
  const form = new FormData();
  form.set('file', new File(['content'], 'a.txt'));
  const bodies: [string, BodyInit][] = [
    ['text', 'content'],
    ['bytes', Buffer.from('content')],
    ['a Blob', new Blob(['content'])],
    ['parameters', new URLSearchParams('a=content')],
    ['a FormData', form],
  ];

  describe.each([
    ['alone', (url: string, init: RequestInit) => [url, init] as const],
    ['in a Request', (url: string, init: RequestInit) => [new Request(url, init), undefined] as const],
  ])('that is given %s', (_, give) => {
    test.each(bodies)('is sent again after a 503 and a 401, if it is %s', async (_, body) => {
      const server = await serveStatuses(503, 401, 200);
      const fetch = fetchWith({ retry, auth: bearerAuth({ token: 'old', refresh: () => 'new' }) });
      const [input, init] = give(server.url, { method: 'PUT', body });

      expect(await (await fetch(input, init)).text()).toBe('answer 2');
      expect(server.requests.map(({ headers }) => headers.authorization?.slice(7))).toEqual(['old', 'old', 'new']);
      expect(server.requests[0].body.toString()).toContain('content');
      expect(new Set(server.requests.map(({ body }) => body.toString())).size).toBe(1);
    });

    test.each([503, 401])('is sent once if it is a stream, and a %i is the Response', async (status) => {
      const server = await serveStatuses(status, 200);
      const fetch = fetchWith({ retry, auth: bearerAuth({ token: 'old', refresh: () => 'new' }) });
      const body = Readable.toWeb(Readable.from([Buffer.from('a')]));
      const [input, init] = give(server.url, { method: 'PUT', body, duplex: 'half' } as RequestInit);

      const response = await fetch(input, init);

      expect([response.status, await response.text(), server.requests.length]).toEqual([status, 'answer 0', 1]);
    });
  });
});

describe('where a Request does not tell whether it was made from a stream, as on edge runtimes', () => {
  let copy: typeof import('rxcall');
  const Native = Request;
  beforeEach(() => {
    globalThis.Request = class extends Native {
      constructor(input: string, init?: RequestInit) {
        super(input, { ...init, mode: undefined });
      }
    } as typeof Request;
    jest.isolateModules(() => void (copy = jest.requireActual('rxcall')));
  });
  afterEach(() => void (globalThis.Request = Native));
  const send = (request: Request) => copy.toFetch(clients[clients.push(new copy.Client({ retry })) - 1])(request);

  test('content that is at hand is sent again', async () => {
    const server = await serveStatuses(503, 204);

    await send(new Request(server.url, { method: 'PUT', body: 'a' }));

    expect(server.requests.map(({ body }) => body.toString())).toEqual(['a', 'a']);
  });

  test('a stream that makes it wait goes out whole, as it comes', async () => {
    const server = await serveStatuses(204);
    async function* source() {
      yield Buffer.from('a');
      await until(() => server.requests[0]?.body.length);
      yield Buffer.from('b');
    }

    await send(new Request(server.url, { method: 'PUT', body: source() as unknown, duplex: 'half' } as RequestInit));

    expect(server.requests.map(({ body }) => body.toString())).toEqual(['ab']);
  });
});

describe('an error status', () => {
  test('is the Response once the retries have run out', async () => {
    const response = await fetchWith({ retry })((await serveStatuses(503)).url);

    expect([response.status, await response.text()]).toEqual([503, 'answer 2']);
  });

  test("reaches interceptors as a StatusError, unless the client's acceptStatus takes it", async () => {
    const { url } = await serveStatuses(404, 410);
    const seen: number[] = [];
    const watching: Interceptor = (request, next) =>
      next(request).pipe(tap({ error: (error: StatusError) => seen.push(error.response.status) }));
    const fetch = fetchWith({ interceptors: [watching], acceptStatus: (status) => status === 404 });

    expect([(await fetch(url)).status, (await fetch(url)).status, seen]).toEqual([404, 410, [410]]);
  });

  test('has a streamed body if nothing in the client acts on it', async () => {
    const server = await serve((_, response) => response.writeHead(400).write('a'));

    const response = await fetchWith({ retry })(server.url);

    expect((await response.body!.getReader().read()).value).toEqual(new Uint8Array([97]));
  });

  test('whose body is over maxErrorBytes fails as it is read', async () => {
    const response = await fetchWith({ retry, maxErrorBytes: 2 })((await serveStatuses(503)).url);

    expect(await failureOf(response.text())).toMatchObject({ name: 'TypeError', cause: { kind: 'limit' } });
  });
});

test("an interceptor's answer is the Response, and its error is the cause of a TypeError", async () => {
  const { url } = await serveStatuses(500);
  const cause = new RangeError('not today');
  const answering: Interceptor = (request) => {
    if (request.method === 'GET') return of(new CallResponse({ request, status: 203, body: 'made up' }));
    throw cause;
  };
  const fetch = fetchWith({ interceptors: [answering] });

  expect(await (await fetch(url)).text()).toBe('made up');
  expect(await failureOf(fetch(url, { method: 'PUT' }))).toMatchObject({ name: 'TypeError', cause });
});

test("the client's timeout is a TypeError, and its cancelAll an AbortError, for a call and for a body", async () => {
  const server = await serve(({ url }, response) => url === '/open' && response.write('a'));
  const client = clientWith({ baseUrl: server.url });
  const fetch = toFetch(client);

  const waits = [(await fetch('open')).text(), fetch('silent')].map((wait) => failureOf(wait));
  client.cancelAll();

  for (const error of await Promise.all(waits)) {
    expect(error).toMatchObject({ name: 'AbortError', cause: { kind: 'cancelled' } });
  }
  expect(await failureOf(fetchWith({ timeout: 50 })(server.url))).toMatchObject({
    name: 'TypeError',
    cause: { kind: 'timeout' },
  });
});

describe('a feature', () => {
  test('counts error statuses, and its refusal is the cause of a TypeError', async () => {
    const server = await serveStatuses(503);
    const fetch = fetchWith({ baseUrl: server.url, features: [circuitBreaker({ failures: 5 })] });

    for (let count = 0; count < 5; count++) expect((await fetch('a')).status).toBe(503);

    expect(await failureOf(fetch('a'))).toMatchObject({ name: 'TypeError', cause: { code: 'ERR_CIRCUIT_OPEN' } });
    expect(server.requests).toHaveLength(5);
  });

  test('shares one GET between Responses that each have the whole body', async () => {
    const server = await serveStatuses(200);
    const fetch = fetchWith({ baseUrl: server.url, features: [sharedGets()] });

    const texts = await Promise.all([1, 2, 3].map(async () => (await fetch('a')).text()));

    expect([texts, server.requests.length]).toEqual([Array(3).fill('answer 0'), 1]);
  });
});

describe('the dispatcher', () => {
  test('holds requests back, and one that is aborted in its queue is never sent', async () => {
    const answers: (() => void)[] = [];
    const server = await serve((_, response) => answers.push(() => response.writeHead(204).end()));
    const fetch = fetchWith({ baseUrl: server.url, dispatcher: new Dispatcher({ maxConcurrent: 1 }) });
    const stopper = new AbortController();

    const [first, second, third] = [fetch('1'), fetch('2', { signal: stopper.signal }), fetch('3')];
    await until(() => answers.length === 1);
    stopper.abort();
    expect((await failureOf(second)).name).toBe('AbortError');
    answers[0]();
    await until(() => answers.length === 2);
    answers[1]();
    await Promise.all([first, third]);

    expect(server.requests.map(({ url }) => url)).toEqual(['/1', '/3']);
  });

  test('counts a streamed body if an interceptor sets holdSlot', async () => {
    const server = await serve((_, response) => response.write('a'));
    const events: string[] = [];
    const holding: Interceptor = (request, next) =>
      next(request.with({ holdSlot: true })).pipe(tap(({ type }) => events.push(type)));
    const dispatcher = new Dispatcher({ maxConcurrent: 1 });
    const fetch = fetchWith({ baseUrl: server.url, dispatcher, interceptors: [holding] });

    const first = await fetch('1');
    const second = fetch('2');
    await until(() => events.includes('queued'));
    await first.body!.cancel();

    expect((await second).status).toBe(200);
  });

  test('gets each slot back, whether the body is read, cancelled, cut or never touched', async () => {
    const server = await serve(({ url }, response) => {
      if (url === '/cut') response.write('a', () => response.destroy());
      else response.writeHead(url === '/error' ? 500 : 200).end(Buffer.alloc(1_000_000));
    });
    const fetch = fetchWith({ baseUrl: server.url, dispatcher: new Dispatcher({ maxConcurrent: 1 }) });

    await Promise.all([
      fetch('untouched'),
      fetch('error'),
      fetch('cancelled').then((response) => response.body!.cancel()),
      failureOf(fetch('cut').then((response) => response.text())),
      failureOf(fetch('unlike', { integrity: 'sha256-a' })),
    ]);

    expect((await (await fetch('read')).arrayBuffer()).byteLength).toBe(1_000_000);
  });
});

test("an SDK's own dispatcher or agent is warned of", async () => {
  const { warnings, rxcall, answering } = withWarnings();
  const fetch = rxcall.toFetch(answering({ status: 204 }));

  await fetch('a', { agent: undefined } as RequestInit);
  expect(warnings).toEqual([]);
  await fetch('a', { dispatcher: {} } as RequestInit);
  expect(warnings).toEqual([expect.stringContaining("set the client's proxy or tls")]);
});

test('as the global fetch, and under the garbage collector, it frees a dropped body and keeps the rest', async () => {
  const { stdout } = await runScript(`
    require('node:v8').setFlagsFromString('--expose-gc');
    const gc = require('node:vm').runInNewContext('gc');
    const { setTimeout: sleep } = require('node:timers/promises');
    const { Client, toFetch } = require('rxcall');
    globalThis.fetch = toFetch(new Client());
    const closed = [];
    const server = require('node:http').createServer(({ url }, response) => {
      response.on('close', () => closed.push(url)).write('a');
    });
    server.listen(0, '127.0.0.1', async () => {
      const url = 'http://127.0.0.1:' + server.address().port;
      const stopper = new AbortController();
      const reader = (await fetch(new Request(url + '/kept', { signal: stopper.signal }))).body.getReader();
      await fetch(url + '/dropped').then(() => undefined);
      for (let round = 0; round < 5 || closed.length === 0; round++) await sleep(10).then(() => gc());
      const shown = [...closed, (await reader.read()).value.length, await (await fetch('data:,b')).text()];
      stopper.abort();
      console.log(...shown, await reader.read().catch((error) => error.name));
      server.close();
    });
  `);

  expect(stdout).toBe('/dropped 1 b AbortError\n');
});
