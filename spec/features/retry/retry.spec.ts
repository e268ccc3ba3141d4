import { CallError, StatusError, type CallInit, type RetryEvent, type RetryOptions } from 'rxcall';
import type { MockExchange, MockResponse } from 'rxcall/testing';
import { of, VirtualTimeScheduler } from 'rxjs';
import { failureOf } from '../../support/index.js';
import { answering, marbles, mocked, outline, scriptedClient, watch } from '../../testing/support.js';

/** Runs a call whose every exchange goes the same way, and gives its retry events. */
function retriesOf(
  onRequest: (exchange: MockExchange) => void,
  init: CallInit & { method?: string } = {},
): RetryEvent[] {
  const { client } = mocked({ retry: {} }, { onRequest, autoConnect: false });
  const retries: RetryEvent[] = [];
  marbles(() => {
    client
      .newCall({ url: 'a', ...init })
      .subscribe({ next: (event) => event.type === 'retry' && retries.push(event), error: () => undefined });
  });
  return retries;
}

const answer = (response: MockResponse) => (exchange: MockExchange) => exchange.respond(response);
const busy = answer({ status: 503 });
const delaysOf = (retries: RetryEvent[]) => retries.map(({ delay }) => delay);

afterEach(() => jest.restoreAllMocks());

describe('the course of a retry', () => {
  test('there is none by default', () => {
    marbles(({ cold, expectObservable }) => {
      expectObservable(outline(scriptedClient([cold('-b')]).get('a'))).toBe('s#', undefined, 'status');
    });
  });

  test('it announces, waits and tries again, until one try succeeds', () => {
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const tries = [cold('--b'), cold('s-x'), cold('--r')];

      expectObservable(outline(scriptedClient(tries, { retry: { delay: 3 } }).get('a'))).toBe('s-t--s-t--s-(r|)');
      expectSubscriptions(tries[0].subscriptions).toBe('^-!');
      expectSubscriptions(tries[1].subscriptions).toBe('-----^-!');
      expectSubscriptions(tries[2].subscriptions).toBe('----------^-!');
    }, 12);
  });

  test('it gives the last error, with no wait after it', () => {
    marbles(({ cold, expectObservable }) => {
      const client = scriptedClient([cold('-b'), cold('-b'), cold('sx')], { retry: { delay: 2 } });

      expectObservable(outline(client.get('a'))).toBe('st-st-s#', undefined, 'network');
    }, 7);
  });

  test('unsubscribing in the wait drops the timer, and nothing more is sent', () => {
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const server = cold('-b');

      expectObservable(outline(scriptedClient([server], { retry: { delay: 50 } }).get('a')), '---!').toBe('st');
      expectSubscriptions(server.subscriptions).toBe('^!');
    }, 3);
  });

  test('a buffered body that breaks off is fetched again, and a streamed one is not', () => {
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const retry = { delay: 1 };
      const streamed = cold('-hdx');

      expectObservable(outline(scriptedClient([cold('-hdx'), cold('-r')]).get('a', { retry }))).toBe('s--ts(r|)');
      expectObservable(outline(scriptedClient([streamed]).get('a', { retry, stream: true }))).toBe('s(r|)');
      expectSubscriptions(streamed.subscriptions).toBe('^--!');
    });
  });

  test('the event has the attempt, the delay and the error', () => {
    const retries = retriesOf(busy, { retry: { delay: (_, retryCount) => retryCount * 10 } });

    expect(retries).toMatchObject([
      { attempt: 1, delay: 10, error: expect.any(StatusError), request: { url: 'https://api.test/a' } },
      { attempt: 2, delay: 20 },
    ]);
  });

  test.each([
    [0, 0],
    [5, 5],
    [{ retries: 1 }, 1],
    [{}, 2],
    [false, 0],
  ] as const)("a request's retry: %j replaces the client's, and retries %i times", (retry, count) => {
    expect(retriesOf(busy, { retry })).toHaveLength(count);
  });

  test('the wait runs on the scheduler given', () => {
    const scheduler = new VirtualTimeScheduler();
    const seen = watch(answering([{ status: 503 }, {}]).client.get('a', { retry: { delay: 700, scheduler } }));
    expect(seen.completed).toBe(false);

    scheduler.flush();

    expect([seen.completed, scheduler.now()]).toEqual([true, 700]);
  });
});

