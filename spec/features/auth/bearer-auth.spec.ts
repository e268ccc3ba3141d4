import { AsyncLocalStorage } from 'node:async_hooks';
import { bearerAuth, CallError, Client, Dispatcher, StatusError, text, type BearerAuthOptions } from 'rxcall';
import { EMPTY, NEVER, of, Subject, throwError } from 'rxjs';
import { failureOf, record, serve, until } from '../../support/index.js';

/** Accepts `Bearer new` alone, and hands that token out at /token. */
async function api(hold: (url: string) => unknown = () => {}) {
  const server = await serve(async (request, response) => {
    await hold(request.url!);
    if (request.url === '/token') return response.end('new');
    if (request.headers.authorization === 'Bearer new') return response.end('welcome');
    response.writeHead(401, { 'www-authenticate': 'Bearer error="invalid_token"' }).end('expired');
  });
  const sent = (url: string) =>
    server.requests.filter((request) => request.url === url).map(({ headers }) => headers.authorization);
  return Object.assign(server, { sent });
}

function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}

const fetchToken = (client: Client) => client.post('token').pipe(text());
const times = <T>(count: number, make: (index: number) => T) =>
  Array.from({ length: count }, (_, index) => make(index));
const slowly = (value: string) => new Promise<string>((resolve) => setTimeout(resolve, 2, value));

const OLD_TOKENS: [string, BearerAuthOptions['token']][] = [
  ['a string', 'old'],
  ['a function', () => 'old'],
  ['an async function', () => slowly('old')],
];

describe('the token', () => {
  test.each<[string, BearerAuthOptions['token']]>([
    ['a string', 'new'],
    ['a function', () => 'new'],
    ['a promise', async () => 'new'],
    ['an Observable', () => of('new', 'later')],
  ])('may come from %s', async (_, token) => {
    const server = await api();
    await new Client({ auth: bearerAuth({ token }) }).get(server.url).execute();
    expect(server.sent('/')).toEqual(['Bearer new']);
  });

  test('is fetched by the first 401 if there is none', async () => {
    const server = await api();
    await new Client({ baseUrl: server.url, auth: bearerAuth({ refresh: fetchToken }) }).get('a').execute();
    expect(server.sent('/a')).toEqual([undefined, 'Bearer new']);
  });

  test('is not sent twice when nothing can replace it', async () => {
    const server = await api();
    const call = new Client({ auth: bearerAuth({ token: 'old' }) }).get(server.url);
    const { response } = await failureOf<StatusError>(call);
    expect([response.status, response.text(), server.sent('/')]).toEqual([401, 'expired', ['Bearer old']]);
  });

  test('that changed while the request was out is tried without a refresh', async () => {
    let token = 'old';
    const server = await api(() => (token = 'new'));
    const refresh = jest.fn(fetchToken);
    await new Client({ auth: bearerAuth({ token: () => token, refresh }) }).get(server.url).execute();
    expect(server.sent('/')).toEqual(['Bearer old', 'Bearer new']);
    expect(refresh).not.toHaveBeenCalled();
  });

  test('that was refreshed is forgotten once the token function gives another, or none', async () => {
    let token: string | undefined = 'old';
    const server = await api();
    const auth = bearerAuth({ token: () => token, refresh: fetchToken });
    const client = new Client({ baseUrl: server.url, auth });
    await client.get('a').execute();
    await client.get('a').execute();
    token = undefined;
    await client.get('token').execute();
    expect(server.sent('/a')).toEqual(['Bearer old', 'Bearer new', 'Bearer new']);
    expect(server.sent('/token')).toEqual([undefined, undefined]);
  });

  test("that was refreshed for one user never stands in for another's", async () => {
    const users = new AsyncLocalStorage<string>();
    const [lookedUp, refreshed] = [gate(), gate()];
    const token = async () => (users.getStore() === 'second' ? lookedUp.opened.then(() => 'other') : 'old');
    const refresh = jest.fn(() => refreshed.opened.then(() => 'new'));
    const server = await serve((request, response) => response.writeHead(request.url === '/a' ? 401 : 200).end());
    const client = new Client({ baseUrl: server.url, auth: bearerAuth({ token, refresh }) });

    const second = users.run('second', () => client.get('b').execute());
    const first = client.get('a').subscribe();
    await until(() => refresh.mock.calls.length === 1);
    first.unsubscribe();
    lookedUp.open();
    await second;
    refreshed.open();
    const { request } = await users.run('second', () => client.get('b').execute());
    expect(request.headers.get('authorization')).toBe('Bearer other');
  });
});

