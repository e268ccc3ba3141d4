import '@angular/compiler';
import {
  HttpClient,
  HttpContext,
  HttpEventType,
  HttpParams,
  HttpRequest,
  httpResource,
  provideHttpClient,
  withInterceptors,
  type HttpErrorResponse,
  type HttpEvent,
  type HttpInterceptorFn,
} from '@angular/common/http';
import { signal } from '@angular/core';
import type { ServerResponse } from 'node:http';
import { bearerAuth, CallError, Client, Dispatcher, type CallRequest, type ClientOptions } from 'rxcall';
import { CALL_OPTIONS, provideRxcall, type HttpCallOptions } from 'rxcall/angular';
import { catchError, firstValueFrom, forkJoin, tap } from 'rxjs';
import { closedPort, failureOf, record, serve, until, type RequestHandler } from '../support/index.js';
import { answer } from './support/answer.js';
import { startApp } from './support/start-app.js';

async function setUp(handler: RequestHandler, options?: ClientOptions, interceptors: HttpInterceptorFn[] = []) {
  const server = await serve(handler);
  const app = await startApp([provideHttpClient(withInterceptors(interceptors)), provideRxcall(options)], server.url);
  return { server, app, http: app.injector.get(HttpClient), client: app.injector.get(Client) };
}

const withOptions = (options: HttpCallOptions) => ({ context: new HttpContext().set(CALL_OPTIONS, options) });
const EVENTS = { observe: 'events', reportProgress: true } as const;
const namesOf = (events: HttpEvent<unknown>[]) => events.map(({ type }) => HttpEventType[type]);
const silence: RequestHandler = () => {};

