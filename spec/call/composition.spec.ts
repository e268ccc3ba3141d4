// Pipelines of RxJS's own operators, thousands of calls long, over every way in which a Call can end.
import { AsyncLocalStorage } from 'node:async_hooks';
import fc from 'fast-check';
import { CallResponse, Client, Dispatcher, intercept, json, response, type Call, type CallError } from 'rxcall';
import { combineProgress, eventSource, paginate } from 'rxcall';
import { memoryCache } from 'rxcall/node';
import { MockTransport, type MockExchange } from 'rxcall/testing';
import {
  catchError,
  concatMap,
  count,
  defer,
  EMPTY,
  expand,
  forkJoin,
  lastValueFrom,
  map,
  mergeAll,
  mergeMap,
  of,
  range,
  repeat,
  retry,
  share,
  switchMap,
  tap,
  throwError,
  toArray,
  type Observable,
} from 'rxjs';
import { cleanUpLater, serve } from '../support/index.js';
import { answering, BASE_URL, watch } from '../testing/support.js';

const FRESH = { 'cache-control': 'max-age=600' };

const ANSWERS: Record<string, (exchange: MockExchange) => void> = {
  '/ok': (exchange) => exchange.respond(),
  '/hit': (exchange) => exchange.respond({ headers: FRESH }),
  '/later': (exchange) => queueMicrotask(() => exchange.respond()),
  '/missing': (exchange) => exchange.respond({ status: 404 }),
  '/moved': (exchange) => exchange.respond({ status: 302, headers: { location: '/ok' } }),
  '/reset': (exchange) => exchange.fail(),
  '/cut': (exchange) => exchange.respond({ headers: { 'content-length': 2 }, body: '1' }),
  '/never': () => undefined,
};

/** Each way to end, as what the subscriber gets (a status, or an error's kind) and a Call that ends so. */
async function endings(): Promise<Record<string, [outcome: number | string, call: () => Call]>> {
  const server = await serve((_, answer) => answer.end());
  const onRequest = (exchange: MockExchange) => ANSWERS[new URL(exchange.request.url).pathname](exchange);
  const api = new Client({ baseUrl: BASE_URL, transport: new MockTransport({ onRequest }), cache: memoryCache() });
  const real = new Client({ baseUrl: server.url });
  cleanUpLater(() => real.close());
  const closed = api.extend({});
  await closed.close();
  const full = api.extend({ dispatcher: new Dispatcher({ maxQueued: 0 }) });
  full.dispatcher.pause();
  const own = intercept((request) => of(new CallResponse({ request, status: 203 })));
  const cancelling = () => {
    const stopper = new AbortController();
    queueMicrotask(() => stopper.abort());
    return api.get('never', { signal: stopper.signal });
  };
  return {
    'a mock that answers at once': [200, () => api.get('ok', { cacheMode: 'no-store' })],
    'a mock that answers later': [200, () => api.get('later', { cacheMode: 'no-store' })],
    'a cache hit': [200, () => api.get('hit')],
    'a miss under only-if-cached': ['status', () => api.get('absent', { cacheMode: 'only-if-cached' })],
    'a redirect': [200, () => api.get('moved')],
    "an interceptor's answer": [203, () => api.get('ok').pipe(own)],
    "an interceptor's mistake": ['invalid-request', () => api.get('ok').pipe(intercept(() => EMPTY))],
    'an error status': ['status', () => api.get('missing')],
    'a reset': ['network', () => api.get('reset')],
    'a cut body': ['network', () => api.get('cut')],
    'bad input': ['invalid-request', () => api.get('ftp://elsewhere')],
    'a closed client': ['cancelled', () => closed.get('ok')],
    'an aborted signal': ['cancelled', () => api.get('ok', { signal: AbortSignal.abort() })],
    'a cancellation': ['cancelled', cancelling],
    'a full queue': ['limit', () => full.get('ok', { cacheMode: 'no-store' })],
    'a real socket': [200, () => real.get('')],
    'a timeout': ['timeout', () => api.get('never', { timeout: 1 })],
  };
}

type Outcome = number | string;
/** Makes `length` calls, the nth by `call(n)`, and gives the outcome of each. */
type Shape = (call: (index: number) => Observable<Outcome>, length: number) => Observable<Outcome>;

/** The first call ends later, so that the rest are waiting in the operator's buffer. */
const afterATurn = (source: Observable<Outcome>, index: number) =>
  index > 0 ? source : defer(() => Promise.resolve()).pipe(switchMap(() => source));

const SHAPES: Record<string, Shape> = {
  concatMap: (call, length) => range(0, length).pipe(concatMap((index) => afterATurn(call(index), index))),
  mergeMap: (call, length) => range(0, length).pipe(mergeMap(call, 3)),
  expand: (call, length) => call(0).pipe(expand((_, index) => (index + 1 < length ? call(index + 1) : EMPTY))),
  repeat(call, length) {
    let index = 0;
    return defer(() => call(index++)).pipe(repeat(length));
  },
  retry(call, length) {
    const seen: Outcome[] = [];
    return defer(() => call(seen.length)).pipe(
      concatMap((outcome) => (seen.push(outcome) < length ? throwError(() => 'again') : seen)),
      retry(),
    );
  },
  catchError(call, length) {
    const seen: Outcome[] = [];
    return defer(() => call(seen.length)).pipe(
      concatMap((outcome) => (seen.push(outcome) < length ? throwError(() => 'again') : seen)),
      catchError((_, caught) => caught),
    );
  },
  forkJoin: (call, length) =>
    range(0, length / 4).pipe(
      concatMap((group) => forkJoin([0, 1, 2, 3].map((place) => call(group * 4 + place))).pipe(mergeAll())),
    ),
  switchMap: (call, length) =>
    range(0, length / 2).pipe(
      concatMap((pair) =>
        call(pair * 2).pipe(switchMap((first) => call(pair * 2 + 1).pipe(mergeMap((second) => [first, second])))),
      ),
    ),
  share: (call, length) => range(0, length).pipe(concatMap((index) => afterATurn(call(index).pipe(share()), index))),
};