describe.each(OLD_TOKENS)('with an expired token from %s', (_, token) => {
  test('20 calls that get 401 at once share one refresh, and are replayed once each', async () => {
    const server = await api((url) => url === '/a' && until(() => server.requests.length >= 20));
    const dispatcher = new Dispatcher({ maxPerHost: 20 });
    const client = new Client({ baseUrl: server.url, dispatcher, auth: bearerAuth({ token, refresh: fetchToken }) });
    const responses = await Promise.all(times(20, () => client.get('a').execute()));
    expect(responses.map((response) => response.text())).toEqual(times(20, () => 'welcome'));
    expect(server.sent('/token')).toEqual([undefined]);
    expect(server.sent('/a')).toEqual([...times(20, () => 'Bearer old'), ...times(20, () => 'Bearer new')]);
  });

  test('a late 401 for the old token starts no second refresh', async () => {
    const late = gate();
    const server = await api((url) => url === '/late' && late.opened);
    const client = new Client({ baseUrl: server.url, auth: bearerAuth({ token, refresh: fetchToken }) });
    const lateCall = client.get('late').execute();
    await until(() => server.requests.length === 1);
    await client.get('early').execute();
    late.open();
    await lateCall;
    expect(server.sent('/late')).toEqual(['Bearer old', 'Bearer new']);
    expect(server.sent('/token')).toHaveLength(1);
  });

  test('100 uploads that wait in the queue during the refresh are each sent once, with the new token', async () => {
    const queued = gate();
    const server = await api(() => queued.opened);
    const dispatcher = new Dispatcher({ maxConcurrent: 1 });
    const client = new Client({ baseUrl: server.url, dispatcher, auth: bearerAuth({ token, refresh: fetchToken }) });
    let waiting = 0;
    dispatcher.state$.subscribe((state) => (waiting = state.queued));
    async function* oneShot(index: number) {
      yield `file ${index}`;
    }

    const first = client.get('first').execute();
    await until(() => server.requests.length === 1);
    const uploads = times(100, (index) => client.post('upload', { body: oneShot(index) }).execute());
    await until(() => waiting === 100);
    queued.open();
    await Promise.all([first, ...uploads]);

    expect(server.sent('/token')).toHaveLength(1);
    expect(server.sent('/upload')).toEqual(times(100, () => 'Bearer new'));
    const bodies = server.requests.filter(({ url }) => url === '/upload').map(({ body }) => String(body));
    expect(bodies.sort()).toEqual(times(100, (index) => `file ${index}`).sort());
  });
});

