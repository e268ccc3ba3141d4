import '@angular/compiler';
import {
  HTTP_INTERCEPTORS,
  HttpClient,
  HttpContext,
  HttpContextToken,
  HttpErrorResponse,
  HttpHandler,
  HttpResponse,
  provideHttpClient,
  withFetch,
  withInterceptors,
  withInterceptorsFromDi,
  withRequestsMadeViaParent,
  ɵwithHttpTransferCache as withTransferCache,
  type HttpInterceptor,
  type HttpInterceptorFn,
} from '@angular/common/http';
import { createEnvironmentInjector, inject, TransferState } from '@angular/core';
import { bearerAuth, Client, Dispatcher, json, lines, StatusError, type Call } from 'rxcall';
import { provideRxcall, provideRxcallClient, type AngularClientOptions } from 'rxcall/angular';
import { cookieJar } from 'rxcall/node';
import { catchError, concatMap, EMPTY, firstValueFrom, map, of, range, tap, throwError, toArray } from 'rxjs';
import { closedPort, failureOf, record, serve, until, type RequestHandler } from '../support/index.js';
import { answer } from './support/answer.js';
import { startApp } from './support/start-app.js';

async function setUp(interceptors: HttpInterceptorFn[], options: AngularClientOptions = {}, handler = answer) {
  const server = await serve(handler);
  const { injector } = await startApp(
    // A dispatcher that the options give is the backend's too.
    [provideHttpClient(withInterceptors(interceptors)), provideRxcall({ dispatcher: options.dispatcher })],
    server.url,
  );
  const route = createEnvironmentInjector([provideRxcallClient({ angularInterceptors: true, ...options })], injector);
  return { server, client: route.get(Client) };
}

const value = (call: Call) => firstValueFrom(call.pipe(json()));
const marking =
  (mark: string): HttpInterceptorFn =>
  (request, next) =>
    next(request.clone({ headers: request.headers.append('X-Custom', mark) }));
const onResponse =
  (change: (response: HttpResponse<unknown>) => HttpResponse<unknown>): HttpInterceptorFn =>
  (request, next) =>
    next(request).pipe(map((event) => (event instanceof HttpResponse ? change(event) : event)));

test('without the option, they do not run', async () => {
  const { client } = await setUp([marking('a')], { angularInterceptors: false });
  expect(await value(client.get('/echo'))).not.toHaveProperty('custom');
});

test("each runs once and in order: a route's, its parent's and those that are classes", async () => {
  const { url } = await serve(answer);
  const legacy: HttpInterceptor = { intercept: (request, next) => marking('class')(request, (r) => next.handle(r)) };
  const { injector } = await startApp(
    [
      provideHttpClient(withInterceptors([marking('root')]), withInterceptorsFromDi()),
      { provide: HTTP_INTERCEPTORS, useValue: legacy, multi: true },
      provideRxcall(),
    ],
    url,
  );
  jest.spyOn(console, 'warn').mockImplementation();
  const own = provideHttpClient(withInterceptors([marking('route')]), withRequestsMadeViaParent());
  const client = createEnvironmentInjector([own, provideRxcallClient({ angularInterceptors: true })], injector).get(
    Client,
  );

  expect(await value(client.extend({}).get('/echo'))).toMatchObject({ custom: 'route,root,class' });
  jest.restoreAllMocks();
});

test('they see one request however often it is retried, and the caller sees every event', async () => {
  const seen: unknown[] = [];
  const flaky: RequestHandler = (_, response, { index }) => response.writeHead(index ? 200 : 503).end('1');
  const spy: HttpInterceptorFn = (request, next) => (
    seen.push(request.url),
    next(request).pipe(tap(({ type }) => seen.push(type)))
  );
  const { client } = await setUp([spy], { retry: { delay: 0 }, baseUrl: '/api' }, flaky);

  const { events } = await record(client.put('a', { body: 'b' }));

  const once = ['start', 'upload-progress', 'headers', 'download-progress'];
  expect(events.map(({ type }) => type)).toEqual([...once, 'retry', ...once, 'response']);
  expect(seen).toEqual(['/api/a', 0, 4]);
});

test.each(['HttpClient', 'the same Client'])(
  'one that refreshes a token by %s and replays does not wait for its own slot',
  async (way) => {
    const REFRESH = new HttpContextToken(() => false);
    const context = new HttpContext().set(REFRESH, true);
    const refreshing: HttpInterceptorFn = (request, next) => {
      if (request.context.get(REFRESH)) return next(request);
      const token =
        way === 'HttpClient'
          ? inject(HttpClient).get<string>('/token', { context })
          : client.get('/token', { context: { httpContext: context } }).pipe(json<string>());
      return next(request).pipe(
        catchError((error: HttpErrorResponse) => {
          if (error.status !== 401) throw error;
          return token.pipe(concatMap((fresh) => next(request.clone({ setHeaders: { Authorization: fresh } }))));
        }),
      );
    };
    const { client }: { client: Client } = await setUp(
      [refreshing],
      { dispatcher: new Dispatcher({ maxConcurrent: 1 }) },
      (_, response, { url, headers }) =>
        url === '/token' ? response.end('"new"') : response.writeHead(headers.authorization ? 200 : 401).end('1'),
    );
    expect(await Promise.all([value(client.get('/a')), value(client.get('/b'))])).toEqual([1, 1]);
  },
);

