import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { Client, fetchTransport, toFetch, type ClientOptions } from 'rxcall';
import { closedPort, failureOf, serve, serveRaw, until, type RequestHandler } from '../../support/index.js';

/** Node's own fetch runs each test too, and so proves that what it asserts is fetch's contract. */
describe.each<[string, ClientOptions | undefined]>([
  ["Node's fetch", undefined],
  ['toFetch', {}],
  [
    'toFetch, with a retry and an interceptor',
    { retry: { retries: 1, delay: 0 }, interceptors: [(r, next) => next(r)] },
  ],
  ['toFetch, on fetchTransport', { transport: fetchTransport() }],
])('%s', (_, options) => {
  let client: Client;
  let fetch: typeof globalThis.fetch;

  beforeEach(() => {
    client = new Client(options);
    fetch = options ? toFetch(client) : globalThis.fetch;
  });
  afterEach(() => client.close());

  /** Fetch's pool cannot be closed, so no connection is kept alive. */
  const serveOnce = (handler: RequestHandler, readBody = true) =>
    serve((request, response, received) => handler(request, response.setHeader('connection', 'close'), received), {
      readBody,
    });
  const serveOk = () => serveOnce((_, response) => response.end('ok'));
  /** Sends `a`, and leaves the body open. */
  const serveOpen = () => serveOnce((_, response) => response.write('a'));
  /** `/307` redirects to `/end` with that status. */
  const serveRedirects = () =>
    serveOnce(({ url }, response) =>
      url === '/end' ? response.end('end') : response.writeHead(Number(url!.slice(1)), { location: '/end' }).end('go'),
    );
  const streamOf = (...texts: string[]) => Readable.toWeb(Readable.from(texts.map((text) => Buffer.from(text))));
  const streaming = (body: unknown) => ({ method: 'POST', body, duplex: 'half' }) as RequestInit;
  const textOf = ({ value }: { value?: Uint8Array }) => Buffer.from(value!).toString();

  describe('the Response', () => {
    test.each([200, 201, 300, 302, 400, 401, 404, 429, 500, 503, 599, 999])('is given for %i', async (status) => {
      const server = await serveOnce((_, response) => response.writeHead(status, 'Why', { 'x-a': 'é' }).end('body'));

      const response = await fetch(`${server.url}/a?b#c`);

      expect(response).toBeInstanceOf(Response);
      for (const each of [response.clone(), response]) {
        expect(each).toMatchObject({ status, statusText: 'Why', ok: status < 300, redirected: false, type: 'basic' });
        expect([each.url, each.headers.has('x-a'), await each.text()]).toEqual([`${server.url}/a?b`, true, 'body']);
      }
    });

    test.each([
      ['GET', 204],
      ['GET', 205],
      ['GET', 304],
      ['HEAD', 200],
      ['HEAD', 500],
    ])('to a %s with %i has no body', async (method, status) => {
      const server = await serveOnce((_, response) => response.writeHead(status).end());

      expect(await fetch(server.url, { method })).toMatchObject({ status, body: null });
    });

    test('keeps each Set-Cookie, and joins other repeats', async () => {
      const headers = { 'set-cookie': ['a=1', 'b=2'], vary: ['a', 'b'] };
      const server = await serveOnce((_, response) => response.writeHead(204, headers).end());

      const response = await fetch(server.url);

      expect([response.headers.getSetCookie(), response.headers.get('vary')]).toEqual([['a=1', 'b=2'], 'a, b']);
    });

    test.each([
      ['gzip', gzipSync, {}],
      ['br', brotliCompressSync, { 'accept-encoding': 'br' }],
    ])('is decoded from %s', async (coding, compress, headers) => {
      const body = compress('ab'.repeat(100_000));
      const server = await serveOnce((_, response) => response.setHeader('content-encoding', coding).end(body));

      expect(await (await fetch(server.url, { headers })).text()).toBe('ab'.repeat(100_000));
    });

    test('comes with its head, and streams its body', async () => {
      let finish!: () => void;
      const server = await serveOnce((_, response) => {
        response.write('a');
        finish = () => response.end('b');
      });

      const reader = (await fetch(server.url)).body!.getReader();
      expect(textOf(await reader.read())).toBe('a');
      finish();

      expect([textOf(await reader.read()), (await reader.read()).done]).toEqual(['b', true]);
    });

    test("fills a reader's own buffer", async () => {
      const reader = (await fetch((await serveOk()).url)).body!.getReader({ mode: 'byob' });
      const read = () => reader.read(new Uint8Array(1));

      expect([textOf(await read()), textOf(await read()), (await read()).done]).toEqual(['o', 'k', true]);
    });

    test('has a body that can be read once', async () => {
      const response = await fetch((await serveOk()).url);

      expect([response.bodyUsed, await response.text(), response.bodyUsed]).toEqual([false, 'ok', true]);
      expect((await failureOf(response.text())).name).toBe('TypeError');
    });

    test('closes its connection when its body is cancelled', async () => {
      let closed = false;
      const server = await serveOnce((_, response) => response.on('close', () => (closed = true)).write('a'));

      await (await fetch(server.url)).body!.cancel();

      await until(() => closed);
    });

    test('is checked against an integrity', async () => {
      const { url } = await serveOk();
      const hash = (text: string) => `sha256-${createHash('sha256').update(text).digest('base64')}`;

      expect(await (await fetch(url, { integrity: hash('ok') })).text()).toBe('ok');
      expect((await failureOf(fetch(url, { integrity: hash('no') }))).name).toBe('TypeError');
    });

    test('is given for a data: URL', async () => {
      expect(await (await fetch('data:,a')).text()).toBe('a');
    });
  });

  describe('the request', () => {
    test.each<[string, () => unknown, string | undefined, string]>([
      ['text', () => 'é', 'text/plain;charset=UTF-8', 'é'],
      ['a number', () => 7, 'text/plain;charset=UTF-8', '7'],
      ['parameters', () => new URLSearchParams('a=b c'), 'application/x-www-form-urlencoded;charset=UTF-8', 'a=b+c'],
      ['a view', () => new DataView(new Uint8Array([0, 104, 105, 0]).buffer, 1, 2), undefined, 'hi'],
      ['a Blob', () => new Blob(['a'], { type: 'a/b' }), 'a/b', 'a'],
      ['a web stream', () => streamOf('a', 'b'), undefined, 'ab'],
      ["Node's stream", () => Readable.from([Buffer.from('a')]), undefined, 'a'],
      ['nothing', () => null, undefined, ''],
    ])('sends %s, given alone or in a Request', async (_, make, type, text) => {
      const server = await serveOk();

      await (await fetch(server.url, streaming(make()))).text();
      await (await fetch(new Request(server.url, streaming(make())))).text();

      const sent = server.requests.map(({ method, headers, body }) => [method, headers['content-type'], `${body}`]);
      expect(sent).toEqual(Array(2).fill(['POST', type, text]));
    });

    test('sends text as UTF-8 under the Content-Type that it is given', async () => {
      const server = await serveOk();
      const headers = { 'content-type': 'text/plain; charset=iso-8859-1' };

      await (await fetch(server.url, { method: 'PUT', headers, body: 'é' })).text();

      expect(server.requests[0]).toMatchObject({ headers, body: Buffer.from('é') });
    });

    test('sends what its body held at the call', async () => {
      const server = await serveOk();
      const [bytes, form] = [Buffer.from('a'), new FormData()];
      form.set('file', new File(['first'], 'a.txt'));

      const calls = [bytes, form].map((body, index) => fetch(`${server.url}/${index}`, { method: 'POST', body }));
      bytes.write('b');
      form.set('file', 'second');
      for (const call of calls) await (await call).text();

      const bodyAt = (path: string) => server.requests.find(({ url }) => url === path)!.body.toString();
      expect(bodyAt('/0')).toBe('a');
      expect(bodyAt('/1')).toMatch(/name="file"; filename="a.txt"\r\n.*\r\n\r\nfirst\r\n/);
    });

    test.each([
      ['alone', (url: string, init: RequestInit) => fetch(url, init)],
      ['in a Request', (url: string, init: RequestInit) => fetch(new Request(url, init))],
    ])('sends a stream that is given %s as it comes', async (_, send) => {
      const { readable, writable } = new TransformStream<Uint8Array>();
      const writer = writable.getWriter();
      const server = await serveOnce((request, response) => {
        request.once('data', () => void writer.close()).on('end', () => response.end('ok'));
      }, false);

      void writer.write(Buffer.from('a'));

      expect(await (await send(server.url, streaming(readable))).text()).toBe('ok');
    });

    test("uses up a Request, and lets `init` replace the Request's parts", async () => {
      const server = await serveOk();
      const make = () => new Request(server.url, { method: 'POST', headers: { a: '1' }, body: 'own' });
      const request = make();

      await (await fetch(request, { method: 'PUT', headers: [['b', '2']] })).text();
      await (await fetch(make(), { body: 'other' })).text();

      expect(server.requests.map(({ method, headers: { a, b }, body }) => [method, a, b, `${body}`])).toEqual([
        ['PUT', undefined, '2', 'own'],
        ['POST', '1', undefined, 'other'],
      ]);
      expect(request.bodyUsed).toBe(true);
      expect((await failureOf(fetch(request))).name).toBe('TypeError');
    });

    test('has an Accept, and the Host of its URL', async () => {
      const server = await serveOk();

      await (await fetch(new URL(server.url), { headers: { host: 'other' } })).text();

      expect(server.requests[0].headers).toMatchObject({ accept: '*/*', host: new URL(server.url).host });
    });

    test('goes to a URL that has white space around it', async () => {
      const server = await serveOk();

      expect(await (await fetch(` ${server.url}/a b\n`)).text()).toBe('ok');
      expect(server.requests[0].url).toBe('/a%20b');
    });
  });

  describe('a redirect', () => {
    test.each([
      [301, 'GET', ''],
      [302, 'GET', ''],
      [303, 'GET', ''],
      [307, 'POST', 'a'],
      [308, 'POST', 'a'],
    ])('with %i is followed by a %s', async (status, method, text) => {
      const server = await serveRedirects();

      const response = await fetch(`${server.url}/${status}`, { method: 'POST', body: 'a' });

      expect(response).toMatchObject({ status: 200, url: `${server.url}/end`, redirected: true });
      expect(await response.text()).toBe('end');
      expect(server.requests[1]).toMatchObject({ method, body: Buffer.from(text) });
    });

    test("sends a Request's body again", async () => {
      const server = await serveRedirects();

      await (await fetch(new Request(`${server.url}/307`, { method: 'PUT', body: new Blob(['a']) }))).text();

      expect(server.requests.map(({ body }) => `${body}`)).toEqual(['a', 'a']);
    });

    test('fails if it would send a stream again', async () => {
      const server = await serveRedirects();

      expect((await failureOf(fetch(`${server.url}/307`, streaming(streamOf('a'))))).name).toBe('TypeError');
      expect(server.requests).toHaveLength(1);
    });

    test('is the Response under `manual`', async () => {
      const url = `${(await serveRedirects()).url}/302`;

      const response = await fetch(new Request(url, { redirect: 'manual' }));

      expect(response).toMatchObject({ status: 302, url, redirected: false });
      expect([response.headers.get('location'), await response.text()]).toEqual(['/end', 'go']);
    });

    test.each([{ location: '/end' }, {}])('fails under `error`, with the headers %j', async (headers) => {
      const server = await serveOnce((_, response) => response.writeHead(302, headers).end());

      expect((await failureOf(fetch(server.url, { redirect: 'error' }))).name).toBe('TypeError');
      expect(server.requests).toHaveLength(1);
    });

    test('fails after 20 hops', async () => {
      const server = await serveOnce((_, response) => response.writeHead(302, { location: '/' }).end());

      expect((await failureOf(fetch(server.url))).name).toBe('TypeError');
      expect(server.requests).toHaveLength(21);
    });

    test('leaves Authorization behind at another origin', async () => {
      const other = await serveOk();
      const server = await serveOnce((_, response) => response.writeHead(302, { location: other.url }).end());

      await (await fetch(server.url, { headers: { authorization: 'a' } })).text();

      expect([server, other].map(({ requests }) => requests[0].headers.authorization)).toEqual(['a', undefined]);
    });
  });

  describe('a signal', () => {
    test('that has aborted sends nothing', async () => {
      const server = await serveOk();

      expect((await failureOf(fetch(server.url, { signal: AbortSignal.abort() }))).name).toBe('AbortError');
      expect(server.requests).toEqual([]);
    });

    test('of a Request ends the wait, with its reason', async () => {
      const stopper = new AbortController();
      const reason = new RangeError('enough');
      const server = await serveOnce(() => stopper.abort(reason));
      const request = new Request(server.url, { signal: stopper.signal });

      expect(await failureOf(fetch(request))).toBe(reason);
      expect(request.signal.aborted).toBe(true);
    });

    test('of a Request gives way to `signal: null`', async () => {
      const request = new Request((await serveOk()).url, { signal: AbortSignal.abort() });

      expect(await (await fetch(request, { signal: null })).text()).toBe('ok');
    });

    test('from `AbortSignal.timeout` gives a TimeoutError', async () => {
      const server = await serveOnce(() => undefined);

      expect((await failureOf(fetch(server.url, { signal: AbortSignal.timeout(100) }))).name).toBe('TimeoutError');
    });

    test('ends a read of the body', async () => {
      const stopper = new AbortController();
      const reader = (await fetch((await serveOpen()).url, { signal: stopper.signal })).body!.getReader();
      await reader.read();

      const reading = reader.read();
      stopper.abort();

      expect((await failureOf(reading)).name).toBe('AbortError');
    });

    test.each([200, 500])('fails the unread body of a %i', async (status) => {
      const stopper = new AbortController();
      const server = await serveOnce((_, response) => response.writeHead(status).end('a'));
      const response = await fetch(server.url, { signal: stopper.signal });

      stopper.abort();

      expect((await failureOf(response.text())).name).toBe('AbortError');
    });
  });

  describe('a TypeError', () => {
    // Libraries such as p-retry know a network's failure by these words.
    test('says "fetch failed" for a refused connection, and has the code in its cause', async () => {
      const error = await failureOf(fetch(`http://127.0.0.1:${await closedPort()}`));

      expect(error).toMatchObject({ name: 'TypeError', message: 'fetch failed', cause: { code: 'ECONNREFUSED' } });
    });

    test.each([200, 500])('says "terminated" for the cut body of a %i', async (status) => {
      const server = await serveRaw((socket) => socket.end(`HTTP/1.1 ${status} A\r\nContent-Length: 9\r\n\r\na`));

      const response = await fetch(server.url);

      expect(await failureOf(response.text())).toMatchObject({ name: 'TypeError', message: 'terminated' });
    });

    test("comes of a request's stream that fails", async () => {
      const body = new ReadableStream({ pull: (output) => output.error(new Error('no disk')) });

      expect((await failureOf(fetch((await serveOk()).url, streaming(body)))).name).toBe('TypeError');
    });

    test.each<[string, (url: string) => Parameters<typeof fetch>]>([
      ['a relative URL', () => ['a']],
      ['no URL', () => [null as never]],
      ['an unknown scheme', (url) => [url.replace('http', 'ftp')]],
      ['a GET with a body', (url) => [url, { body: 'a' }]],
      ['a bad method', (url) => [url, { method: 'a b' }]],
      ['a bad header', (url) => [url, { headers: { 'a b': 'c' } }]],
      ['a bad redirect mode', (url) => [url, { redirect: 'never' as never }]],
      ['a bad cache mode', (url) => [url, { cache: 'never' as never }]],
      ['a bad signal', (url) => [url, { signal: 7 as never }]],
    ])('comes of %s, as a rejection', async (_, make) => {
      const server = await serveOk();

      expect((await failureOf(fetch(...make(server.url)))).name).toBe('TypeError');
      expect(server.requests).toEqual([]);
    });
  });
});
