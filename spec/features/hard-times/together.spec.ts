import '@angular/compiler';
import { HttpClient, provideHttpClient } from '@angular/common/http';
import type { TLSSocket } from 'node:tls';
import { gzipSync } from 'node:zlib';
import {
  bearerAuth,
  Client,
  Dispatcher,
  hedgeCall,
  json,
  retryBudget,
  sharedGets,
  text,
  toFetch,
  type ClientOptions,
  type Limiter,
} from 'rxcall';
import { provideRxcall } from 'rxcall/angular';
import { cookieJar, memoryCache } from 'rxcall/node';
import { concatAll, firstValueFrom, forkJoin, Observable, Subject } from 'rxjs';
import { startApp } from '../../angular/support/start-app.js';
import {
  certificateAuthority,
  cleanUpLater,
  closedPort,
  failureOf,
  serve,
  until,
  type RequestHandler,
} from '../../support/index.js';
import { marbles, watch } from '../../testing/support.js';
import { allFive, at, load, lost, modelled, type Ending, type Reply, type Visit } from './support.js';

const times = <Value>(count: number, make: (index: number) => Value) =>
  Array.from({ length: count }, (_, n) => make(n));

function equipped(options: ClientOptions): Client {
  const client = new Client({ retry: { delay: 0 }, features: allFive(), ...options });
  cleanUpLater(() => client.close());
  return client;
}

/** Refuses the first request, and then answers with gzipped JSON. */
const refusesOnce: RequestHandler = (_request, response, { index }) => {
  if (index === 0) response.writeHead(429, { 'retry-after': '0.05' }).end();
  else response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync('{"ok":true}'));
};

test('a crowd shares one exchange, which is hedged once, and its failure too', () => {
  marbles(() => {
    const reply = (_: unknown, index: number) => (index === 20 ? { after: 500 } : { status: index === 22 ? 500 : 200 });
    const { client, visits } = modelled(reply, { features: allFive() });
    load(20, 2, () => client.get('a'));
    const crowds: ReturnType<typeof load>[] = [];
    for (const time of [100, 200, 300]) at(time, () => crowds.push(load(50, 0, () => client.get('a'))));
    at(400, () => {
      expect(visits.slice(20).map(({ at }) => at)).toEqual([100, 110, 200, 300]);
      const outcomes = crowds.map((crowd) => crowd.map(({ at, error }) => error?.kind ?? at));
      expect(outcomes).toEqual([111, 'status', 301].map((outcome) => times(50, () => outcome)));
    });
  }, 400);
});

test('a crowd gets through a refusal and an expired token with one request each, and then hits the cache', async () => {
  const server = await serve((request, response, { index }) => {
    if (index === 0) response.writeHead(429, { 'retry-after': '0.05' }).end();
    else if (request.headers.authorization !== 'Bearer new') response.writeHead(401).end();
    else response.writeHead(200, { 'cache-control': 'max-age=60' }).end('[1]');
  });
  const refresh = jest.fn(async () => 'new');
  const auth = bearerAuth({ token: 'old', refresh });
  const call = equipped({ auth, cache: memoryCache(), cookies: cookieJar() }).get(server.url);

  expect(await firstValueFrom(forkJoin(times(30, () => call.pipe(json()))))).toEqual(times(30, () => [1]));
  expect((await call.execute()).source).toBe('cache');
  expect(refresh).toHaveBeenCalledTimes(1);
  expect(server.requests.filter(({ headers }) => headers.authorization === 'Bearer new')).toHaveLength(1);
});

test('clients with different certificates each get their own answer', async () => {
  const authority = certificateAuthority();
  const tls = { ...authority.server(), ca: authority.cert, requestCert: true };
  const server = await serve(
    ({ socket }, response) => response.end((socket as TLSSocket).getPeerCertificate().subject.CN),
    { tls },
  );
  const base = equipped({});
  const clients = ['ann', 'bob'].map((name) => {
    const { cert, key } = authority.client(name);
    return base.extend({ tls: { ca: authority.cert, cert, key } });
  });
  cleanUpLater(() => Promise.all(clients.map((client) => client.close())));

  const names = await firstValueFrom(
    forkJoin([...clients, ...clients].map((each) => each.get(server.url).pipe(text()))),
  );

  expect(names).toEqual(['ann', 'bob', 'ann', 'bob']);
  expect(server.requests).toHaveLength(2);
});

test('closing the client whose GET others joined does not end theirs', async () => {
  let answer!: () => void;
  const server = await serve((_request, response) => (answer = () => response.end('late')));
  const staying = equipped({});
  const leaving = staying.extend({});
  const [first, second] = [failureOf(leaving.get(server.url)), staying.get(server.url).execute()];
  await until(() => server.requests[0]?.complete === true);

  await leaving.close();
  answer();

  expect(await first).toMatchObject({ kind: 'cancelled' });
  expect((await second).text()).toBe('late');
});

