import { bearerAuth, Client, type CallError, type Interceptor } from 'rxcall';
import { cookieJar, memoryCache } from 'rxcall/node';
import { catchError, of } from 'rxjs';
import { answering } from '../testing/support.js';

const authorizations = (transport: ReturnType<typeof answering>['transport']) =>
  transport.match().map(({ request }) => request.headers.get('authorization'));

test("response.request is sent with today's token, and refreshes on a 401", async () => {
  let token = 'first';
  const auth = bearerAuth({ token: () => token, refresh: () => of('third') });
  const { client, transport } = answering([{}, { status: 401 }, {}], { auth });
  const { request } = await client.get('a').execute();

  token = 'second';
  await client.newCall(request.with({ query: { page: 2 } })).execute();

  expect(authorizations(transport)).toEqual(['Bearer first', 'Bearer second', 'Bearer third']);
});

test('it takes no token to another origin or another client, but keeps one that is set by hand', async () => {
  const { client, transport } = answering({}, { auth: bearerAuth({ token: 'secret' }) });
  const { request } = await client.get('a').execute();

  await client.newCall(request.with({ url: 'https://other.test' })).execute();
  await new Client({ transport }).newCall(request).execute();
  await client.newCall(request.with({ headers: { authorization: 'Mine' } })).execute();

  expect(authorizations(transport)).toEqual(['Bearer secret', undefined, undefined, 'Mine']);
});

test("an interceptor's next(error.request) starts afresh too", async () => {
  const mirror: Interceptor = (request, next) =>
    next(request).pipe(catchError((error: CallError) => next(error.request!.with({ url: 'https://mirror.test' }))));
  const auth = bearerAuth({ token: 'secret' });
  const { client, transport } = answering([{ status: 500 }, {}], { auth, interceptors: [mirror] });

  await client.get('a').execute();

  expect(authorizations(transport)).toEqual(['Bearer secret', undefined]);
});

test("it does not carry the cache's validators to another URL", async () => {
  const stored = { headers: { etag: '"1"', 'cache-control': 'no-cache' }, body: 'one' };
  const { client, transport } = answering([stored, { status: 304 }, {}], { cache: memoryCache() });
  await client.get('a').execute();
  const { request, source } = await client.get('a').execute();

  await client.newCall(request.with({ query: { page: 2 } })).execute();

  expect(source).toBe('revalidated');
  expect(transport.match().map((sent) => sent.request.headers.get('if-none-match'))).toEqual([
    undefined,
    '"1"',
    undefined,
  ]);
});

test("it takes the jar's cookies to no other client", async () => {
  const cookies = cookieJar();
  await cookies.setCookie('sid=1', 'https://api.test');
  const { client, transport } = answering({}, { cookies });
  const { request } = await client.get('a', { headers: { cookie: 'mine=1' } }).execute();

  await client.extend({ cookies: false }).newCall(request).execute();

  expect(transport.match().map((sent) => sent.request.headers.get('cookie'))).toEqual(['mine=1; sid=1', 'mine=1']);
});
