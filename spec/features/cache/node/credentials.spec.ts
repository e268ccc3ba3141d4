import { basicAuth, bearerAuth, Client, type CallInit } from 'rxcall';
import { cookieJar, digestAuth, memoryCache } from 'rxcall/node';
import { certificateAuthority, failureOf, serve, until } from '../../../support/index.js';
import { FRESH, inTurn, origin } from './support/origin.js';

test.each<[string, (user: string) => CallInit]>([
  ['Authorization', (user) => ({ headers: { authorization: `Bearer ${user}` } })],
  ['auth', (user) => ({ auth: basicAuth('same', user) })],
  ['Cookie', (user) => ({ headers: { cookie: `session=${user}` } })],
  ['X-Api-Key', (user) => ({ headers: { 'x-api-key': user } })],
])('a response to one %s goes to no other, and not to a bare request, though it says public', async (_, as) => {
  const { see } = await origin({ headers: { 'cache-control': 'public, max-age=60' } });
  const round = async () => [await see(as('a')), await see(as('b'))];

  expect(await round()).toEqual(['network: answer 1', 'network: answer 2']);
  expect(await round()).toEqual(['cache: answer 1', 'cache: answer 2']);
  expect(await see()).toBe('network: answer 3');
});

test("one user's entry is neither revalidated for another, nor covers another's error", async () => {
  const headers = { 'cache-control': 'max-age=0, stale-if-error=60', etag: '"1"' };
  const { get, requests } = await origin(inTurn({ headers }, { status: 500 }), { acceptStatus: () => true });
  await get({ auth: basicAuth('a', 'a') });

  expect((await get({ auth: basicAuth('b', 'b') })).status).toBe(500);
  expect(requests[1].headers['if-none-match']).toBeUndefined();
});

test.each([
  ['max-age=60', { authorization: 'Bearer a' }, 'network'],
  ['max-age=60', { cookie: 'a=1' }, 'cache'],
  ['max-age=60, private', { cookie: 'a=1' }, 'network'],
])('after a bare request got %j, one with %j is answered from the %s', async (directives, headers, source) => {
  const { get } = await origin({ headers: { 'cache-control': directives } });
  await get();

  expect((await get({ headers })).source).toBe(source);
});

describe('credentials that change while a call is queued', () => {
  async function changing(headers: Record<string, string>, conditionalStatus = 304) {
    let token = 'a';
    const site = await origin(
      (request) => ({
        status: request.headers['if-none-match'] ? conditionalStatus : 200,
        headers,
        body: request.headers.authorization,
      }),
      { auth: bearerAuth({ token: () => token }) },
    );
    const seeAs = (user: string) => ((token = user), site.see());
    const queuedAsThenSentAs = (first: string, second: string) => {
      site.client.dispatcher.pause();
      const seen = seeAs(first);
      token = second;
      site.client.dispatcher.resume();
      return seen;
    };
    return { seeAs, queuedAsThenSentAs };
  }

  test('are the ones that the response is stored under', async () => {
    const { seeAs, queuedAsThenSentAs } = await changing(FRESH);
    expect(await queuedAsThenSentAs('a', 'b')).toBe('network: Bearer b');

    expect([await seeAs('a'), await seeAs('b')]).toEqual(['network: Bearer a', 'cache: Bearer b']);
  });

  test("do not get the old ones' body through a 304", async () => {
    const { seeAs, queuedAsThenSentAs } = await changing({ 'cache-control': 'no-cache', etag: '"same"' });
    await seeAs('a');

    expect(await queuedAsThenSentAs('a', 'b')).toBe('network: Bearer b');
    expect(await seeAs('b')).toBe('revalidated: Bearer b');
  });

  test("do not get the old ones' body in place of an error", async () => {
    const { seeAs, queuedAsThenSentAs } = await changing({ 'cache-control': 'stale-if-error=60', etag: '"1"' }, 500);
    await seeAs('a');

    expect(await failureOf(queuedAsThenSentAs('a', 'b'))).toMatchObject({ kind: 'status' });
    expect(await seeAs('a')).toBe('cache: Bearer a');
  });
});

test('credentials that a network interceptor adds keep the response from other requests', async () => {
  const { client, see } = await origin({ headers: FRESH });
  const signing = client.extend({
    networkInterceptors: [(request, next) => next(request.with({ headers: { authorization: 'Signed a' } }))],
  });
  await signing.get('').execute();

  expect(await see()).toBe('network: answer 2');
});

test('a response to a client certificate goes to that client alone', async () => {
  const authority = certificateAuthority();
  const tls = { ...authority.server(), ca: authority.cert, requestCert: true, rejectUnauthorized: false };
  const server = await serve((_, response) => response.writeHead(200, FRESH).end(), { tls });
  const cache = memoryCache();
  const [first, second, bare] = [authority.client('a'), authority.client('b'), {}].map(
    (identity) =>
      new Client({ baseUrl: server.url, cache, keepAlive: false, tls: { ca: authority.cert, ...identity } }),
  );
  const sources = [];
  for (const client of [first, second, first, second, bare]) sources.push((await client.get('').execute()).source);

  expect(sources).toEqual(['network', 'network', 'cache', 'cache', 'network']);
});

