import { bearerAuth, Client, Dispatcher, text, type Authenticator, type ClientOptions } from 'rxcall';
import { cookieJar } from 'rxcall/node';
import type { MockExchange } from 'rxcall/testing';
import { concatMap, NEVER, timer } from 'rxjs';
import { serve, until } from '../../support/index.js';
import { BASE_URL, mocked, watch } from '../../testing/support.js';

const fetchToken = (client: Client) => client.post('token').pipe(text());

/** Hands out the token `new` after `delay`, and accepts no other. */
function site(options: ClientOptions, delay = 10) {
  const sent: string[] = [];
  const onRequest = (exchange: MockExchange) => {
    const { url, headers } = exchange.request;
    sent.push(`${new URL(url).pathname} ${headers.get('authorization') ?? ''}`.trim());
    if (url.endsWith('/token')) setTimeout(() => exchange.respond({ body: 'new' }), delay);
    else exchange.respond(headers.get('authorization') === 'Bearer new' ? { body: 'welcome' } : { status: 401 });
  };
  return { sent, ...mocked(options, { onRequest }) };
}

describe('in fake time', () => {
  beforeEach(() => jest.useFakeTimers());
  afterEach(() => jest.useRealTimers());

  describe('a refresh runs on', () => {
    test.each([100, { attempt: 100 }, { read: 100 }])("past the client's timeout %j", async (timeout) => {
      const { client, sent } = site({ timeout, auth: bearerAuth({ token: 'old', refresh: fetchToken }) }, 5000);
      watch(client.get('a'));

      await jest.advanceTimersByTimeAsync(5000);

      expect(watch(client.get('b').pipe(text())).values).toEqual(['welcome']);
      expect(sent.filter((line) => line === '/token')).toHaveLength(1);
    });

    test('for a client that was made on its own, and can make further calls after the close', async () => {
      const refresh = (client: Client) => fetchToken(client).pipe(concatMap(() => fetchToken(client)));
      const auth = bearerAuth({ token: 'old', refresh });
      const { client, transport } = site({ auth });
      const other = new Client({ baseUrl: BASE_URL, transport, auth });
      watch(client.get('a'));
      const call = watch(other.get('b').pipe(text()));

      await client.close();
      await jest.advanceTimersByTimeAsync(30);

      expect(call.values).toEqual(['welcome']);
    });

    test("when the auth is the requests' own", async () => {
      const auth = bearerAuth({ token: 'old', refresh: fetchToken });
      const { client } = site({});
      const child = client.extend({});
      watch(child.get('a', { auth }));
      const call = watch(client.get('b', { auth }).pipe(text()));

      await child.close();
      await jest.advanceTimersByTimeAsync(20);

      expect(call.values).toEqual(['welcome']);
    });
  });

  describe('refreshTimeout', () => {
    function refused(refresh: (client: Client, outer: Client) => ReturnType<typeof fetchToken>, options = {}) {
      const auth = bearerAuth({ token: 'old', refresh: (lent) => refresh(lent, client), refreshTimeout: 1000 });
      const { client, transport } = mocked({ auth, ...options });
      const call = watch(client.get('a').pipe(text()));
      return { client, transport, call, first: transport.expectOne() };
    }

    test.each([
      ['the client that it is given', fetchToken],
      ['another', (_: Client, outer: Client) => outer.post('token', { auth: false }).pipe(text())],
    ])('leaves out a pause, for a refresh through %s', async (_, refresh) => {
      const { client, transport, call, first } = refused(refresh);
      client.dispatcher.pause();
      first.respond({ status: 401 });

      await jest.advanceTimersByTimeAsync(60_000);
      client.dispatcher.resume();
      await jest.advanceTimersByTimeAsync(999);
      transport.expectOne('/token').respond({ body: 'new' });
      transport.expectOne('/a').respond({ body: 'welcome' });

      expect(call.values).toEqual(['welcome']);
    });

    test('leaves out a wait for the rate, and counts the time on either side of it', async () => {
      const dispatcher = new Dispatcher({ rate: { calls: 1, perMs: 5000 } });
      const { call, first } = refused((client) => timer(400).pipe(concatMap(() => fetchToken(client))), { dispatcher });
      first.respond({ status: 401 });

      await jest.advanceTimersByTimeAsync(5599);
      expect(call.error).toBeUndefined();

      await jest.advanceTimersByTimeAsync(1);
      expect(call.error).toMatchObject({ kind: 'timeout', message: expect.stringContaining('refreshTimeout') });
    });

    test('ends a refresh that was sent before a pause, and hangs', async () => {
      const { client, call, first } = refused(fetchToken);
      first.respond({ status: 401 });
      client.dispatcher.pause();

      await jest.advanceTimersByTimeAsync(1000);

      expect(call.error?.kind).toBe('timeout');
    });
  });

  describe('the replay after a 401, if it waits in the queue,', () => {
    async function replayed(auth: Authenticator, change: () => void) {
      const { client, transport } = mocked({ auth });
      const call = watch(client.get('a'));
      const first = transport.expectOne();
      client.dispatcher.pause();
      first.respond({ status: 401 });
      await jest.advanceTimersByTimeAsync(1);
      change();
      client.dispatcher.resume();
      await jest.advanceTimersByTimeAsync(1);
      return { call, transport, replay: transport.expectOne() };
    }

    test('has the current token, and is still the only replay', async () => {
      let token = 'first';
      const auth = bearerAuth({ token: () => token, refresh: async () => (token = 'second') });

      const { call, replay } = await replayed(auth, () => (token = 'third'));
      replay.respond({ status: 401 });

      expect([replay.request.headers.get('authorization'), call.error?.kind]).toEqual(['Bearer third', 'status']);
    });

    test.each([
      ['Bearer answer', 'Bearer later', 'Bearer later'],
      ['Bearer answer', 'Bearer first', 'Bearer answer'],
      ['Signed answer', 'Signed later', 'Signed answer'],
    ])("of one's own authenticator, %j when authorize has %j, is sent as %j", async (answer, later, expected) => {
      let known = 'Bearer first';
      const auth: Authenticator = {
        authorize: (request) => request.with({ headers: { authorization: known } }),
        authenticate: ({ request }) => request.with({ headers: { authorization: answer, 'x-code': '7' } }),
      };

      const { headers } = (await replayed(auth, () => (known = later))).replay.request;

      expect([headers.get('authorization'), headers.get('x-code')]).toEqual([expected, '7']);
    });
  });

  test('starts that are given up for a refresh do not count toward the rate', async () => {
    const dispatcher = new Dispatcher({ maxConcurrent: 2, rate: { calls: 13, perMs: 60_000 } });
    const { client, sent } = site({ dispatcher, auth: bearerAuth({ token: 'old', refresh: fetchToken }) });
    dispatcher.pause();
    const calls = Array.from({ length: 11 }, (_, index) => watch(client.get(`${index}`).pipe(text())));

    dispatcher.resume();
    await jest.advanceTimersByTimeAsync(100);

    expect(calls.flatMap(({ values }) => values)).toHaveLength(11);
    expect(sent).toHaveLength(13);
    expect(watch(client.get('over', { timeout: 1 })).values).toMatchObject([{ type: 'queued' }]);
    await jest.advanceTimersByTimeAsync(1);
  });

  test('a queued call does not ask the limiter for a start that it would give up', async () => {
    const acquire = jest.fn(() => timer(0).pipe(concatMap(() => [1])));
    const dispatcher = new Dispatcher({ maxConcurrent: 1, limiter: { acquire } });
    const { client, sent } = site({ dispatcher, auth: bearerAuth({ token: 'old', refresh: fetchToken }) });
    const calls = Array.from({ length: 5 }, (_, index) => watch(client.get(`${index}`).pipe(text())));

    await jest.advanceTimersByTimeAsync(100);

    expect(calls.flatMap(({ values }) => values)).toHaveLength(5);
    expect(acquire).toHaveBeenCalledTimes(sent.length);
  });

  test('a call that is cancelled while it waits for its token frees its slot and its share of the rate', async () => {
    let asked = 0;
    const dispatcher = new Dispatcher({ maxConcurrent: 1, rate: { calls: 1, perMs: 60_000 } });
    const { client } = site({ dispatcher, auth: bearerAuth({ token: () => (++asked === 2 ? NEVER : 'new') }) });
    dispatcher.pause();
    const stuck = watch(client.get('a'));
    dispatcher.resume();
    await jest.advanceTimersByTimeAsync(1);

    stuck.subscription.unsubscribe();

    expect(watch(client.get('b').pipe(text())).values).toEqual(['welcome']);
  });
});

test('a refresh outlives the connections of the client that began it, and keeps its cookies', async () => {
  let answer: (() => void) | undefined;
  const server = await serve(({ url, headers }, response) => {
    if (url === '/token') answer = () => response.setHeader('set-cookie', 'next=1').end('new');
    else response.writeHead(headers.authorization === 'Bearer new' ? 200 : 401).end(headers.cookie);
  });
  const auth = bearerAuth({ token: 'old', refresh: fetchToken });
  const client = new Client({ baseUrl: server.url, auth, cookies: cookieJar() });
  const child = client.extend({ keepAlive: { maxIdle: 1 } });
  watch(child.get('a'));
  await until(() => answer);

  await child.close();
  answer?.();

  expect((await client.get('b').execute()).text()).toBe('next=1');
  await client.close();
});