describe('with no options', () => {
  test('a request is cold, and each subscription sends it again', async () => {
    const { http, server } = await setUp(answer);
    http.get('/never');
    const request = http.get('/json');

    await firstValueFrom(request);
    await firstValueFrom(request);

    expect(server.requests.map(({ url }) => url)).toEqual(['/json', '/json']);
  });

  test.each(['json', 'text'] as const)(
    'unsubscribing midway through %s closes the connection',
    async (responseType) => {
      const { http, server } = await setUp((_, response) => response.write('['));
      const events: HttpEvent<unknown>[] = [];
      const subscription = http
        .request('GET', '/', { ...EVENTS, responseType })
        .subscribe((event) => events.push(event));
      await until(() => events.length === 3);

      subscription.unsubscribe();

      await until(() => server.openConnections === 0);
      expect(namesOf(events)).toEqual(['Sent', 'ResponseHeader', 'DownloadProgress']);
    },
  );

  test('HttpClient gets no timeout, while the Client keeps its own', async () => {
    const seen: CallRequest[] = [];
    const { http, client, server } = await setUp(answer, {
      interceptors: [(request, next) => (seen.push(request), next(request))],
    });

    await firstValueFrom(http.get('/json'));
    await client.get(`${server.url}/json`).execute();

    expect(Object.values(seen[0]!.options.timeout).filter(Boolean)).toEqual([]);
    expect(seen[1]!.options.timeout.read).toBe(60_000);
  });

  test('a 503 is not retried', async () => {
    const { http, server } = await setUp(answer);
    expect(await failureOf(http.get('/broken'))).toMatchObject({ status: 503 });
    expect(server.requests).toHaveLength(1);
  });

  test('70 long polls do not wait for each other', async () => {
    const held: ServerResponse[] = [];
    const { http } = await setUp((_, response) => held.push(response) === 70 && held.forEach((each) => each.end('1')));
    expect(await firstValueFrom(forkJoin(Array.from({ length: 70 }, () => http.get('/'))))).toHaveLength(70);
  });

  test('an upload reports its progress', async () => {
    const { http } = await setUp((_, response) => response.end());
    const { events } = await record(http.post('/', new Blob([new Uint8Array(3e6)]), EVENTS));

    const uploads = events.filter((event) => event.type === HttpEventType.UploadProgress);
    expect(uploads.length).toBeGreaterThan(1);
    expect(uploads.at(-1)).toEqual({ type: HttpEventType.UploadProgress, loaded: 3e6, total: 3e6 });
  });

  test.each([
    ['reportUploadProgress', ['Sent', 'UploadProgress', 'Response']],
    ['reportDownloadProgress', ['Sent', 'ResponseHeader', 'DownloadProgress', 'Response']],
  ])("Angular 22's %s gives progress in that direction only", async (flag, names) => {
    const { http, server } = await setUp(answer);
    const request = Object.assign(new HttpRequest('POST', `${server.url}/json`, 'a'), { [flag]: true });
    expect(namesOf((await record(http.request(request))).events)).toEqual(names);
  });

  test('partialText grows as the text arrives, in its charset, with no character split', async () => {
    const bytes = Buffer.from([0x61, 0xd6, 0xd0]);
    let held: ServerResponse;
    const { http } = await setUp((_, response) => {
      (held = response).writeHead(200, { 'content-type': 'text/plain; charset=gbk' }).write(bytes.subarray(0, 2));
    });
    const texts: unknown[] = [];

    await http.post('/', { prompt: 'a' }, { ...EVENTS, responseType: 'text' }).forEach((event) => {
      if (event.type === HttpEventType.Response) texts.push(event.body);
      if (event.type === HttpEventType.DownloadProgress && texts.push(event.partialText) === 1)
        held.end(bytes.subarray(2));
    });

    expect(texts).toEqual(['a', 'a中', 'a中']);
  });

  test("a request's timeout covers text that is streamed", async () => {
    const { http } = await setUp((_, response) => response.write('a'));
    const failure = await failureOf(http.get('/', { ...EVENTS, responseType: 'text', timeout: 200 }));
    expect(failure).toMatchObject({ status: 0, error: { name: 'TimeoutError' } });
  });

  test("bad JSON passes for the error of either of Angular's backends", async () => {
    const { http } = await setUp(answer);
    const { error } = await failureOf<HttpErrorResponse>(http.get('/html'));
    expect(error).toBeInstanceOf(SyntaxError);
    expect(error).toMatchObject({ text: '<p>Zoë</p>', error: { name: 'SyntaxError' } });
  });

  test.each([
    ['ISO-8859-1', 'Zoë', Buffer.from('"Zoë"', 'latin1')],
    ['utf-16le', 'a', Buffer.from('"a"', 'utf16le')],
    ['utf-16le', 'b', Buffer.from('"b"')],
    ['iso-2022-jp', '日', Buffer.from('"\x1b$BF|\x1b(B"')],
  ])('JSON that is labelled %s reads as %s', async (charset, expected, bytes) => {
    const { http } = await setUp((_, response) =>
      response.setHeader('content-type', `application/json; charset=${charset}`).end(bytes),
    );
    expect(await firstValueFrom(http.get('/'))).toBe(expected);
  });

  test('a header or a body that cannot be sent has status 0', async () => {
    const { http } = await setUp(answer);
    expect(await failureOf(http.get('/', { headers: { a: '中' } }))).toMatchObject({
      name: 'HttpErrorResponse',
      status: 0,
    });
    expect(await failureOf(http.post('/', [1n]))).toMatchObject({ status: 0, error: { name: 'TypeError' } });
  });

  test('a referrer is cut to its origin once a redirect leaves that', async () => {
    const other = await serve(answer);
    const { http, server } = await setUp((_, response) => response.writeHead(302, { location: other.url }).end());
    await firstValueFrom(http.get('/', { referrer: `${server.url}/cart?id=1` }));
    expect([server, other].map(({ requests }) => requests[0]!.headers.referer)).toEqual([
      `${server.url}/cart?id=1`,
      `${server.url}/`,
    ]);
  });

  test.each([
    ['no-referrer', undefined],
    ['no-referrer-when-downgrade', 'https://shop.test/cart'],
  ] as const)('the referrer policy %s is kept', async (referrerPolicy, expected) => {
    const { http, server } = await setUp(answer);
    await firstValueFrom(http.get('/', { referrer: 'https://shop.test/cart', referrerPolicy }));
    expect(server.requests[0]!.headers.referer).toBe(expected);
  });

  test('a failure with no answer has status 0, and the CallError as its cause', async () => {
    const { http } = await setUp(answer);
    const url = `http://127.0.0.1:${await closedPort()}/`;
    const failure = await failureOf<HttpErrorResponse>(http.get(url));
    expect(failure.error).toBeInstanceOf(CallError);
    expect(failure).toMatchObject({ status: 0, url, error: { kind: 'network', code: 'ECONNREFUSED' } });
  });

  test('a redirect shows in the response, and each Set-Cookie stays apart', async () => {
    const { http } = await setUp((request, response, received) => {
      response.setHeader('set-cookie', ['a=1', 'b=2']);
      return answer(request, response, received);
    });
    const get = (url: string) => firstValueFrom(http.get(url, { observe: 'response' }));

    expect((await get('/moved')).redirected).toBe(true);
    expect((await get('/json#top')).redirected).toBe(false);
    expect((await get('/json')).headers.getAll('set-cookie')).toEqual(['a=1', 'b=2']);
  });

  test("Angular's interceptors change the request, see the events and recover from an error", async () => {
    const seen: HttpEvent<unknown>[] = [];
    const fallBack: HttpInterceptorFn = (request, next) =>
      next(request).pipe(
        catchError(({ status }) =>
          next(request.clone({ url: '/echo', setHeaders: { 'X-Custom': `after ${status}` } })),
        ),
        tap((event) => seen.push(event)),
      );
    const { http } = await setUp(answer, {}, [fallBack]);

    expect(await firstValueFrom(http.get('/missing'))).toMatchObject({ custom: 'after 404' });
    expect(namesOf(seen)).toEqual(['Sent', 'Sent', 'Response']);
  });

  test('httpResource loads, drops a request that is out of date, and reports an error', async () => {
    const { app, server } = await setUp(answer);
    const path = signal('/silent');
    const resource = httpResource(() => path(), { injector: app.injector });
    await until(() => server.requests.length === 1);

    path.set('/json');
    await app.whenStable();
    expect(resource.value()).toEqual({ name: 'Zoë' });
    await until(() => server.openConnections === 1);

    path.set('/missing');
    await app.whenStable();
    expect(resource.statusCode()).toBe(404);
    expect(resource.error()).toMatchObject({ error: { message: 'no such thing' } });
  });
});