test("a hedge that wins closes the loser's connection", async () => {
  let isClosed = false;
  const server = await serve((_request, response, { index }) =>
    index === 0 ? response.on('close', () => (isClosed = true)) : response.end('second'),
  );

  expect((await equipped({}).get(server.url).pipe(hedgeCall(20)).execute()).text()).toBe('second');
  await until(() => isClosed);
});

test('toFetch: a crowd shares its exchanges, and an open circuit is a TypeError', async () => {
  const server = await serve(refusesOnce);
  const fetch = toFetch(equipped({}));

  const responses = await Promise.all(times(20, () => fetch(server.url)));
  for (const response of responses) expect(await response.json()).toEqual({ ok: true });
  expect(server.requests.length).toBeLessThan(10);

  const dead = `http://127.0.0.1:${await closedPort()}`;
  for (let count = 0; count < 3; count++)
    await expect(fetch(dead)).rejects.toMatchObject({ cause: { kind: 'network' } });
  await expect(fetch(dead)).rejects.toMatchObject({ name: 'TypeError', cause: { code: 'ERR_CIRCUIT_OPEN' } });
});

test("Angular's HttpClient: a crowd shares its exchanges, and an open circuit has status 0", async () => {
  const server = await serve(refusesOnce);
  const options = { retry: { delay: 0 }, features: allFive() };
  const http = (await startApp([provideHttpClient(), provideRxcall(options)], server.url)).injector.get(HttpClient);

  expect(await firstValueFrom(forkJoin(times(20, () => http.get('/a'))))).toEqual(times(20, () => ({ ok: true })));
  expect(server.requests.length).toBeLessThan(10);

  const dead = http.get(`http://127.0.0.1:${await closedPort()}`);
  for (let count = 0; count < 3; count++) await failureOf(dead);
  expect(await failureOf(dead)).toMatchObject({ status: 0, error: { code: 'ERR_CIRCUIT_OPEN' } });
});

test.each<Reply>([{ status: 502 }, { fails: true }])('a crowd pays the budget once for one failure: %j', (failure) => {
  const budget = retryBudget();
  const states = watch(budget.state$);
  let endings: Ending[] = [];
  marbles(() => {
    const { client } = modelled((_, index) => (index === 0 ? failure : {}), {
      retry: { delay: 5 },
      features: [budget, sharedGets()],
    });
    endings = load(100, 0, () => client.get('a'));
  }, 20);

  expect([endings.length, lost(endings).length]).toEqual([100, 0]);
  expect(states.values).toMatchObject([{ retries: 19, denied: 0 }]);
});

test('crowds do not multiply an outage, though those that joined retry for free', () => {
  let visits: Visit[] = [];
  marbles(() => {
    const server = modelled(() => ({ status: 500 }), { features: [retryBudget({ reserve: 1 }), sharedGets()] });
    visits = server.visits;
    load(100, 0, (index) => server.client.get('a', { retry: { retries: 5, delay: 2 * index } }));
  }, 1000);

  expect(visits.length).toBeLessThanOrEqual(101);
});

describe('a GET that is given a slot, and then finds one to join', () => {
  /** Lets one exchange run at a time. */
  function oneAtATime(): Limiter {
    const turns = new Subject<Observable<never>>();
    turns.pipe(concatAll()).subscribe();
    return {
      acquire: () =>
        new Observable((out) => {
          turns.next(
            new Observable((turn) => {
              out.add(() => turn.complete());
              out.next(true);
            }),
          );
        }),
    };
  }

  test("gives back the limiter's permit, which the other waits for", () => {
    let endings: Ending[] = [];
    marbles(() => {
      const { client } = modelled(() => ({ after: 5 }), {
        auth: bearerAuth({ token: 't' }),
        dispatcher: new Dispatcher({ limiter: oneAtATime() }),
        features: [sharedGets()],
      });
      const calls = [client.get('other'), client.get('a'), client.put('a'), client.get('a')];
      endings = load(4, 1, (index) => calls[index]!);
    }, 50);

    expect(endings.map(({ at, error }) => error ?? at)).toEqual([5, 10, 15, 20]);
  });

  test('gives back the slot, if the other is on its way', () => {
    let endings: Ending[] = [];
    marbles(() => {
      const { client } = modelled(({ method, url }) => ({ after: method === 'GET' && url.endsWith('a') ? 30 : 5 }), {
        auth: bearerAuth({ token: 't' }),
        dispatcher: new Dispatcher({ maxConcurrent: 2 }),
        features: [sharedGets()],
      });
      for (const path of ['x', 'y', 'a']) watch(client.get(path));
      // A write that is given up parts the two GETs.
      client.put('a').subscribe().unsubscribe();
      watch(client.get('a'));
      at(10, () => (endings = load(1, 0, () => client.get('z'))));
    }, 50);

    expect(endings).toMatchObject([{ at: 15 }]);
  });
});