const outcomeOf = (call: Call): Observable<Outcome> =>
  call.pipe(
    response(),
    map(({ status }) => status),
    catchError(({ kind }: CallError) => of(kind)),
  );

test.each(Object.keys(SHAPES))(
  '%s gives every result and ends, whatever mix of endings its calls have',
  async (name) => {
    const all = await endings();
    // Those that take real time are one call in a hundred, and the rest come in long runs.
    const [quick, slow] = [Object.keys(all).slice(0, -2), Object.keys(all).slice(-2)];
    const plans = fc.record({
      run: fc.array(fc.constantFrom(...quick), { minLength: 1, maxLength: 3 }),
      rare: fc.option(fc.constantFrom(...slow)),
      length: fc.integer({ min: 250, max: 500 }).map((quarter) => quarter * 4),
    });
    const property = fc.asyncProperty(plans, async ({ run, rare, length }) => {
      const ending = (index: number) => all[rare && index % 400 === 200 ? rare : run[index % run.length]];

      const pipeline = SHAPES[name]((index) => outcomeOf(ending(index)[1]()), length);

      const expected = Array.from({ length }, (_, index) => ending(index)[0]);
      expect((await lastValueFrom(pipeline.pipe(toArray()))).sort()).toEqual(expected.sort());
    });
    await fc.assert(property, { seed: 11 + name.length, numRuns: 5, endOnFailure: true });
  },
  120_000,
);

test('each ending alone gets through concatMap', async () => {
  for (const [name, [outcome, call]] of Object.entries(await endings()).slice(0, -2)) {
    const outcomes = await lastValueFrom(SHAPES.concatMap(() => outcomeOf(call()), 600).pipe(toArray()));

    expect([name, outcomes]).toEqual([name, Array(600).fill(outcome)]);
  }
}, 60_000);

test('a thousand cache hits from a real server follow each other', async () => {
  const server = await serve((_, answer) => answer.writeHead(200, FRESH).end('{"a":1}'));
  const api = new Client({ baseUrl: server.url, cache: memoryCache() });

  const items = range(0, 1000).pipe(concatMap(() => api.get('c').pipe(json())));

  expect(await lastValueFrom(items.pipe(toArray()))).toEqual(Array(1000).fill({ a: 1 }));
  expect(server.requests).toHaveLength(1);
});

test.each(['repeat', 'retry', 'catchError'])(
  '%s, which recurses by itself, outlasts the stack',
  async (name) => {
    const call = answering()
      .client.get('a')
      .pipe(intercept((request) => of(new CallResponse({ request, status: 200 }))));

    expect(await lastValueFrom(SHAPES[name](() => outcomeOf(call), 20_000).pipe(count()))).toBe(20_000);
  },
  60_000,
);

test.each(['repeat', 'retry', 'catchError'])(
  '%s outlasts the stack also when it begins inside a call that ends at once',
  async (name) => {
    const { client } = answering();
    const call = client.get('a').pipe(intercept((request) => of(new CallResponse({ request, status: 200 }))));
    const series = SHAPES[name](() => outcomeOf(call), 20_000).pipe(count());

    expect(await lastValueFrom(outcomeOf(client.get('first')).pipe(concatMap(() => series)))).toBe(20_000);
  },
  60_000,
);

test.each<[string, (client: Client) => Observable<unknown>]>([
  ['an empty batch', () => combineProgress([])],
  ['paginate with bad input', (client) => paginate(client, 'a', { onLoop: 'no' as never })],
  ['an event source with an aborted signal', (client) => eventSource(client, 'a', { signal: AbortSignal.abort() })],
])('%s, which ends at once without a call, gets through a long pipeline', async (_name, create) => {
  const { client } = answering();
  const one = () => create(client).pipe(catchError(() => of('failed')));
  const pipeline = of('first').pipe(expand((_, index) => (index < 5000 ? one() : EMPTY)));

  expect(await lastValueFrom(pipeline.pipe(count()))).toBe(5001);
});

describe("a mock's answers stay synchronous", () => {
  test('through a long expand', () => {
    const { client } = answering();

    const { values, completed } = watch(SHAPES.expand(() => outcomeOf(client.get('a')), 2000));

    expect([values.length, completed]).toEqual([2000, true]);
  });

  test('in a long loop', () => {
    const { client } = answering();

    expect(Array.from({ length: 500 }, () => watch(client.get('a')).completed)).not.toContain(false);
  });
});

test("a start that is put off keeps its subscriber's context, and sends nothing once that has left", () => {
  const storage = new AsyncLocalStorage<number>();
  const { client, transport } = answering();
  const contexts: unknown[] = [];
  const descend = (depth: number): void => {
    if (depth === 50) return;
    const call = client.get('a').pipe(
      response(),
      tap(() => contexts.push(storage.getStore())),
    );
    storage.run(depth, () => call.subscribe(() => descend(depth + 1)));
    const unwanted = client.get('b').pipe(intercept((request, next) => next(request)));
    if (contexts.length === depth) unwanted.subscribe().unsubscribe();
  };

  descend(0);

  expect(contexts).toEqual([...Array(50).keys()]);
  expect(transport.match('/b')).toEqual([]);
});
