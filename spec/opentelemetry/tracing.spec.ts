import { concatMap, firstValueFrom, lastValueFrom, of, range, repeat, Subject, toArray } from 'rxjs';
import { bearerAuth, CallRequest, Dispatcher, eventSource, json, paginate, resumableUpload } from 'rxcall';
import { retryCall, type ClientOptions } from 'rxcall';
import { memoryCache } from 'rxcall/node';
import { tracing } from 'rxcall/opentelemetry';
import { MockTransport, useTransport, type MockExchange } from 'rxcall/testing';
import { cleanUpLater, record, until } from '../support/index.js';
import { calls, errorOf, exchanges, lineOf, measured, spans, traceparentOf } from './sdk.js';
import { tracedClient, under, useSdk, waitsOf } from './sdk.js';

useSdk();

function setUp(answer: (exchange: MockExchange, index: number) => void = () => {}, options: ClientOptions = {}) {
  const sent: MockExchange[] = [];
  const transport = new MockTransport({ onRequest: (exchange) => answer(exchange, sent.push(exchange) - 1) });
  return { sent, client: tracedClient({ baseUrl: 'https://api.test', transport, ...options }) };
}
const ok = (exchange: MockExchange) => exchange.respond({ json: {} });

describe("the parent is the subscriber's span", () => {
  test('not the one in which the Call was made', () => {
    const { client, sent } = setUp(ok);
    const call = under('maker', () => client.get('a'));
    under('job', () => call.subscribe());
    expect(exchanges().map(lineOf)).toEqual(['job > rxcall GET /a > GET /a']);
    expect(sent[0].request.headers.get('traceparent')).toBe(traceparentOf(exchanges()[0]));
  });

  test('also after a wait in the queue, which is an event', async () => {
    const { client, sent } = setUp(undefined, { dispatcher: new Dispatcher({ maxConcurrent: 1 }) });
    for (const name of ['a', 'b']) under(name, () => client.get(name).subscribe());
    under('other', () => ok(sent[0]));
    await until(() => sent.length === 2);
    under('other', () => ok(sent[1]));
    expect(exchanges().map(lineOf).sort()).toEqual(['a > rxcall GET /a > GET /a', 'b > rxcall GET /b > GET /b']);
    expect(calls().map(waitsOf)).toEqual([[], ['queue']]);
  });

  test('for each call of a series, none of which is the child of the last', async () => {
    const { client } = setUp((exchange) => queueMicrotask(() => ok(exchange)));
    await under('job', () => lastValueFrom(range(0, 5).pipe(concatMap(() => client.get('a').pipe(json())))));
    expect(calls().map(lineOf)).toEqual(Array(5).fill('job > rxcall GET /a'));
  });

  test('and a series of calls that end at once does not run out of stack', async () => {
    const { client } = setUp(ok, { retry: 1, auth: bearerAuth({ token: 'a' }) });
    const series = range(0, 150).pipe(concatMap(() => client.get('a').pipe(json())));
    expect(await lastValueFrom(series.pipe(toArray()))).toHaveLength(150);
    expect(await lastValueFrom(client.get('a').pipe(json(), repeat(150), toArray()))).toHaveLength(150);
  });

  test('when an interceptor sends a request of its own making', () => {
    const { client } = setUp(ok, { interceptors: [(_request, next) => next(new CallRequest({ url: 'b' }))] });
    client.get('a').subscribe();
    expect(exchanges().map(lineOf)).toEqual(['rxcall GET /a > GET /b']);
  });
});

describe('a wait is an event on the span of its call', () => {
  test('for a limiter', () => {
    const permits = new Subject<void>();
    const { client } = setUp(ok, { dispatcher: new Dispatcher({ limiter: { acquire: () => permits } }) });
    client.get('a').subscribe();
    permits.next();
    expect(calls().map(waitsOf)).toEqual([['queue']]);
  });

  test.each(['option', 'operator'])('for a retry by the %s, with its length in seconds', async (way) => {
    const { client } = setUp((exchange, index) => exchange.respond({ status: index ? 200 : 503 }));
    const retry = { delay: () => 30 };
    await (way === 'option' ? client.get('a', { retry }) : client.get('a').pipe(retryCall(retry))).execute();
    const [call] = calls();
    const seconds = call.events[0].attributes?.['rxcall.wait.duration'];
    expect(waitsOf(call)).toEqual(['retry']);
    expect(seconds).toBeGreaterThan(0.02);
    expect(seconds).toBeLessThanOrEqual(call.duration[0] + call.duration[1] / 1e9);
  });

  test('for a refresh, in the call that began it and in one that came meanwhile', async () => {
    const auth = bearerAuth({ token: 'old', refresh: (client) => client.post('token').pipe(json<string>()) });
    const { client, sent } = setUp(
      (exchange) => {
        const token = exchange.request.headers.get('authorization');
        if (token) exchange.respond({ status: token === 'Bearer new' ? 200 : 401 });
      },
      { auth },
    );
    const done = Promise.all(['a', 'b'].map((name) => under(name, () => client.get(name).execute())));
    await until(() => sent.length === 2);
    sent[1].respond({ json: 'new' });
    await done;
    expect(
      calls()
        .map((span) => [lineOf(span), waitsOf(span)])
        .sort(),
    ).toEqual([
      ['a > rxcall GET /a > rxcall POST /token', []],
      ['a > rxcall GET /a', ['auth']],
      ['b > rxcall GET /b', ['auth']],
    ]);
  });

  test('but a token that is at hand is none, nor a 401 that stands', async () => {
    const { client } = setUp((exchange) => exchange.respond({ status: 401 }), { auth: bearerAuth({ token: 'a' }) });
    await record(client.get('a'));
    expect(calls().map((span) => [errorOf(span), waitsOf(span)])).toEqual([['401', []]]);
  });

  test('also when the call is given up in it', () => {
    const dispatcher = new Dispatcher();
    dispatcher.pause();
    setUp(ok, { dispatcher }).client.get('a').subscribe().unsubscribe();
    expect(spans().map((span) => [waitsOf(span), span.attributes['rxcall.cancelled']])).toEqual([[['queue'], true]]);
  });
});