describe('what is retried', () => {
  test('of all error statuses: 408, 429, 500, 502, 503 and 504', () => {
    const statuses = Array.from({ length: 200 }, (_, index) => 400 + index);

    expect(statuses.filter((status) => retriesOf(answer({ status })).length > 0)).toEqual([
      408, 429, 500, 502, 503, 504,
    ]);
  });

  test.each<[string, CallInit, boolean]>([
    ['GET', {}, true],
    ['HEAD', {}, true],
    ['PUT', {}, true],
    ['DELETE', {}, true],
    ['OPTIONS', {}, true],
    ['POST', {}, false],
    ['PATCH', {}, false],
    ['PURGE', {}, false],
    ['POST', { headers: { 'Idempotency-Key': 'k' } }, true],
    ['POST', { retry: { methods: ['post'] } }, true],
    ['GET', { retry: { methods: ['POST'] } }, false],
    ['GET', { retry: { statuses: [500] } }, false],
    ['GET', { retry: { when: () => false } }, false],
    ['POST', { retry: { when: () => true } }, false],
  ])('a 503 to %s with %j: %s', (method, init, retried) => {
    expect(retriesOf(busy, { method, ...init }).length > 0).toBe(retried);
  });

  test.each([
    ['network', true, true],
    ['timeout', true, true],
    ['decode', false, true],
    ['limit', false, true],
    ['redirect', false, true],
    ['tls', false, false],
    ['invalid-request', false, false],
    ['cancelled', false, false],
  ] as const)('a %s error by default: %s, and when asked for: %s', (kind, byDefault, whenAsked) => {
    const fail = (exchange: MockExchange) => exchange.fail(new CallError(kind, 'no'));

    expect(retriesOf(fail).length > 0).toBe(byDefault);
    expect(retriesOf(fail, { retry: { when: () => true } }).length > 0).toBe(whenAsked);
  });

  test('when is given the error and the count, and picks in place of statuses', () => {
    const when = jest.fn((_: CallError, retryCount: number) => retryCount < 2);

    expect(retriesOf(answer({ status: 404 }), { retry: { when, retries: 5 } })).toHaveLength(1);
    expect(when.mock.calls).toEqual([
      [expect.any(StatusError), 1],
      [expect.any(StatusError), 2],
    ]);
  });

  test.each<[string, (exchange: MockExchange) => void, CallInit, boolean]>([
    ['was refused', (exchange) => exchange.fail(), {}, true],
    ['met the connect timeout', () => undefined, {}, true],
    ['met the attempt timeout while connecting', () => undefined, { timeout: { attempt: 5 } }, true],
    ['broke once connected', (exchange) => (exchange.connect(), exchange.fail()), {}, false],
    ['met the read timeout', (exchange) => exchange.connect(), {}, false],
    ['met the attempt timeout once connected', (exchange) => exchange.connect(), { timeout: { attempt: 5 } }, false],
  ])('a POST that %s', (_, onRequest, init, retried) => {
    expect(retriesOf(onRequest, { method: 'POST', ...init }).length > 0).toBe(retried);
  });

  test.each([
    ['is refused', (exchange: MockExchange) => exchange.fail()],
    ['gets a 503', busy],
  ])('not a POST that was redirected to a GET that %s', (_, second) => {
    const onRequest = (exchange: MockExchange) =>
      exchange.request.method === 'POST'
        ? exchange.respond({ status: 303, headers: { location: '/b' } })
        : second(exchange);

    expect(retriesOf(onRequest, { method: 'POST' })).toEqual([]);
  });

  test('not a one-shot body that has been read: the status is kept, and the error says how to fix it', async () => {
    const onRequest = async (exchange: MockExchange) => busy(await exchange.read());
    const { client, transport } = mocked({ retry: { delay: 0 } }, { onRequest });

    const error = await failureOf<StatusError>(client.put('a', { body: of('once') }));

    expect([error.response.status, transport.match().length]).toEqual([503, 1]);
    expect(error.message).toContain('pass a function that makes it');
  });

  test('a one-shot body that has not been read', () => {
    expect(retriesOf((exchange) => exchange.fail(), { method: 'POST', body: of('once') })).toHaveLength(2);
  });
});

describe('the wait', () => {
  test.each([
    [0, [300, 600, 1200, 2400, 4800, 9600, 19_200, 30_000, 30_000]],
    [1, [150, 300, 600, 1200, 2400, 4800, 9600, 15_000, 15_000]],
  ])('doubles from 300 ms up to 30 s, less a random share of %i half', (random, delays) => {
    jest.spyOn(Math, 'random').mockReturnValue(random);

    expect(delaysOf(retriesOf(busy, { retry: 9 }))).toEqual(delays);
  });

  const date = 'Sun, 06 Nov 1994 08:49:37 GMT';
  test.each<[Record<string, string>, RetryOptions, number[]]>([
    [{ 'retry-after': '0' }, {}, [0]],
    [{ 'retry-after': '2' }, {}, [2000]],
    [{ 'retry-after': '60' }, {}, [60_000]],
    [{ 'retry-after': '61' }, {}, []],
    [{ 'retry-after': '61' }, { maxRetryAfter: 61_000 }, [61_000]],
    [{ 'retry-after': '9'.repeat(400) }, {}, []],
    [{ 'retry-after': 'Thu, 01 Jan 1970 00:00:30 GMT' }, {}, [30_000]],
    [{ 'retry-after': 'Sun, 06 Nov 1994 08:49:40 GMT', date }, {}, [3000]],
    [{ 'retry-after': 'Sun, 06 Nov 1994 08:49:30 GMT', date }, {}, [0]],
    [{ 'retry-after': 'Mon, 07 Nov 1994 08:49:37 GMT', date }, {}, []],
    [{ 'retry-after': 'soon' }, {}, [7]],
    [{ 'retry-after': '-5' }, {}, [7]],
    [{ 'retry-after': '' }, {}, [7]],
  ])('after %j under %j is %j', (headers, options, delays) => {
    const retry = { retries: 1, delay: 7, ...options };

    expect(delaysOf(retriesOf(answer({ status: 429, headers }), { retry }))).toEqual(delays);
  });

  test('lasts as long as Retry-After says', () => {
    marbles(({ cold, expectObservable }) => {
      const later = cold('-l', { l: { status: 429, headers: { 'retry-after': 2 } } });

      expectObservable(outline(scriptedClient([later, cold('-r')]).get('a', { retry: 1 }))).toBe('st 1999ms s(r|)');
    });
  });
});