describe('with Digest', () => {
  const challenge = { status: 401, headers: { 'www-authenticate': 'Digest realm="r", nonce="n", qop="auth"' } };
  const guarded = (headers: Record<string, string>) => {
    const cache = new Map<string, Uint8Array>();
    const site = origin((request) => (request.headers.authorization ? { headers } : challenge), {
      auth: digestAuth('ada', 'right'),
      cache,
    });
    return site.then((rest) => ({
      ...rest,
      copies: () =>
        Buffer.concat([...cache.values()])
          .toString()
          .match(/answer/g),
    }));
  };

  test('a response is a hit, but not for another password, nor for a header set by hand', async () => {
    const { see, requests } = await guarded(FRESH);
    expect([await see(), await see()]).toEqual(['network: answer 2', 'cache: answer 2']);

    expect(await see({ auth: digestAuth('ada', 'wrong') })).toBe('network: answer 4');
    expect(await see({ headers: { authorization: requests[1].headers.authorization } })).toBe('network: answer 5');
  });

  test('a new response takes the place of the old', async () => {
    const { client, see, copies } = await guarded({ 'cache-control': 'no-cache' });
    for (let count = 0; count < 3; count++) await see();
    await client.close();

    expect(copies()).toHaveLength(1);
  });
});

test("a response's credentials reach the caller but not the store, and its page token reaches both", async () => {
  const cache = new Map<string, Uint8Array>();
  const secrets = { 'x-auth-token': 'hunter2', 'x-api-key': 'hunter2', 'x-session-id': 'hunter2' };
  const harmless = { 'x-next-page-token': '2', 'access-control-allow-credentials': 'true' };
  const { client, get } = await origin({ headers: { ...FRESH, ...secrets, ...harmless } }, { cache });
  const [first, hit] = [await get(), await get()];
  await client.close();

  expect(Object.fromEntries(first.headers)).toMatchObject(secrets);
  expect([hit.source, Object.fromEntries(hit.headers)]).toMatchObject(['cache', harmless]);
  expect(Buffer.concat([...cache.values()]).toString()).not.toContain('hunter2');
});

describe('with a cookie jar', () => {
  test.each(['private, max-age=60', 'max-age=60'])(
    'a %j response that sets a cookie goes to no other jar',
    async (directives) => {
      const { client } = await origin(({ index }) => ({
        headers: { 'cache-control': directives, 'set-cookie': `session=${index}` },
      }));
      const bodies = [];
      for (const cookies of [cookieJar(), cookieJar(), false] as const) {
        bodies.push((await client.extend({ cookies }).get('').execute()).text());
      }

      expect(bodies).toEqual(['answer 1', 'answer 2', 'answer 3']);
    },
  );

  test('nor does it after a 304', async () => {
    const first = { headers: { ...FRESH, etag: '"1"', 'set-cookie': 'session=1; Path=/account' } };
    const { client, see } = await origin(inTurn(first, { status: 304 }, {}), { cookies: cookieJar() });
    await see();
    expect(await see({ cacheMode: 'no-cache' })).toBe('revalidated: answer 1');

    expect((await client.extend({ cookies: cookieJar() }).get('').execute()).text()).toBe('answer 3');
  });

  test('a response that sets none is shared between jars', async () => {
    const { client, get } = await origin({ headers: FRESH }, { cookies: cookieJar() });
    await get();

    expect((await client.extend({ cookies: cookieJar() }).get('').execute()).source).toBe('cache');
  });

  test.each([
    ['stale-while-revalidate', 200],
    ['stale-if-error', 503],
  ])('the cookie of a response that %s hides is kept', async (directive, status) => {
    const cookies = cookieJar();
    const stale = { headers: { 'cache-control': `max-age=0, ${directive}=60` } };
    const { server, see } = await origin(inTurn(stale, { status, headers: { 'set-cookie': 'n=1' } }), { cookies });
    await see();
    expect(await see()).toBe('cache: answer 1');

    await until(async () => (await cookies.getCookieHeader(server.url)) === 'n=1');
  });

  test('a hit does not set its old cookie again', async () => {
    const { get, requests } = await origin(({ index }) => ({ headers: { ...FRESH, 'set-cookie': `n=${index}` } }), {
      cookies: cookieJar(),
    });
    await get({}, 'a');
    await get({}, 'b');
    const hit = await get({}, 'a');
    await get({}, 'c');

    expect([hit.source, hit.headers.has('set-cookie')]).toEqual(['cache', false]);
    expect(requests[2].headers.cookie).toBe('n=1');
  });

  test("a 304's cookie is kept", async () => {
    const { get, requests } = await origin(
      inTurn({ headers: { etag: '"1"' } }, { status: 304, headers: { 'set-cookie': 'n=1' } }, {}),
      { cookies: cookieJar() },
    );
    await get();
    expect((await get()).source).toBe('revalidated');
    await get({}, 'other');

    expect(requests[2].headers.cookie).toBe('n=1');
  });
});