describe('the refresh', () => {
  test.each(['the client that it is given', 'the same client with auth: false'])(
    'does not deadlock with maxConcurrent: 1 through %s',
    async (way) => {
      const server = await api();
      const refresh = (given: Client) =>
        way.endsWith('given') ? fetchToken(given) : client.post('token', { auth: false }).pipe(text());
      const dispatcher = new Dispatcher({ maxConcurrent: 1 });
      const client: Client = new Client({
        baseUrl: server.url,
        dispatcher,
        auth: bearerAuth({ token: 'old', refresh }),
      });
      await Promise.all(times(5, () => client.get('a').execute()));
      expect(server.sent('/a')).toEqual(['Bearer old', ...times(5, () => 'Bearer new')]);
    },
  );

  test('is not held up by a 401 whose body never ends', async () => {
    const server = await serve((request, response) => {
      if (request.headers.authorization === 'Bearer old') response.writeHead(401).write('endless');
      else response.end('new');
    });
    const dispatcher = new Dispatcher({ maxConcurrent: 1 });
    const auth = bearerAuth({ token: 'old', refresh: fetchToken });
    expect((await new Client({ baseUrl: server.url, dispatcher, auth }).get('a').execute()).status).toBe(200);
  });

  test('that gives a token which is refused too ends in the 401', async () => {
    const server = await api();
    const auth = bearerAuth({ token: 'old', refresh: async () => 'wrong' });
    const { response } = await failureOf<StatusError>(new Client({ auth }).get(server.url));
    expect([response.status, response.text()]).toEqual([401, 'expired']);
    expect(server.sent('/')).toEqual(['Bearer old', 'Bearer wrong']);
  });

  test('that fails gives its error to every waiting call, and the next 401 tries again', async () => {
    const server = await api();
    const [outcome, problem] = [new Subject<string>(), new Error('signed out')];
    const refresh = jest.fn().mockReturnValueOnce(outcome).mockReturnValue(of('new'));
    const client = new Client({ baseUrl: server.url, auth: bearerAuth({ token: 'old', refresh }) });
    const first = failureOf(client.get('a'));
    await until(() => outcome.observed);
    const others = times(5, () => failureOf(client.get('b')));
    outcome.error(problem);
    expect(await Promise.all([first, ...others])).toEqual(times(6, () => problem));
    expect(server.sent('/b')).toEqual([]);
    expect((await client.get('c').execute()).text()).toBe('welcome');
  });

  test('that is refused with a 401 of its own does not loop', async () => {
    const server = await api();
    const auth = bearerAuth({ token: 'old', refresh: (client) => client.post('revoked').pipe(text()) });
    const error = await failureOf<StatusError>(new Client({ baseUrl: server.url, auth }).get('a'));
    expect(error.response.url).toBe(`${server.url}/revoked`);
    expect(server.requests).toHaveLength(2);
  });

  test('goes on for the others when the call that began it unsubscribes', async () => {
    const token = gate();
    const server = await api((url) => url === '/token' && token.opened);
    const client = new Client({ baseUrl: server.url, auth: bearerAuth({ token: 'old', refresh: fetchToken }) });
    const first = client.get('a').subscribe();
    await until(() => server.sent('/token').length === 1);
    const others = times(3, () => client.get('b').execute());
    first.unsubscribe();
    token.open();
    await Promise.all(others);
    expect([server.sent('/a'), server.sent('/token')]).toEqual([['Bearer old'], [undefined]]);
    expect(server.sent('/b')).toEqual(times(3, () => 'Bearer new'));
  });

  test('is cancelled, with all that wait, when the client closes', async () => {
    const server = await api((url) => url === '/token' && gate().opened);
    const client = new Client({ baseUrl: server.url, auth: bearerAuth({ token: 'old', refresh: fetchToken }) });
    const calls = times(2, () => failureOf(client.get('a')));
    await until(() => server.sent('/token').length === 1);
    await client.close();
    expect(await Promise.all(calls)).toMatchObject(times(2, () => ({ kind: 'cancelled' })));
    await until(() => server.openConnections === 0);
  });

  test('that hangs is given up after refreshTimeout', async () => {
    const server = await api();
    const auth = bearerAuth({ token: 'old', refresh: () => NEVER, refreshTimeout: 20 });
    const error = await failureOf<CallError>(new Client({ auth }).get(server.url));
    expect(error.kind).toBe('timeout');
    expect(error.message).toMatch(/^GET http:.*refreshTimeout \(20 ms\).*the client that it is given/);
  });

  test.each<[string, () => unknown]>([
    ['nothing', () => EMPTY],
    ['an empty string', async () => ''],
    ['an object', async () => ({ token: 'new' })],
    ['a token with a line break', async () => 'new\n'],
  ])('that gives %s is an error, and is not remembered', async (_, wrong) => {
    const server = await api();
    const refresh = jest.fn().mockImplementationOnce(wrong).mockReturnValue(of('new'));
    const call = new Client({ auth: bearerAuth({ token: 'old', refresh }) }).get(server.url);
    expect(await failureOf(call)).toMatchObject({
      kind: 'invalid-request',
      message: expect.stringMatching(/^GET http:.*refresh must give the new token/),
    });
    expect((await call.execute()).text()).toBe('welcome');
  });

  test('may throw at once', async () => {
    const server = await api();
    const problem = new Error('no refresh token');
    const refresh = () => {
      throw problem;
    };
    expect(await failureOf(new Client({ auth: bearerAuth({ refresh }) }).get(server.url))).toBe(problem);
  });

  test('leaves each waiting call in its own async context', async () => {
    const server = await api();
    const storage = new AsyncLocalStorage<number>();
    const seen: unknown[] = [];
    const client = new Client({
      baseUrl: server.url,
      auth: bearerAuth({ token: 'old', refresh: fetchToken }),
      networkInterceptors: [
        (request, next) => {
          if (request.headers.get('authorization') === 'Bearer new') seen[request.tag as number] = storage.getStore();
          return next(request);
        },
      ],
    });
    await Promise.all(times(4, (tag) => storage.run(tag, () => client.get('a', { tag }).execute())));
    expect(seen).toEqual([0, 1, 2, 3]);
  });
});

describe('bad input', () => {
  test.each<[unknown, RegExp]>([
    [{}, /needs a token, a refresh function or both/],
    ['abc', /options must be an object/],
    [{ token: 7 }, /"token" must be a string/],
    [{ token: 'a', renew: () => {} }, /unknown bearerAuth option "renew"/],
  ])('%j is refused', (options, message) => {
    expect(() => bearerAuth(options as BearerAuthOptions)).toThrow(message);
  });

  test('a token function that fails, or gives no string, fails the call before anything is sent', async () => {
    const server = await api();
    const problem = new Error('locked');
    const get = (token: unknown) =>
      record(new Client({ auth: bearerAuth({ token } as BearerAuthOptions) }).get(server.url));
    expect((await get(() => throwError(() => problem))).error).toBe(problem);
    expect((await get(() => ({ token: 'new' }))).error).toMatchObject({ kind: 'invalid-request' });
    expect(server.connections).toBe(0);
  });
});

test.each([
  [
    'throws',
    (error: Error) => {
      throw error;
    },
  ],
  ['rejects with', (error: Error) => Promise.reject(error)],
])('a CallError that the token function %s names the request', async (_, fail) => {
  const server = await api();
  const auth = bearerAuth({ token: () => fail(new CallError('network', 'vault down')) });

  const error = await failureOf<CallError>(new Client({ auth }).get(server.url));

  expect([error.kind, error.request?.method]).toEqual(['network', 'GET']);
  expect(error.message).toMatch(/^GET http:.*vault down/);
});
