import { inspect } from 'node:util';
import { catchError, filter, firstValueFrom } from 'rxjs';
import {
  basicAuth,
  bearerAuth,
  Client,
  Dispatcher,
  type ClientOptions,
  type Interceptor,
  type StatusError,
} from 'rxcall';
import { cookieJar, memoryCache } from 'rxcall/node';
import { failureOf, serve, serveRaw, type RequestHandler } from '../../../support/index.js';
import { withWarnings } from '../../../support/warnings.js';

const clients: Client[] = [];
afterEach(() => Promise.all(clients.splice(0).map((client) => client.close())));

/** `?set=` becomes Set-Cookie, `?to=` a redirect and `?status=` the status. */
const obey: RequestHandler = (request, response) => {
  const query = new URL(request.url!, 'http://any').searchParams;
  response.setHeader('set-cookie', query.getAll('set'));
  if (query.has('to')) response.setHeader('location', query.get('to')!);
  response.writeHead(Number(query.get('status') ?? (query.has('to') ? 302 : 200))).end();
};

async function setUp(options: ClientOptions = {}, handler = obey) {
  const server = await serve(handler);
  const jar = cookieJar();
  const at = (host: string) => `http://${host}:${server.port}/`;
  const client = new Client({
    baseUrl: at('a.test'),
    cookies: jar,
    lookup: (_host, _options, done) => done(null, [{ address: '127.0.0.1' }]),
    ...options,
  });
  clients.push(client);
  return { server, jar, client, at, sent: () => server.requests.map(({ headers }) => headers.cookie) };
}

test('a cookie that is set on a 302 is sent on the next hop, and by later calls', async () => {
  const { client, sent } = await setUp();
  await client.post('login', { query: { set: 'session=1', to: '/home' } }).execute();
  await client.get('later').execute();
  expect(sent()).toEqual([undefined, 'session=1', 'session=1']);
});

test('a cookie that a 302 replaces or deletes is not carried to the next hop', async () => {
  const { client, sent } = await setUp();
  await client.get('', { query: { set: ['a=old', 'b=old'] } }).execute();
  await client.get('', { query: { set: ['a=new', 'b=; Max-Age=0'], to: '/' } }).execute();
  expect(sent()).toEqual([undefined, 'a=old; b=old', 'a=new']);
});

test("each hop gets its own host's cookies, and a hand-set one stays behind", async () => {
  const { client, jar, at, sent } = await setUp();
  await jar.setCookie('a=1', at('a.test'));
  await jar.setCookie('b=1', at('b.test'));
  const to = `${at('b.test')}?set=b2=2&to=${at('a.test')}`;
  await client.get('', { query: { to }, headers: { cookie: 'hand=1' } }).execute();
  expect(sent()).toEqual(['hand=1; a=1', 'b=1', 'a=1']);
  expect(await jar.getCookieHeader(at('b.test'))).toBe('b=1; b2=2');
});

test('the cookies of an error status are kept, and go with the retry', async () => {
  const { client, sent } = await setUp({ retry: { retries: 1, delay: 0 } });
  await failureOf(client.get('', { query: { set: 'node=7', status: 503 } }));
  expect(sent()).toEqual([undefined, 'node=7']);
});

test("a 401's cookie goes with the answer to it, once", async () => {
  const auth = bearerAuth({ token: 'old', refresh: async () => 'new' });
  const { client, sent } = await setUp({ auth }, (_request, response, { index }) =>
    response.writeHead(index === 1 ? 401 : 200, { 'set-cookie': `step=${index}` }).end(),
  );
  await client.get('').execute();
  await client.get('').execute();
  expect(sent()).toEqual([undefined, 'step=0', 'step=1']);
});

test("a streamed response's cookies are there before its body ends", async () => {
  const { client, jar, at } = await setUp({}, (_request, response) =>
    response.writeHead(200, { 'set-cookie': 'a=1' }).write('endless'),
  );
  const response = await client.get('', { stream: true }).execute();
  expect(await jar.getCookieHeader(at('a.test'))).toBe('a=1');
  response.close();
});

test("hand-set cookies share one line with the jar's, and win by name", async () => {
  const { client, jar, at, server } = await setUp();
  await jar.setCookie('a=jar', at('a.test'));
  await jar.setCookie('c=jar', at('a.test'));
  await client.get('', { headers: { Cookie: ['a=hand', 'b=hand'] } }).execute();
  const { rawHeaders } = server.requests[0]!;
  expect(rawHeaders.filter((_value, index) => /^cookie$/i.test(rawHeaders[index - 1] ?? ''))).toEqual([
    'a=hand; b=hand; c=jar',
  ]);
});

test.each([
  ['without auth', undefined],
  ['with auth', basicAuth('user', 'password')],
])('a call that waited in the queue is sent with the current cookies, %s', async (_name, auth) => {
  const { client, jar, at, sent } = await setUp({ auth, dispatcher: new Dispatcher({ maxConcurrent: 1 }) });
  await jar.setCookie('a=old', at('a.test'));
  await jar.setCookie('b=old', at('a.test'));
  await Promise.all([
    client.get('', { query: { set: ['a=new', 'b=; Max-Age=0'] } }).execute(),
    client.get('', { query: { set: 'a=; Max-Age=0' }, headers: { cookie: 'hand=1' } }).execute(),
    client.get('').execute(),
  ]);
  expect(sent()).toEqual(['a=old; b=old', 'hand=1; a=new', undefined]);
});

