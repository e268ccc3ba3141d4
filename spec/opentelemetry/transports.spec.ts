import { gzipSync } from 'node:zlib';
import { context, metrics, SpanKind } from '@opentelemetry/api';
import { isTracingSuppressed } from '@opentelemetry/core';
import { UndiciInstrumentation } from '@opentelemetry/instrumentation-undici';
import { Client, fetchTransport, lines, type ClientOptions } from 'rxcall';
import { closedPort, record, serve, until, type RequestHandler } from '../support/index.js';
import { authority, identity, serveHttp2 } from '../transports/node/http2/http2-server.js';
import { calls, errorOf, exchanges, lineOf, measured, spans, traceparentOf } from './sdk.js';
import { tracedClient, under, useSdk } from './sdk.js';

useSdk();

// Every test runs beside it.
const undici = new UndiciInstrumentation();
beforeAll(() => undici.setMeterProvider(metrics.getMeterProvider()));
afterAll(() => undici.disable());

const tls = { ca: authority.cert };
const ways: [string, string | undefined, typeof serveHttp2 | typeof serve, ClientOptions][] = [
  ['HTTP/1.1', '1.1', serve, {}],
  ['HTTP/2', '2', serveHttp2, { http2: true, tls }],
  ['HTTP/1.1 after ALPN', '1.1', (handler: RequestHandler) => serve(handler, { tls: identity }), { http2: true, tls }],
  ['fetch', undefined, serve, { transport: fetchTransport() }],
];

describe.each(ways)('over %s', (_name, version, start, options) => {
  async function setUp(handler: RequestHandler) {
    const server = await start(handler);
    return { server, client: tracedClient({ baseUrl: server.url, ...options }) };
  }

  test('a call has one span, its exchange another, and the server gets that one alone', async () => {
    const { server, client } = await setUp((_request, response) => response.end('ok'));
    const init = { query: { key: 'hunter2' }, headers: { traceparent: 'stale' } };
    await under('job', () => client.get('a', init).execute());

    const shared = {
      'http.request.method': 'GET',
      'server.address': '127.0.0.1',
      'server.port': Number(new URL(server.url).port),
      'http.response.status_code': 200,
      ...(version && { 'network.protocol.version': version }),
    };
    expect(spans().map(lineOf)).toEqual(['job', 'job > rxcall GET /a > GET /a', 'job > rxcall GET /a']);
    expect(exchanges()[0].attributes).toEqual({ ...shared, 'url.full': `${server.url}/a?key=***` });
    expect(calls()[0]).toMatchObject({ kind: SpanKind.INTERNAL, events: [] });
    expect(JSON.stringify(calls()[0].attributes)).not.toContain('hunter2');
    expect(server.requests[0].headers.traceparent).toBe(traceparentOf(exchanges()[0]));
    expect(measured.filter(({ scope }) => scope === 'rxcall')).toEqual([
      {
        scope: 'rxcall',
        name: 'http.client.request.duration',
        unit: 's',
        value: expect.any(Number),
        attributes: shared,
      },
    ]);
  });

  test('each retry and redirect is an exchange, counted as a resend', async () => {
    const { server, client } = await setUp((_request, response, { index }) =>
      response.writeHead([503, 302, 200][index], { location: '/b' }).end(),
    );
    await client.get('a', { retry: { delay: 1 } }).execute();
    await until(() => exchanges().length === 3);

    const sent = server.requests.map(({ headers }) =>
      exchanges().find((span) => traceparentOf(span) === headers.traceparent)!,
    );
    expect(sent.map((span) => [lineOf(span), errorOf(span), span.attributes['http.request.resend_count']])).toEqual([
      ['rxcall GET /a > GET /a', '503', undefined],
      ['rxcall GET /a > GET /a', undefined, 1],
      ['rxcall GET /a > GET /b', undefined, 2],
    ]);
    expect(calls().map(errorOf)).toEqual([undefined]);
  });

  test.each([false, true])('a body that is reset fails both spans (stream: %s)', async (stream) => {
    let cut = () => {};
    const { client } = await setUp((_request, response) => {
      response.writeHead(200, { 'content-length': 9 }).write('abc');
      cut = () => void response.destroy(new Error('cut'));
    });
    client.get('a', { stream }).subscribe({ next: ({ type }) => type === 'headers' && cut(), error() {} });
    await until(() => calls().length === 1);
    expect(spans().map(errorOf)).toEqual([expect.any(String), expect.any(String)]);
    expect(measured.find(({ scope }) => scope === 'rxcall')?.attributes['error.type']).toBe(errorOf(exchanges()[0]));
  });

  test.each<[string, RequestHandler]>([
    ['declared', (_request, response) => response.writeHead(200, { 'content-length': 5000 }).end('a'.repeat(5000))],
    ['endless', (_request, response) => response.write('a'.repeat(5000))],
    [
      'compressed',
      (_, response) => response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync('a'.repeat(5000))),
    ],
  ])('an oversized body fails both spans: %s', async (_kind, handler) => {
    const { client } = await setUp(handler);
    await record(client.get('a', { maxResponseBytes: 1000 }));
    expect(spans().map(errorOf)).toEqual(['limit', 'limit']);
  });

  test("a request's source and a streamed body's reader are traced as ever", async () => {
    const { client } = await setUp((_request, response) => response.end('line\n'));
    async function* body() {
      yield 'one';
      yield await client.get('source').execute().then(String);
    }
    await under('job', () =>
      record(client.post('a', { body: body() }).pipe(lines({ each: () => client.get('each') }))),
    );
    expect(exchanges().map(lineOf).sort()).toEqual([
      'job > rxcall GET /each > GET /each',
      'job > rxcall POST /a > POST /a',
      'job > rxcall POST /a > rxcall GET /source > GET /source',
    ]);
  });
});

test('a refused connection is named by its code', async () => {
  await record(tracedClient({}).get(`http://127.0.0.1:${await closedPort()}/`));
  expect(spans().map(errorOf)).toEqual(['ECONNREFUSED', 'ECONNREFUSED']);
});

test('a send on a stale connection and the one after it each have a span', async () => {
  const server = await serve(({ socket }, response, { index }) => (index === 1 ? socket.destroy() : response.end()));
  const client = tracedClient({ baseUrl: server.url });
  await client.get('a').execute();
  await client.get('b').execute();
  expect(exchanges().map(errorOf)).toEqual([undefined, expect.any(String), undefined]);
  expect(server.requests.map(({ headers }) => headers.traceparent)).toEqual(exchanges().map(traceparentOf));
});

test('an HTTP/2 server that refuses every stream is still given up on', async () => {
  const { url, requests } = await serveHttp2(
    (request) => {
      const { stream } = request as unknown as import('node:http2').Http2ServerRequest;
      stream.on('error', () => {}).close(7);
    },
    { readBody: false },
  );
  const { error } = await record(tracedClient({ http2: true, tls }).get(url));
  expect(error).toMatchObject({ kind: 'network' });
  expect([requests.length, exchanges().length]).toEqual([8, 8]);
});

test("with the manual's hook, undici's instrumentation measures only the clients that lack tracing()", async () => {
  undici.setConfig({ ignoreRequestHook: () => isTracingSuppressed(context.active()) });
  const { url } = await serve((_request, response) => response.end());
  const plain = new Client();
  await tracedClient({}).get(url).execute();
  await plain.get(url).execute();
  await plain.close();
  expect(measured.map(({ scope }) => scope)).toEqual(['rxcall', '@opentelemetry/instrumentation-undici']);
  expect(exchanges()).toHaveLength(2);
});