describe('a request', () => {
  test('takes their URL, parameters, method and body', async () => {
    const { client } = await setUp([
      (request, next) =>
        next(
          request.clone({
            url: `/v2${request.url}`,
            method: 'PUT',
            setParams: { b: '2' },
            body: { wrapped: request.body },
          }),
        ),
    ]);
    expect(await value(client.post('/echo', { json: { id: 1 }, query: { a: 1 } }))).toMatchObject({
      method: 'PUT',
      url: '/v2/echo?a=1&b=2',
      type: 'application/json',
      body: '{"wrapped":{"id":1}}',
    });
  });

  test('takes a change in place, and a changed form keeps its type', async () => {
    const { client } = await setUp([
      (request, next) =>
        typeof request.body === 'string'
          ? next(request.clone({ body: `${request.body}&b=2` }))
          : (Object.assign(request.body as object, { b: 2 }), next(request)),
    ]);
    expect(await value(client.post('/echo', { json: { a: 1 } }))).toMatchObject({ body: '{"a":1,"b":2}' });
    expect(await value(client.post('/echo', { form: { a: 1 } }))).toMatchObject({
      type: 'application/x-www-form-urlencoded',
      body: 'a=1&b=2',
    });
  });

  test('that they leave alone goes out as it would without them', async () => {
    const { client } = await setUp([(request, next) => next(request.clone())]);
    const plain = new Client({ baseUrl: (await serve(answer)).url });
    const inits = () => [
      { json: 'text' },
      { json: null },
      { json: [2n], stringifyJson: () => '[2]' },
      { form: { a: 'é' }, charset: 'gbk' },
      { body: new Uint8Array([0, 255]) },
      { body: new Blob(['a'], { type: 'text/csv' }) },
      { body: of('a', 'b') },
      { multipart: { a: 'b', file: new File(['c'], 'c.txt') } },
    ];
    const echoes = (on: Client) => Promise.all(inits().map((init) => value(on.post('/echo', init))));
    expect(await echoes(client)).toEqual(await echoes(plain));
    await plain.close();
  });

  test("that they move to another origin leaves the client's credentials behind", async () => {
    const other = await serve(answer);
    const { client } = await setUp([(request, next) => next(request.clone({ url: other.url }))], {
      baseUrl: '/',
      headers: { authorization: 'secret' },
    });
    await client.get('a').execute();
    expect(other.requests[0]!.headers.authorization).toBeUndefined();
  });

  test('is shown with an absolute URL if it was written so, or could be taken for another host', async () => {
    const seen: string[] = [];
    const { client, server } = await setUp([(request, next) => (seen.push(request.url), next(request))]);
    await client.get(`${server.url}//a.test/b`).execute();
    const { injector } = await startApp(
      [
        provideHttpClient(withFetch(), withInterceptors([(request, next) => (seen.push(request.url), next(request))])),
        provideRxcallClient({ baseUrl: server.url, angularInterceptors: true }),
      ],
      server.url,
    );
    await injector.get(Client).get('c').execute();
    expect(seen).toEqual([`${server.url}//a.test/b`, `${server.url}/c`]);
  });
});

describe('a response', () => {
  test('takes their body, cloned or changed in place', async () => {
    const cloning = await setUp([onResponse((response) => response.clone({ body: [response.body] }))]);
    const changing = await setUp([onResponse((response) => (Object.assign(response.body!, { a: 1 }), response))]);
    expect(await value(cloning.client.get('/json'))).toEqual([{ name: 'Zoë' }]);
    expect(await value(changing.client.get('/json'))).toEqual({ name: 'Zoë', a: 1 });
  });

  test('keeps its bytes if they change only a header', async () => {
    const { client } = await setUp([
      onResponse((response) => response.clone({ headers: response.headers.set('a', 'b') })),
    ]);
    const response = await client.get('/bytes').execute();
    expect([[...response.bytes()], response.headers.get('a')]).toEqual([[0, 255, 128], 'b']);
  });

  test('that is streamed still streams, and closes when its reader leaves', async () => {
    const { client, server } = await setUp([marking('a')], {}, (_, response) => response.write('first\n'));
    expect(await firstValueFrom(client.get('/').pipe(lines()))).toBe('first');
    await until(() => server.openConnections === 0);
  });

  test('may be made up, any number of times in a row', async () => {
    const { client, server } = await setUp([() => of(new HttpResponse({ body: { id: 1 } }))]);
    const all = range(0, 2000).pipe(
      concatMap(() => client.get('/').pipe(json())),
      toArray(),
    );
    expect(await firstValueFrom(all)).toEqual(Array(2000).fill({ id: 1 }));
    expect(server.requests).toEqual([]);
  });
});

