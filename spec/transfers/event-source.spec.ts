import { constants, gzipSync } from 'node:zlib';
import { bearerAuth, CallError, Client, eventSource } from 'rxcall';
import { MockTransport } from 'rxcall/testing';
import { take, throwError } from 'rxjs';
import { record, serve, until } from '../support/index.js';

const headers = { 'content-type': 'text/event-stream' };

test('no event is lost or repeated, wherever the connection is cut', async () => {
  const frame = (id) => Buffer.from(`retry: 0\nid: é${id}\ndata: 中${id}\r\n\r\n`);
  const server = await serve(({ socket }, response, { index, headers: sent }) => {
    const last = Buffer.from(String(sent['last-event-id'] ?? ''), 'latin1').toString();
    const next = last ? Number(last.slice(1)) + 1 : 0;
    if (next >= 40) return response.writeHead(204).end();
    const bytes = Buffer.concat([frame(next), frame(next + 1).subarray(0, index % 28)]);
    response.writeHead(200, headers).write(bytes, () => (index % 2 ? socket.end() : response.end()));
  });
  const each = ({ data }) => new Promise((resolve) => setImmediate(resolve, data));
  expect(await record(eventSource(new Client(), server.url, { each }))).toEqual({
    events: Array.from({ length: 40 }, (_, id) => `中${id}`),
  });
});

test("a POST goes through the client's interceptors and auth on each connection", async () => {
  const server = await serve((_request, response) => response.writeHead(200, headers).end('retry: 1\ndata: a\n\n'));
  const client = new Client({
    auth: bearerAuth({ token: 't' }),
    headers: { accept: 'application/json' },
    interceptors: [(request, next) => next(request.with({ headers: { 'x-seen': 'yes' } }))],
  });
  await record(eventSource(client, server.url, { method: 'POST', json: { topic: 1 } }).pipe(take(2)));
  expect(server.requests).toHaveLength(2);
  for (const { method, headers: sent, body } of server.requests) {
    expect([method, body.toString()]).toEqual(['POST', '{"topic":1}']);
    expect(sent).toMatchObject({ authorization: 'Bearer t', 'x-seen': 'yes', accept: 'text/event-stream' });
  }
});

test('unsubscribing closes the connection', async () => {
  const server = await serve((_request, response) => response.writeHead(200, headers).write('data: a\n\n'));
  expect((await record(eventSource(new Client(), server.url).pipe(take(1)))).events).toHaveLength(1);
  await until(() => server.openConnections === 0);
});

test.each(['ends', 'drops', 'is corrupt'])('it goes on after a gzip stream that %s midway', async (fault) => {
  const server = await serve(({ socket }, response, { index }) => {
    if (index === 2) return response.writeHead(204).end();
    const bytes = gzipSync(`retry: 0\nid: ${index}\ndata: ${index}\n\n`, { finishFlush: constants.Z_SYNC_FLUSH });
    response.writeHead(200, { ...headers, 'content-encoding': 'gzip' }).write(bytes);
    return until(() => seen > index).then(() =>
      fault === 'drops' ? socket.end() : response.end(fault === 'ends' ? '' : Buffer.alloc(8, 0xff)),
    );
  });
  let seen = 0;
  const each = ({ data }) => (seen++, [data]);
  expect(await record(eventSource(new Client(), server.url, { each }))).toEqual({ events: ['0', '1'] });
  expect(server.requests.map((request) => request.headers['last-event-id'])).toEqual([undefined, '0', '1']);
});