describe('how spans end', () => {
  test('an accepted 404 fails the exchange, as the conventions say, but not the call', async () => {
    const { client } = setUp((exchange) => exchange.respond({ status: 404 }));
    await client.get('a', { acceptStatus: () => true }).execute();
    expect(spans().map(errorOf)).toEqual(['404', undefined]);
  });

  describe.each(['read', 'attempt', 'total'])('the %s timeout fails both', (phase) => {
    test.each(['head', 'body'])('in the wait for the %s', async (part) => {
      const { client } = setUp((exchange) => part === 'body' && exchange.writeHead());
      await record(client.get('a', { timeout: { [phase]: 5 } }));
      expect(spans().map(errorOf)).toEqual(['timeout', 'timeout']);
    });
  });

  test('a cancellation fails neither', async () => {
    const { client } = setUp();
    const done = record(client.get('a'));
    client.cancelAll();
    await done;
    expect(spans().map(errorOf)).toEqual([undefined, undefined]);
  });

  test('a streamed body keeps both open until it is closed', async () => {
    const { client } = setUp((exchange) => exchange.writeHead());
    const response = await client.get('a', { stream: true }).execute();
    expect(spans()).toEqual([]);
    response.close();
    expect(spans().map(errorOf)).toEqual([undefined, undefined]);
  });

  test('a call that is left at its first event sends nothing', async () => {
    const spy = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
    cleanUpLater(() => spy.mockRestore());
    const { client, sent } = setUp(ok);
    await firstValueFrom(client.post('a'));
    expect([sent, spans().map(lineOf)]).toEqual([[], ['rxcall POST /a']]);
    expect(spy).toHaveBeenCalledTimes(1);
  });

  test("no error shows the URL's query or the response's body", async () => {
    const { client } = setUp((exchange, index) =>
      index ? exchange.fail(new Error('reset')) : exchange.respond({ status: 500, body: 'hunter2' }),
    );
    for (let count = 0; count < 2; count++) await record(client.get('https://me:hunter2@api.test/a?key=hunter2'));
    expect(spans().map(errorOf)).toEqual(['500', '500', 'network', 'network']);
    expect(JSON.stringify(spans().map(({ attributes, status }) => [attributes, status]))).not.toContain('hunter2');
  });
});

test('a cache hit is a call with no exchange and no measurement', async () => {
  const answer = { headers: { 'cache-control': 'max-age=600' }, body: 'a' };
  const { client } = setUp((exchange) => exchange.respond(answer), { cache: memoryCache() });
  await client.get('a').execute();
  await client.get('a').execute();
  expect(calls().map(({ attributes }) => attributes['rxcall.response.source'])).toEqual(['network', 'cache']);
  expect([exchanges().length, measured.length]).toEqual([1, 1]);
});

test('a series has a span for each call that it makes, and no other', async () => {
  const { client } = setUp((exchange, index) =>
    exchange.respond(index ? { status: 204 } : { headers: { link: '</b>; rel=next' } }),
  );
  await under('pages', () => lastValueFrom(paginate(client, 'a').pipe(toArray())));
  await under('events', () => record(eventSource(client, 'c')));
  expect(calls().map(lineOf)).toEqual(['pages > rxcall GET /a', 'pages > rxcall GET /b', 'events > rxcall GET /c']);
});

test("a resumable upload is one call, whose pieces are not each other's resends", async () => {
  const { client } = setUp((exchange, index) =>
    exchange.respond({ status: index ? 204 : 201, headers: { location: '/a/1', 'upload-offset': index } }),
  );
  await resumableUpload(client, 'a', new Blob(['ab']), { chunkSize: 1 }).execute();
  expect(exchanges().map((span) => [lineOf(span), span.attributes['http.request.resend_count']])).toEqual([
    ['rxcall POST /a > POST /a', undefined],
    ['rxcall POST /a > PATCH /a/1', undefined],
    ['rxcall POST /a > PATCH /a/1', undefined],
  ]);
});

test('an unknown method names no span and no series', () => {
  setUp(ok).client.newCall({ url: 'https://[::1]/a', method: 'PURGE' }).subscribe();
  expect(exchanges()[0]).toMatchObject({ name: 'HTTP', attributes: { 'http.request.method_original': 'PURGE' } });
  expect(measured[0].attributes).toMatchObject({ 'http.request.method': '_OTHER', 'server.address': '::1' });
});

test('propagate chooses who gets traceparent, and in extend() replaces the earlier tracing()', () => {
  const { client, sent } = setUp(ok);
  const child = client.extend({ features: [tracing({ propagate: ({ url }) => url.endsWith('ours') })] });
  of('ours', 'theirs')
    .pipe(concatMap((path) => child.get(path)))
    .subscribe();
  expect(sent.map(({ request }) => request.headers.has('traceparent'))).toEqual([true, false]);
  expect(spans()).toHaveLength(4);
  return child.close();
});

test('a transport from useTransport is traced', () => {
  cleanUpLater(useTransport(new MockTransport({ onRequest: ok })));
  tracedClient({}).get('https://api.test/a').subscribe();
  expect(exchanges().map(lineOf)).toEqual(['rxcall GET /a > GET /a']);
});

test('a bad option is named', () => {
  expect(() => tracing({ propagate: true as never })).toThrow('"propagate"');
});