describe('a failure', () => {
  test("is an HttpErrorResponse to them, and the call's own error to the caller", async () => {
    const seen: unknown[] = [];
    const { client } = await setUp([
      (request, next) => next(request).pipe(tap({ error: (error) => seen.push(error) })),
    ]);

    expect(await failureOf(client.get('/missing'))).toBeInstanceOf(StatusError);
    expect(await failureOf(client.get(`http://127.0.0.1:${await closedPort()}`))).toMatchObject({
      code: 'ECONNREFUSED',
    });
    expect((await client.get('/missing', { acceptStatus: () => true }).execute()).status).toBe(404);

    expect(seen[0]).toBeInstanceOf(HttpErrorResponse);
    expect(seen).toMatchObject([{ status: 404, error: { message: 'no such thing' } }, { status: 0 }]);
  });

  test('that they make up, replace or swallow reaches the caller', async () => {
    const outcomeOf = async (interceptor: HttpInterceptorFn) => failureOf((await setUp([interceptor])).client.get('/'));
    const own = new Error('own');

    const refused = await outcomeOf(() => throwError(() => new HttpErrorResponse({ status: 403, error: { a: 1 } })));
    expect((refused as StatusError).response.json()).toEqual({ a: 1 });
    expect(await outcomeOf(() => throwError(() => new HttpErrorResponse({})))).toMatchObject({ kind: 'network' });
    expect(await outcomeOf(() => throwError(() => own))).toBe(own);
    expect((await outcomeOf(() => EMPTY)).message).toMatch('angularInterceptors completed without a response');
  });

  test("names an HttpHandler that is not Angular's", async () => {
    const own = { provide: HttpHandler, useValue: { handle: () => EMPTY } };
    const { injector } = await startApp([own, provideRxcallClient({ angularInterceptors: true })]);
    expect(() => injector.get(Client)).toThrow("the app's HttpHandler is not one that it knows");
  });
});

describe('the transfer cache', () => {
  /** Makes a call in one render, and again in an app at another origin that starts from that render's state. */
  async function twice(handler: RequestHandler, options: () => AngularClientOptions, call: (client: Client) => Call) {
    const start = async () => {
      const server = await serve(handler);
      const provider = provideRxcallClient(() => ({ angularInterceptors: true, ...options() }));
      const { injector } = await startApp([], server.url);
      // Outside the root injector, it does not stop once the application is stable.
      const cache = withTransferCache({});
      const route = createEnvironmentInjector([cache, provideHttpClient(), provideRxcall(), provider], injector);
      return { server, route, client: route.get(Client), state: injector.get(TransferState) };
    };
    const [first, second] = [await start(), await start()];
    await call(first.client).execute();
    const page = first.state.toJson();
    for (const [key, entry] of Object.entries(JSON.parse(page))) second.state.set(key as never, entry as never);
    return { ...second, page, response: await call(second.client).execute() };
  }

  test.each([
    ['JSON with a long integer', 'application/json', Buffer.from('\uFEFF{"id":9007199254740993}')],
    ['text in another charset', 'text/plain; charset=gbk', Buffer.from([0xd6, 0xd0])],
    ['an image', 'image/png', Buffer.from([0, 255, 128])],
  ])('carries %s byte for byte, with its type and links', async (_, type, body) => {
    const headers = { 'content-type': type, link: '</2>; rel="next"' };
    const { response, server } = await twice(
      (_, response) => response.writeHead(200, headers).end(body),
      () => ({ baseUrl: '/api' }),
      (client) => client.get('a'),
    );
    expect(server.requests).toEqual([]);
    expect([Buffer.from(response.bytes()), response.headers.toJSON(), response.source]).toEqual([
      body,
      headers,
      'cache',
    ]);
  });

  test("keeps HttpClient's entry for the same URL apart", async () => {
    const { route } = await twice(
      answer,
      () => ({}),
      (client) => client.get('/json'),
    );
    expect(await firstValueFrom(route.get(HttpClient).get('/json'))).toEqual({ name: 'Zoë' });
  });

  test.each<[string, () => AngularClientOptions]>([
    ['auth', () => ({ auth: bearerAuth({ token: 'a' }) })],
    ['headers', () => ({ headers: { authorization: 'a' } })],
    [
      'a network interceptor',
      () => ({ networkInterceptors: [(request, next) => next(request.with({ headers: { authorization: 'a' } }))] }),
    ],
    ['a cookie jar', () => ({ cookies: cookieJar() })],
  ])('leaves out what was asked for with the credentials of %s', async (_, options) => {
    const signIn: RequestHandler = (_, response, { url }) =>
      url === '/' ? response.writeHead(302, { location: '/me', 'set-cookie': 'a=1' }).end() : response.end('private');
    const { page, response } = await twice(signIn, options, (client) => client.get('/'));
    expect([page, response.text()]).toEqual(['{}', 'private']);
  });
});
