import { bearerAuth, Dispatcher, text, Client, type Authenticator } from 'rxcall';
import type { MockExchange } from 'rxcall/testing';
import { memoryCache } from 'rxcall/node';
import { map, NEVER, startWith, timer } from 'rxjs';
import { answering, mocked, watch } from '../../testing/support.js';

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

const fetchToken = (client: Client) => client.post('token').pipe(text());

/** Hands out the token `new` after 10 ms, and accepts no other. */
function api(exchange: MockExchange): void {
  const { url, headers } = exchange.request;
  if (url.endsWith('/token')) setTimeout(() => exchange.respond({ body: 'new' }), 10);
  else exchange.respond(headers.get('authorization') === 'Bearer new' ? { body: 'welcome' } : { status: 401 });
}

test('a token function that calls through the same dispatcher does not deadlock it', async () => {
  const { client } = mocked({ dispatcher: new Dispatcher({ maxConcurrent: 1 }) }, { onRequest: api });
  const authorized = client.extend({ auth: bearerAuth({ token: () => fetchToken(client) }) });

  const calls = ['a', 'b', 'c'].map((path) => watch(authorized.get(path).pipe(text())));
  await jest.advanceTimersByTimeAsync(3000);

  expect(calls.map(({ values }) => values)).toEqual([['welcome'], ['welcome'], ['welcome']]);
});

test('a slow token that was refused while its call waited again is not sent', async () => {
  const auth = bearerAuth({ token: () => timer(600).pipe(map(() => 'old')), refresh: fetchToken });
  const onRequest = (exchange: MockExchange) => setTimeout(api, 2000, exchange);
  const { client, transport } = mocked({ auth, dispatcher: new Dispatcher({ maxConcurrent: 1 }) }, { onRequest });
  client.dispatcher.pause();
  const calls = ['a', 'b', 'c'].map((path) => watch(client.get(path).pipe(text())));

  await jest.advanceTimersByTimeAsync(600);
  client.dispatcher.resume();
  await jest.advanceTimersByTimeAsync(30_000);

  expect(calls.flatMap(({ values }) => values)).toHaveLength(3);
  expect(transport.match(({ headers }) => headers.get('authorization') === 'Bearer old')).toHaveLength(1);
});

test('a revalidation that outlives its call still gets its token', async () => {
  const headers = { 'cache-control': 'max-age=0, stale-while-revalidate=60' };
  const dispatcher = new Dispatcher({ limiter: { acquire: () => NEVER.pipe(startWith('permit')) } });
  const auth = bearerAuth({ token: async () => 't' });
  const { client } = answering(
    [
      { headers, body: '1' },
      { headers, body: '2' },
    ],
    { auth, dispatcher, cache: memoryCache() },
  );

  const seen = [];
  for (let count = 0; count < 3; count++) {
    seen.push(watch(client.get('a').pipe(text())).values);
    await jest.advanceTimersByTimeAsync(1000);
  }

  expect(seen).toEqual([['1'], ['1'], ['2']]);
});

test('a request that waited is signed afresh, not twice', async () => {
  let count = 0;
  const auth: Authenticator = {
    authorize: (request) =>
      request.with({ url: `${request.url}&sig=${++count}`, headers: request.headers.append('x-sig', count) }),
    authenticate: () => undefined,
  };
  const { client, transport } = answering({}, { auth });
  client.dispatcher.pause();
  watch(client.get('a?b'));

  client.dispatcher.resume();
  await jest.advanceTimersByTimeAsync(1);

  const { url, headers } = transport.expectOne().request;
  expect([url, headers.get('x-sig'), headers.has('accept-encoding')]).toEqual([
    'https://api.test/a?b&sig=2',
    '2',
    true,
  ]);
});

test('a full queue does not refuse the refresh', async () => {
  const dispatcher = new Dispatcher({ maxConcurrent: 1, maxQueued: 0 });
  const { client, transport } = mocked({ dispatcher, auth: bearerAuth({ token: 'old', refresh: fetchToken }) });
  const call = watch(client.get('a'));

  // Until its body has come, the 401 holds the one slot.
  transport.expectOne().writeHead({ status: 401 });
  await jest.advanceTimersByTimeAsync(600);

  expect([call.error, transport.expectOne().request.url]).toEqual([undefined, 'https://api.test/token']);
  await client.close();
});

describe('a refresh that an extended client began', () => {
  function family() {
    const auth = bearerAuth({ token: 'old', refresh: fetchToken });
    const { client, transport } = mocked({ auth }, { onRequest: api });
    return { client, transport, child: client.extend({ baseUrl: 'https://uploads.test' }) };
  }

  test("goes to the baseUrl of the client that was given the auth, also after that one's close", async () => {
    const { client, transport, child } = family();
    await client.close();

    const call = watch(child.get('a').pipe(text()));
    await jest.advanceTimersByTimeAsync(20);

    expect([call.values, transport.expectOne(/token/).request.url]).toEqual([['welcome'], 'https://api.test/token']);
  });

  test('serves the others after its cancelAll', async () => {
    const { client, child } = family();
    watch(child.get('a'));
    const other = watch(client.get('b').pipe(text()));

    child.cancelAll();
    await jest.advanceTimersByTimeAsync(20);

    expect(other.values).toEqual(['welcome']);
  });

  test('runs on when it closes, and serves the others', async () => {
    const { client, transport, child } = family();
    watch(child.get('a'));
    const other = watch(client.get('b').pipe(text()));

    await child.close();
    await jest.advanceTimersByTimeAsync(20);

    expect([other.values, transport.expectOne(/token/).cancelled]).toEqual([['welcome'], false]);
  });

  test('ends when the last client that shares it closes', async () => {
    const { client, transport, child } = family();
    watch(child.get('a'));
    const refresh = transport.expectOne(/token/);

    await child.close();
    expect(refresh.cancelled).toBe(false);

    await client.close();
    expect(refresh.cancelled).toBe(true);
  });

  test("has that client's other options, but not its headers", async () => {
    const { transport, child } = family();

    watch(child.extend({ proxy: 'http://proxy.test', headers: { 'x-key': 'for uploads' } }).get('a'));
    await jest.advanceTimersByTimeAsync(20);

    const { options, headers } = transport.expectOne(/token/).request;
    expect([options.proxy, headers.has('x-key')]).toEqual(['http://proxy.test', false]);
  });

  test('goes to its own baseUrl if the other has none', async () => {
    const { transport } = family();
    const parent = new Client({ transport, auth: bearerAuth({ token: 'old', refresh: fetchToken }) });

    watch(parent.extend({ baseUrl: 'https://child.test' }).get('a'));
    await jest.advanceTimersByTimeAsync(20);

    expect(transport.expectOne(/token/).request.url).toBe('https://child.test/token');
  });
});

test('a 401 from the origin that a browser was redirected to is not answered', () => {
  const refresh = jest.fn();
  const { client } = mocked({
    auth: bearerAuth({ token: 'old', refresh }),
    transport: {
      handles: ['redirects'],
      send(exchange) {
        exchange.head({ status: 401, statusText: '', headers: exchange.headers, url: 'https://other.test/' });
        exchange.end();
        return { abort() {} };
      },
    },
  });

  expect([watch(client.post('a')).error?.kind, refresh.mock.calls]).toEqual(['status', []]);
});