describe('with options', () => {
  test('parseJson and stringifyJson read and write JSON, and nothing else', async () => {
    const { http } = await setUp(
      (_, response, { body, url }) => response.writeHead(url === '/' ? 200 : 400).end(body),
      {
        parseJson: (text) => BigInt(text.slice(1, -1)),
        stringifyJson: (value) => `[${String(value)}]`,
      },
    );
    const text = (body: unknown) => firstValueFrom(http.post('/', body, { responseType: 'text' }));

    expect(await firstValueFrom(http.post('/', [9007199254740993n]))).toBe(9007199254740993n);
    expect((await failureOf<HttpErrorResponse>(http.post('/refused', [1n]))).error).toBe(1n);
    expect(await failureOf(http.post('/', '[x]'))).toMatchObject({ status: 200, error: { text: '[x]' } });
    expect(await text(new Blob(['{}'], { type: 'application/json' }))).toBe('{}');
    expect(await text(new URLSearchParams('a=b'))).toBe('a=b');
    expect(await text(new HttpParams({ fromString: 'a=b' }))).toBe('a=b');
  });

  test('responseCharset decodes JSON, text and partialText, for the client or one request', async () => {
    const { http } = await setUp(answer, { responseCharset: 'windows-1252' });
    const { events } = await record(http.get('/bad-bytes', { ...EVENTS, responseType: 'text' }));

    expect(events.slice(2)).toMatchObject([{ partialText: '"Zoë"' }, { body: '"Zoë"' }]);
    expect(await firstValueFrom(http.get('/bad-bytes'))).toBe('Zoë');
    expect(await firstValueFrom(http.get('/json', withOptions({ responseCharset: 'utf-8' })))).toEqual({ name: 'Zoë' });
  });

  test('a retry does not show in the events', async () => {
    const { http, server } = await setUp(
      (_, response, { index }) => response.writeHead(index < 2 ? 503 : 200).end('1'),
      {
        retry: { delay: 0 },
      },
    );
    const { events } = await record(http.get('/', EVENTS));

    expect(server.requests).toHaveLength(3);
    expect(namesOf(events)).toEqual(['Sent', 'ResponseHeader', 'DownloadProgress', 'Response']);
    expect(events[1]).toMatchObject({ status: 200 });
  });

  test('a timeout has status 0, and names its phase', async () => {
    const { http } = await setUp(silence, { timeout: { read: 20 } });
    expect(await failureOf(http.get('/'))).toMatchObject({ status: 0, error: { kind: 'timeout', phase: 'read' } });
  });

  test('a token is refreshed once, also by way of HttpClient', async () => {
    const auth = bearerAuth({
      token: 'old',
      refresh: () => http.post<string>('/token', null, withOptions({ auth: false })),
    });
    const { http, server }: Awaited<ReturnType<typeof setUp>> = await setUp(
      (_, response, { url, headers }) => {
        if (url === '/token') return response.end('"new"');
        response.writeHead(headers.authorization === 'Bearer new' ? 200 : 401).end('1');
      },
      { auth },
    );

    expect(await firstValueFrom(forkJoin([http.get('/a'), http.get('/b')]))).toEqual([1, 1]);
    expect(server.requests.filter(({ url }) => url === '/token')).toHaveLength(1);
  });

  test('a priority from HttpContext goes first, and Sent waits for the slot', async () => {
    const dispatcher = new Dispatcher({ maxConcurrent: 1 });
    const { http, server } = await setUp(answer, { dispatcher });
    const events: HttpEvent<unknown>[] = [];
    dispatcher.pause();
    const all = Promise.all([
      http.get('/plain', { observe: 'events' }).forEach((event) => events.push(event)),
      firstValueFrom(http.get('/low', withOptions({ priority: -1 }))),
      firstValueFrom(http.get('/high', withOptions({ priority: 1 }))),
    ]);
    expect(events).toEqual([]);

    dispatcher.resume();
    await all;

    expect(server.requests.map(({ url }) => url)).toEqual(['/high', '/plain', '/low']);
  });

  test('the injected Client cancels a request by its tag', async () => {
    const { http, client } = await setUp(silence);
    const failure = failureOf(http.get('/', withOptions({ tag: 'search' })));
    client.cancelAll('search');
    expect(await failure).toMatchObject({ status: 0, error: { kind: 'cancelled' } });
  });

  test('a wrong CALL_OPTIONS key or value is named', async () => {
    const { http } = await setUp(answer);
    const failure = (options: object) => failureOf<HttpErrorResponse>(http.get('/', withOptions(options)));
    expect((await failure({ stream: true })).message).toMatch('unknown CALL_OPTIONS key "stream"');
    expect((await failure({ priority: 'high' })).error.message).toMatch('"priority" must be a number');
  });

  test("the client's headers and query apply, but not its baseUrl or acceptStatus", async () => {
    const baseUrl = `http://127.0.0.1:${await closedPort()}/v1`;
    const { http } = await setUp(answer, { baseUrl, headers: { accept: 'text/csv' }, acceptStatus: () => true });
    expect(await firstValueFrom(http.get('/echo'))).toMatchObject({ url: '/echo', accept: 'text/csv' });
    expect(await failureOf(http.get('/missing'))).toMatchObject({ status: 404 });

    const other = await setUp(answer, { query: { key: 1 } });
    expect(await firstValueFrom(other.http.get('/echo?a=b'))).toMatchObject({ url: '/echo?a=b&key=1' });
  });

  test.each(['json', 'text'] as const)('maxResponseBytes limits %s', async (responseType) => {
    const { http } = await setUp(answer, { maxResponseBytes: 5 });
    const failure = await failureOf(http.request('GET', '/json', { ...EVENTS, responseType }));
    expect(failure).toMatchObject({ status: 0, error: { kind: 'limit' } });
  });

  test("a request's fetch options are laid over the client's", async () => {
    const seen: CallRequest[] = [];
    const { http } = await setUp(answer, {
      fetchOptions: { credentials: 'omit', mode: 'cors' },
      interceptors: [(request, next) => (seen.push(request), next(request))],
    });
    await firstValueFrom(http.get('/json', { withCredentials: true, priority: 'low', cache: 'reload' }));

    expect(seen[0]!.options.fetchOptions).toEqual({ credentials: 'include', mode: 'cors', priority: 'low' });
    expect(seen[0]!.options).toMatchObject({ cacheMode: 'reload', progressInterval: false });
  });
});
