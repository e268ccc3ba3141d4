import { finalize, NEVER, of, throwError } from 'rxjs';
import { TestScheduler } from 'rxjs/testing';
import { CallError, CallResponse, Client, type Interceptor } from 'rxcall';
import { memoryCache } from 'rxcall/node';
import { certificateAuthority, closedPort, failureOf, serve, until } from '../../../support/index.js';
import { gate, inTurn, origin, stopClock } from './support/origin.js';

let pass: (seconds: number) => void;

beforeEach(() => {
  pass = stopClock();
});

describe('stale-while-revalidate', () => {
  const headers = { 'cache-control': 'max-age=10, stale-while-revalidate=60', etag: '"1"' };
  const never = new Promise<never>(() => {});
  const idle = (client: Client) =>
    until(() => {
      let running;
      client.dispatcher.state$.subscribe((state) => (running = state.running)).unsubscribe();
      return running === 0;
    });

  test('stale hits come at once, and share one request that brings the next body', async () => {
    const slow = gate();
    const { client, see, requests } = await origin(async ({ index }) => (index === 1 && (await slow), { headers }));
    await see();
    pass(30);

    expect([await see(), await see(), await see()]).toEqual(Array(3).fill('cache: answer 1'));
    slow.open();
    await idle(client);
    expect(await see()).toBe('cache: answer 2');
    expect(requests.map((request) => request.headers['if-none-match'])).toEqual([undefined, '"1"']);
  });

  test('a 304 in the background makes the entry fresh', async () => {
    const { client, get } = await origin(inTurn({ headers }, { status: 304 }));
    await get();
    pass(30);
    expect((await get()).headers.get('age')).toBe('30');
    await idle(client);

    expect((await get()).headers.get('age')).toBe('0');
  });

  test('past the window, the call waits for the server', async () => {
    const { see } = await origin({ headers });
    await see();
    pass(70);

    expect(await see()).toBe('network: answer 2');
  });

  test.each([{ drop: true }, { status: 500 }])(
    'after %j in the background the entry stays, and is tried again',
    async (reply) => {
      const { client, see } = await origin(inTurn({ headers }, reply, { headers }));
      await see();
      pass(30);
      await see();
      await idle(client);
      expect(await see()).toBe('cache: answer 1');
      await idle(client);

      expect(await see()).toBe('cache: answer 3');
    },
  );

  test('a range or a HEAD starts a whole GET', async () => {
    const { client, see, requests } = await origin({ headers });
    await see();
    pass(30);
    await client.head('', { headers: { range: 'bytes=0-1', 'if-none-match': '"0"' }, stream: true }).execute();
    await idle(client);

    expect([requests[1].method, requests[1].headers.range]).toEqual(['GET', undefined]);
    expect(await see()).toBe('cache: answer 2');
  });

  test('closing the client stops a revalidation', async () => {
    const { client, server, see, requests } = await origin(({ index }) => (index === 0 ? { headers } : never));
    await see();
    pass(30);
    await see();
    await until(() => requests.length === 2);
    await client.close();

    await until(() => server.openConnections === 0);
  });

  test.each([
    [5000, 5000],
    [undefined, 60_000],
  ])('with a total timeout of %s, a revalidation that hangs ends after %i ms', (total, expected) => {
    const scheduler = new TestScheduler(() => {});
    const ends: number[] = [];
    const hanging = NEVER.pipe(finalize(() => ends.push(scheduler.now())));
    const server: Interceptor = (request) =>
      request.headers.has('if-none-match') ? hanging : of(new CallResponse({ request, status: 200, headers }));
    const client = new Client({ cache: memoryCache(), timeout: { total }, networkInterceptors: [server] });
    scheduler.run(() => {
      client.get('http://shop.test').subscribe();
      pass(30);
      client.get('http://shop.test').subscribe();
    });

    expect(ends).toEqual([expected]);
  });
});

describe('stale-if-error', () => {
  const headers = { 'cache-control': 'max-age=10, stale-if-error=60' };

  test.each([{ drop: true }, { status: 500 }, { status: 503 }])('covers %j within its window only', async (reply) => {
    const { see } = await origin(inTurn({ headers }, reply));
    await see();
    pass(69);
    expect(await see()).toBe('cache: answer 1');
    pass(1);

    expect(await failureOf(see())).toMatchObject({ kind: 'drop' in reply ? 'network' : 'status' });
  });

  test('covers a read timeout', async () => {
    const { see } = await origin(({ index }) => (index === 0 ? { headers } : new Promise(() => {})));
    await see();
    pass(30);

    expect(await see({ timeout: { read: 20 } })).toBe('cache: answer 1');
  });

  test('may be asked for by the request, and is not assumed', async () => {
    const { see } = await origin(inTurn({ headers: { 'cache-control': 'max-age=10' } }, { drop: true }));
    await see();
    pass(30);

    expect(await see({ headers: { 'cache-control': 'stale-if-error=60' } })).toBe('cache: answer 1');
    expect(await failureOf(see())).toMatchObject({ kind: 'network' });
  });

  test('covers a proxy that is down, but not one that refuses', async () => {
    const { see } = await origin({ headers });
    const refusing = await serve((_, response) => response.writeHead(407).end());
    await see();
    pass(30);

    expect(await see({ proxy: `http://127.0.0.1:${await closedPort()}` })).toBe('cache: answer 1');
    expect(await failureOf(see({ proxy: refusing.url }))).toMatchObject({ kind: 'proxy' });
  });

  test('does not cover a failed certificate check', async () => {
    const authority = certificateAuthority();
    const server = await serve((_, response) => response.writeHead(200, { ...headers, date: 'none' }).end(), {
      tls: authority.server(),
    });
    const trusting = new Client({ cache: memoryCache(), keepAlive: false, tls: { ca: authority.cert } });
    await trusting.get(server.url).execute();
    pass(30);

    expect(await failureOf(trusting.extend({ tls: {} }).get(server.url))).toMatchObject({ kind: 'tls' });
  });

  test('does not cover a 4xx', async () => {
    const { see } = await origin(inTurn({ headers }, { status: 403 }));
    await see();
    pass(30);

    expect(await failureOf(see())).toMatchObject({ kind: 'status' });
  });

  test.each([new TypeError('a bug'), new CallError('cancelled', 'called off')])('does not cover %s', async (error) => {
    const { client, see } = await origin({ headers });
    await see();
    pass(30);
    const failing = client.extend({ networkInterceptors: [() => throwError(() => error)] });

    expect((await failureOf(failing.get(''))).message).toContain(error.message);
  });
});