describe('in virtual time', () => {
  beforeEach(() => jest.useFakeTimers());
  afterEach(() => jest.useRealTimers());

  /** Answers each connection with the next of `answers`, and all after those with the last. */
  function run(answers, init = {}, options = {}) {
    const began = Date.now();
    const outcome = { times: [], ids: [], data: [], error: undefined, complete: false };
    const onRequest = (exchange) => {
      outcome.ids.push(exchange.request.headers.get('last-event-id'));
      (answers[outcome.times.push(Date.now() - began) - 1] ?? answers.at(-1))(exchange);
    };
    const client = new Client({ transport: new MockTransport({ onRequest }), ...options });
    eventSource(client, 'http://api.test/live', init).subscribe({
      next: ({ data }) => outcome.data.push(data),
      error: (error) => (outcome.error = error),
      complete: () => (outcome.complete = true),
    });
    return Object.assign(outcome, { client });
  }
  const sending = (body) => (exchange) => exchange.respond({ headers, body });
  const status =
    (code, extra = {}) =>
    (exchange) =>
      exchange.respond({ status: code, headers: extra });
  const failing = (exchange) => exchange.fail();
  const quiet = (exchange) => exchange.writeHead({ headers });

  test("it waits a second, then the server's retry, and stops on 204", () => {
    const outcome = run([sending('data: a\n\n'), sending('retry: 250\ndata: b\n\n'), status(204)]);
    jest.runAllTimers();
    expect(outcome).toMatchObject({ times: [0, 1000, 1250], data: ['a', 'b'], complete: true });
  });

  test('Last-Event-ID starts as given, follows ids without data, and an empty id removes it', () => {
    const answers = [sending(':\n\n'), sending('id: 8\n\nid: 9\n'), sending('id\ndata: a\n\n'), status(204)];
    const outcome = run(answers, { headers: { 'Last-Event-ID': '7' } });
    jest.runAllTimers();
    expect(outcome.ids).toEqual(['7', '7', '8', undefined]);
  });

  test('it backs off up to maxDelay while nothing comes, and starts again after an event', () => {
    const answers = [failing, status(503), sending(''), failing, failing, sending('data: a\n\n'), status(204)];
    const { times } = run(answers, { reconnect: { delay: 100, maxDelay: 800 } });
    jest.runAllTimers();
    const waits = times.slice(1).map((time, index) => time - times[index]);
    expect(waits).toHaveLength(6);
    [100, 200, 400, 800, 800, 100].forEach((most, index) => {
      expect(waits[index]).toBeLessThanOrEqual(most);
      expect(waits[index]).toBeGreaterThanOrEqual(Math.max(100, most * 0.75));
    });
  });

  test.each([
    ['retry: 0', sending('retry: 0\n\n')],
    ['Retry-After: 0', status(503, { 'retry-after': '0' })],
  ])('%s makes no busy loop', (_name, answer) => {
    const { times, client } = run([answer]);
    jest.advanceTimersByTime(60_000);
    expect(times.length).toBeLessThan(20);
    client.cancelAll();
  });

  test.each([520, 522, 524, 529])("it goes on after a CDN's %d, and a 205 ends it", (code) => {
    const outcome = run([status(code), sending('data: a\n\n'), (exchange) => exchange.writeHead({ status: 205 })]);
    jest.runAllTimers();
    expect(outcome).toMatchObject({ times: [0, 1000, 2000], data: ['a'], complete: true });
  });

  test.each([() => true, (code) => code === 200])("the client's acceptStatus changes nothing (%#)", (acceptStatus) => {
    const outcome = run([status(503), status(204)], {}, { acceptStatus });
    jest.runAllTimers();
    expect(outcome).toMatchObject({ times: [0, 1000], complete: true });
  });

  test.each(['tls', 'proxy', 'redirect'] as const)('a %s error ends only a stream that has never worked', (kind) => {
    const broken = (exchange) => exchange.fail(new CallError(kind, 'a login page'));
    const [later, first] = [run([sending('data: a\n\n'), broken, status(204)]), run([broken, status(204)])];
    jest.runAllTimers();
    expect([later, first]).toMatchObject([{ complete: true }, { error: { kind } }]);
  });

  test('Retry-After is honoured', () => {
    const { times } = run([status(429, { 'retry-after': '120' }), status(204)]);
    jest.runAllTimers();
    expect(times).toEqual([0, 120_000]);
  });

  test.each([
    ['a 404', [status(404)], {}, { kind: 'status' }, 1],
    ['a page', [status(200, { 'content-type': 'text/html' })], {}, { kind: 'decode' }, 1],
    ['an overlong event', [sending('data: 123\n\n')], { maxItemBytes: 2 }, { kind: 'limit' }, 1],
    ['the last of its retries', [failing], { reconnect: { retries: 2 } }, { code: 'ECONNRESET' }, 3],
    ['a bad option', [quiet], { reconnect: { dely: 1 } }, { kind: 'invalid-request' }, 0],
    [
      'a network error in each, which a reconnection would lose',
      [sending('data: a\n\n')],
      { each: () => throwError(() => new CallError('network', 'elsewhere')) },
      { message: 'elsewhere' },
      1,
    ],
  ])('it fails on %s', (_name, answers, init, error, connections) => {
    const outcome = run(answers, init);
    jest.runAllTimers();
    expect(outcome.error).toMatchObject(error);
    expect(outcome.times).toHaveLength(connections);
  });

  test("silence is no error, whatever the client's timeouts, unless init asks", () => {
    const patient = run([quiet], {}, { timeout: { read: 10, total: 10 } });
    const asked = run([quiet, status(204)], { timeout: { read: 5000 } });
    jest.advanceTimersByTime(3_600_000);
    expect(patient).toMatchObject({ times: [0], error: undefined });
    expect(asked.times).toEqual([0, 6000]);
    patient.client.cancelAll();
  });

  test.each([
    ['cancelAll(tag)', (client) => client.cancelAll('feed')],
    ['close', (client) => client.close()],
    ['its signal', (_client, controller) => controller.abort()],
  ])('%s ends the wait between connections', (_way, stop) => {
    const controller = new AbortController();
    const outcome = run([failing], { tag: 'feed', signal: controller.signal });
    stop(outcome.client, controller);
    expect(outcome.error).toMatchObject({ kind: 'cancelled' });
    expect(jest.getTimerCount()).toBe(0);
  });
});
