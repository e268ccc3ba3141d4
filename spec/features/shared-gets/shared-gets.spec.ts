import { AsyncLocalStorage } from 'node:async_hooks';
import { buffer } from 'node:stream/consumers';
import {
  bearerAuth,
  CallTimeoutError,
  Dispatcher,
  response,
  sharedGets,
  type CallInit,
  type CallResponse,
  type ClientOptions,
  type Interceptor,
} from 'rxcall';
import { cookieJar } from 'rxcall/node';
import { MockTransport } from 'rxcall/testing';
import { NEVER } from 'rxjs';
import { marbles, mocked, outline, scriptedClient, typesOf, watch } from '../../testing/support.js';
import { at } from '../hard-times/support.js';

const sharing = (options?: ClientOptions) => ({ features: [sharedGets()], ...options });
const read = (answer: CallResponse | undefined) => buffer(answer!.stream() as never).then(String);

test('a GET joins one that is in flight, and one after the answer starts afresh', () => {
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const feature = sharedGets();
    const script = cold('----r');
    const call = outline(scriptedClient([script], { features: [feature] }).get('a'));

    expectObservable(call, '^').toBe('s---(r|)');
    expectObservable(call, '--^').toBe('--s-(r|)');
    expectObservable(call, '-----^').toBe('-----s---(r|)');
    expectSubscriptions(script.subscriptions).toBe(['^---!', '-----^---!']);
    expectObservable(feature.state$).toBe('--a', { a: { origin: 'https://api.test', joined: 1 } });
  }, 9);
});

test.each([
  ['before the head', '9ms r'],
  ['during the body', '--hd-----e'],
])('the exchange outlives the first subscriber, and stops with the last, %s', (_, diagram) => {
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const script = cold(diagram);
    const call = outline(scriptedClient([script], sharing()).get('a'));

    expectObservable(call, '^---!').toBe('s');
    expectObservable(call, '-^----!').toBe('-s');
    expectSubscriptions(script.subscriptions).toBe('^-----!');
  });
});

test('each call has its own total timeout and signal', () => {
  marbles(({ cold, expectObservable }) => {
    const client = scriptedClient([cold('-----r'), NEVER], sharing());
    const controller = new AbortController();
    at(3, () => controller.abort());

    expectObservable(outline(client.get('a', { timeout: 2 }))).toBe('s-#', undefined, 'total');
    expectObservable(outline(client.get('a', { signal: controller.signal }))).toBe('s--#', undefined, 'cancelled');
    expectObservable(outline(client.get('a'))).toBe('s----(r|)');
  });
});

test.each([{}, { auth: bearerAuth({ token: 't' }) }])('calls that are queued share one place and slot', (options) => {
  const { client, transport } = mocked(sharing({ ...options, dispatcher: new Dispatcher({ maxConcurrent: 1 }) }));
  const states = watch(client.dispatcher.state$);
  marbles(() => {
    watch(client.get('other'));
    const calls = [1, 2, 3].map(() => watch(client.get('a')));
    expect(states.values.at(-1)).toEqual({ running: 1, queued: 1 });
    transport.expectOne('/other').respond();
    at(1, () => transport.expectOne('/a').respond());
    at(2, () =>
      calls.forEach((call) => expect(typesOf(call).join(' ')).toMatch(/^(queued )+start headers .*response$/)),
    );
  });

  expect(states.values.at(-1)).toEqual({ running: 0, queued: 0 });
});

test('100 calls get one exchange, and each its own events, request, verdict and async context', () => {
  const storage = new AsyncLocalStorage<number>();
  const { client, transport } = mocked(sharing());
  const seen: unknown[] = [];
  for (let tag = 0; tag < 100; tag++) {
    const call = client.get('a', { tag, acceptStatus: () => tag > 0 }).pipe(response());
    storage.run(tag, () =>
      call.subscribe({
        next: (answer) => seen.push([answer.request.tag, storage.getStore(), answer.text()]),
        error: ({ kind }) => seen.push(kind),
      }),
    );
  }

  transport.expectOne().respond({ body: 'shared' });

  expect(seen).toEqual(Array.from({ length: 100 }, (_, tag) => (tag ? [tag, tag, 'shared'] : 'status')));
});

test.each(['-', '-h'])('a failure reaches each as an error of its own request (%s)', (diagram) => {
  let errors: unknown[] = [];
  marbles(({ cold }) => {
    const client = scriptedClient([cold(diagram)], sharing({ timeout: { attempt: 5 } }));
    const calls = [1, 2].map((tag) => watch(client.get('a', { tag })));
    at(9, () => (errors = calls.map(({ error }) => error)));
  });

  expect(errors[1]).toBeInstanceOf(CallTimeoutError);
  expect(errors).toMatchObject(
    [1, 2].map((tag) => ({ phase: 'attempt', message: expect.stringContaining('timed out'), request: { tag } })),
  );
});