test('a request that an interceptor takes from a response and sends again gets its cookies afresh', async () => {
  const again: Interceptor = (request, next) =>
    next(request).pipe(catchError((error: StatusError) => next(error.response.request.with({ url: 'again' }))));
  const { client, jar, at, sent } = await setUp({ interceptors: [again] });
  await jar.setCookie('a=old', at('a.test'));
  await client.get('', { query: { set: 'a=new', status: 403 } }).execute();
  expect(sent()).toEqual(['a=old', 'a=new']);
});

test("a response's request, sent to another host, takes none of the jar's cookies along", async () => {
  const { client, jar, at, sent } = await setUp();
  await jar.setCookie('secret=1', at('a.test'));
  const { request } = await client.get('').execute();
  await client.newCall(request.with({ url: at('b.test') })).execute();
  expect(sent()).toEqual(['secret=1', undefined]);
});

test('an extended client shares the jar, unless it turns cookies off', async () => {
  const { client, sent } = await setUp();
  const [same, without] = [client.extend({}), client.extend({ cookies: false })];
  clients.push(same, without);
  await client.get('', { query: { set: 'a=1' } }).execute();
  await without.get('', { query: { set: 'b=2' } }).execute();
  await same.get('').execute();
  expect(sent()).toEqual([undefined, undefined, 'a=1']);
});

test('a value in UTF-8 comes back byte for byte, also if its last byte is a space in Latin-1', async () => {
  const heads: string[] = [];
  const { url } = await serveRaw((socket) =>
    socket.once('data', (head) => {
      heads.push(head.toString());
      socket.end('HTTP/1.1 204 No Content\r\nConnection: close\r\nSet-Cookie: 春=voilà; Path=/\r\n\r\n');
    }),
  );
  const { client } = await setUp();
  await client.get(url).execute();
  await client.get(url).execute();
  expect(heads[1]).toContain('\r\ncookie: 春=voilà\r\n');
});

test('no cookie shows when a failed call or the jar is logged', async () => {
  const { client, jar, at } = await setUp();
  await jar.setCookie('a=hunter2', at('a.test'));
  const error = await failureOf(client.get('', { query: { set: 'b=hunter2', status: 500 } }));
  const logged = inspect([error, jar], { depth: 10, showHidden: true }) + JSON.stringify([error, jar]);
  expect(logged).toContain('set-cookie');
  expect(logged).not.toContain('hunter2');
});

test.each([[true], [{}], [{ getCookieHeader: () => '' }]])('cookies: %p is refused', (cookies) => {
  expect(() => new Client({ cookies: cookies as never })).toThrow(/"cookies" must be a cookieJar\(\)/);
});

describe('with a cache', () => {
  test("a hit does not set its old cookie again, and a 304's cookie is kept", async () => {
    const { client, jar, at } = await setUp({ cache: memoryCache() }, (_request, response, { index }) => {
      const headers = { 'cache-control': 'max-age=600', etag: '"1"', 'set-cookie': `a=${index}; Path=/elsewhere` };
      response.writeHead(index === 0 ? 200 : 304, headers).end();
    });
    const elsewhere = `${at('a.test')}elsewhere`;
    await client.get('').execute();
    await jar.setCookie('a=code; Path=/elsewhere', elsewhere);
    expect((await client.get('').execute()).source).toBe('cache');
    expect(await jar.getCookieHeader(elsewhere)).toBe('a=code');
    expect((await client.get('', { cacheMode: 'no-cache' }).execute()).source).toBe('revalidated');
    expect(await jar.getCookieHeader(elsewhere)).toBe('a=1');
  });

  test('a response is stored for the cookies that were sent, not those from before the wait in the queue', async () => {
    const dispatcher = new Dispatcher();
    const { client, jar, at } = await setUp({ cache: memoryCache(), dispatcher }, ({ headers }, response) =>
      response.writeHead(200, { 'cache-control': 'max-age=600', vary: 'cookie' }).end(headers.cookie),
    );
    await jar.setCookie('user=first', at('a.test'));
    dispatcher.pause();
    const waiting = client.get('').execute();
    await firstValueFrom(dispatcher.state$.pipe(filter(({ queued }) => queued === 1)));
    await jar.setCookie('user=second', at('a.test'));
    dispatcher.resume();
    expect((await waiting).text()).toBe('user=second');
    await jar.setCookie('user=first', at('a.test'));
    expect((await client.get('').execute()).text()).toBe('user=first');
  });
});

test.each([
  [`a=${'SECRET'.repeat(700)}`, 'over 4096 bytes'],
  ['__Host-a=SECRET', 'needs Secure'],
])('a cookie that is ignored warns once, with the reason and without its value (%#)', async (line, reason) => {
  const { warnings, answering, more } = withWarnings(() =>
    ['none', 'origin'].map((policy) => jest.requireActual('rxcall/node').cookieJar({ policy })),
  );
  const [refusing, keeping] = more.map((cookies) => answering({ headers: { 'set-cookie': line } }, { cookies }));
  await refusing.get('a').execute();
  expect(warnings).toEqual([]);
  await keeping.get('a').execute();
  await keeping.get('a').execute();
  expect(warnings).toEqual([expect.stringContaining(reason)]);
  expect(warnings[0]).not.toContain('SECRET');
});