describe('what is never shared', () => {
  const twins = () => ({ auth: bearerAuth({ token: 'same' }) });

  test.each<[string, CallInit, CallInit]>([
    ['queries', { query: { a: 1 } }, {}],
    ['Authorization', { headers: { authorization: 'a' } }, { headers: { authorization: 'b' } }],
    ['Cookie', { headers: { cookie: 'a=1' } }, {}],
    ['any other header', { headers: { 'x-tenant': 'a' } }, { headers: { 'x-tenant': 'b' } }],
    ['authenticators', twins(), twins()],
    ['proxies', { proxy: 'http://a:1@proxy.test' }, { proxy: 'http://b:2@proxy.test' }],
    ['contexts', { context: { user: 'a' } }, { context: { user: 'b' } }],
    [
      "a browser's credentials",
      { fetchOptions: { credentials: 'include' } },
      { fetchOptions: { credentials: 'omit' } },
    ],
    ['a wish for a fresh answer', { cacheMode: 'no-store' }, { cacheMode: 'no-store' }],
    [
      'the same wish in a header',
      { headers: { 'cache-control': 'no-cache' } },
      { headers: { 'cache-control': 'no-cache' } },
    ],
  ])('calls kept apart by %s', (_, first, second) => {
    const { client, transport } = mocked(sharing({ timeout: false }));
    for (const init of [first, second]) watch(client.get('a', init));

    expect(transport.match()).toHaveLength(2);
  });

  test.each<[string, () => ClientOptions, number]>([
    ['nothing', () => ({ retry: 2 }), 1],
    ['authenticators', twins, 2],
    ['cookie jars', () => ({ cookies: cookieJar() }), 2],
    ['network interceptors', () => ({ networkInterceptors: [(request, next) => next(request)] }), 2],
  ])('extended clients kept apart by %s', (_, options, exchanges) => {
    const { client, transport } = mocked(sharing({ timeout: false }));
    for (const each of [client.extend(options()), client.extend(options())]) watch(each.get('a'));

    expect(transport.match()).toHaveLength(exchanges);
  });

  test('clients with transports of their own', () => {
    const { client } = mocked(sharing({ timeout: false }));
    const transport = new MockTransport();
    for (const each of [client, client.extend({ transport })]) watch(each.get('a'));

    transport.expectOne();
  });

  const user = new AsyncLocalStorage<string>();
  const naming: Interceptor = (request, next) => next(request.with({ headers: { 'x-user': user.getStore() } }));

  test.each<[string, ClientOptions]>([
    [
      'one authenticator',
      {
        auth: {
          authenticate: () => undefined,
          authorize: (request) => request.with({ headers: { 'x-user': user.getStore() } }),
        },
      },
    ],
    ['a network interceptor', { networkInterceptors: [naming] }],
  ])('users that %s tells apart by their async context, in a queue or not', (_, options) => {
    for (const isQueued of [false, true]) {
      const { client } = mocked(sharing(options), {
        onRequest: (exchange) => at(1, () => exchange.respond({ body: exchange.request.headers.get('x-user') })),
      });
      let calls!: ReturnType<typeof watch<CallResponse>>[];
      marbles(() => {
        if (isQueued) client.dispatcher.pause();
        calls = ['ann', 'bob'].map((name) => user.run(name, () => watch(client.get('a').pipe(response()))));
        client.dispatcher.resume();
      });

      expect(calls.map(({ values }) => values[0]?.text())).toEqual(['ann', 'bob']);
    }
  });

  test('a session that an answer opens for an anonymous caller', () => {
    const { client, transport } = mocked(sharing());
    const calls = [1, 2].map(() => watch(client.get('a').pipe(response())));

    for (const id of [1, 2]) transport.expectOne().respond({ headers: { 'set-cookie': `session=${id}` } });

    expect(calls.map(({ values }) => values[0]?.headers.get('set-cookie'))).toEqual(['session=1', 'session=2']);
  });
});

test('a GET does not join one that began before a write to its URL began, or ended', () => {
  const { client, transport } = mocked(sharing({ timeout: false }));
  const isSent = (url: string) => (watch(client.get(url)), transport.match(`GET /${url}`).length === 1);
  ['users?page=1', 'users/7', 'other'].forEach(isSent);

  watch(client.extend({ headers: { authorization: 'admin' } }).post('users'));
  expect(['users?page=1', 'users?page=1', 'users/7', 'other'].map(isSent)).toEqual([true, false, false, false]);
  transport.expectOne('POST /users').respond({ status: 201, headers: { location: '/users/7' } });
  expect(['users?page=1', 'users/7', 'other'].map(isSent)).toEqual([true, true, false]);
});

describe('streamed', () => {
  function streams(options?: ClientOptions) {
    const { client, transport } = mocked(sharing(options));
    const calls = [1, 2].map(() => watch(client.get('a', { stream: true }).pipe(response())));
    const exchange = transport.expectOne();
    exchange.writeHead();
    return { exchange, answers: calls.map(({ values }) => values[0]!) };
  }
  const LARGE = 'x'.repeat(300_000);

  test('the body waits for a reader, then flows for the fastest, so that they can be read in turn', async () => {
    const { exchange, answers } = streams();
    exchange.write(LARGE);
    expect(exchange.paused).toBe(false);
    exchange.write(LARGE);
    expect(exchange.paused).toBe(true);
    exchange.end();

    for (const answer of answers) expect(await read(answer)).toHaveLength(600_000);
  });

  test('each reader owns its chunks, and the last to close stops the exchange', async () => {
    const { exchange, answers } = streams();
    exchange.write('ab');
    const [first, second] = answers.map((answer) => answer.stream().getReader());

    (await first!.read()).value!.fill(0);
    await first!.cancel();
    expect(String(Buffer.from((await second!.read()).value!))).toBe('ab');
    expect(exchange.cancelled).toBe(false);
    await second!.cancel();
    expect(exchange.cancelled).toBe(true);
  });

  test('one that falls more than maxResponseBytes behind fails, and the other goes on', async () => {
    const { exchange, answers } = streams({ maxResponseBytes: 500_000 });
    const fast = read(answers[0]);
    for (let count = 0; count < 4; count++) {
      exchange.write(LARGE);
      await new Promise(setImmediate);
    }
    exchange.end();

    expect(await fast).toHaveLength(1_200_000);
    await expect(read(answers[1])).rejects.toMatchObject({ kind: 'limit' });
  });
});
