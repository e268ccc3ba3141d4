import { context, propagation, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { UndiciInstrumentation } from '@opentelemetry/instrumentation-undici';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { Subject } from 'rxjs';
import { bearerAuth, Client, Dispatcher, lines, retryCall, type ClientOptions } from 'rxcall';
import { cookieJar } from 'rxcall/node';
import { closedPort, record, serve, serveRaw, until, type RequestHandler, type TestServer } from '../support/index.js';

const exporter = new InMemorySpanExporter();
const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
const instrumentation = new UndiciInstrumentation();
const clients: Client[] = [];

beforeAll(() => provider.register());
beforeEach(() => exporter.reset());
afterEach(() => Promise.all(clients.splice(0).map((client) => client.close())));
afterAll(async () => {
  instrumentation.disable();
  await provider.shutdown();
  for (const api of [trace, context, propagation]) api.disable();
});

async function setUp(handler: RequestHandler = (_request, response) => response.end(), options: ClientOptions = {}) {
  const server = await serve(handler);
  const client = new Client({ baseUrl: server.url, ...options });
  clients.push(client);
  return { server, client };
}

const names = new Map<string | undefined, string>();

function under<T>(name: string, work: () => T): T {
  return provider.getTracer('spec').startActiveSpan(name, (span) => {
    names.set(span.spanContext().spanId, name);
    return work();
  });
}

/** The exchanges' spans, once this many have ended. */
async function spans(count: number) {
  await until(() => exporter.getFinishedSpans().length >= count);
  return exporter.getFinishedSpans().map((span) => ({
    line: `${names.get(span.parentSpanContext?.spanId) ?? 'none'} > ${span.attributes['url.path']}`,
    kind: span.kind,
    status: span.attributes['http.response.status_code'],
    failed: span.status.code === SpanStatusCode.ERROR,
    errorType: span.attributes['error.type'],
    traceparent: `00-${span.spanContext().traceId}-${span.spanContext().spanId}-01`,
  }));
}

/** Each request that the server got is one span, under the named parent, and carried that span's id alone. */
async function expectTraced(server: TestServer, expected: string[]) {
  const ended = await spans(expected.length);
  const lineOf = (traceparent: unknown) => ended.find((span) => span.traceparent === traceparent)?.line;
  expect(server.requests.map(({ headers }) => lineOf(headers.traceparent)).sort()).toEqual([...expected].sort());
  expect(new Set(server.requests.map(({ headers }) => headers.traceparent)).size).toBe(ended.length);
}

describe("an exchange is a span under its subscriber's", () => {
  test('not under the one in which the Call was made, and also on a reused connection', async () => {
    const { server, client } = await setUp();
    const call = under('maker', () => client.get('a'));
    await under('first', () => call.execute());
    await under('second', () => call.execute());
    await call.execute();
    await expectTraced(server, ['first > /a', 'second > /a', 'none > /a']);
    expect(server.connections).toBe(1);
    expect((await spans(3))[0]).toMatchObject({ kind: SpanKind.CLIENT, status: 200, failed: false });
  });

  test.each([
    ['a slot', { maxConcurrent: 1 }],
    ['the rate', { rate: { calls: 1, perMs: 20 } }],
  ])('after a wait for %s', async (_name, limits) => {
    const { server, client } = await setUp(undefined, { dispatcher: new Dispatcher(limits) });
    await Promise.all(['a', 'b', 'c'].map((name) => under(name, () => client.get(name).execute())));
    await expectTraced(server, ['a > /a', 'b > /b', 'c > /c']);
  });

  test('after a wait for a limiter that another span ends', async () => {
    const permits = new Subject<void>();
    const { server, client } = await setUp(undefined, {
      dispatcher: new Dispatcher({ limiter: { acquire: () => permits } }),
    });
    const done = under('a', () => client.get('a').execute());
    under('other', () => permits.next());
    await done;
    await expectTraced(server, ['a > /a']);
  });

  test("after a wait for a cookie store's answer that two calls share", async () => {
    const none = Promise.resolve([]);
    const cookies = cookieJar({ store: { list: () => none, set() {}, delete() {} } });
    const { server, client } = await setUp(undefined, { cookies });
    await Promise.all(['a', 'b'].map((name) => under(name, () => client.get(name).execute())));
    await expectTraced(server, ['a > /a', 'b > /b']);
  });

  test.each([0, 5])('on each retry, after %i ms', async (delay) => {
    const { server, client } = await setUp((_request, response) => response.writeHead(503).end());
    const retry = { retries: 1, delay };
    await Promise.all([
      under('option', () => record(client.get('a', { retry }))),
      under('operator', () => record(client.get('b').pipe(retryCall(retry)))),
    ]);
    await expectTraced(server, ['option > /a', 'option > /a', 'operator > /b', 'operator > /b']);
    expect(await spans(4)).toMatchObject(Array(4).fill({ status: 503, failed: true }));
  });

  test('on each hop of a redirect', async () => {
    const { server, client } = await setUp(({ url }, response) =>
      url === '/old' ? response.writeHead(302, { location: '/new' }).end('Moved') : response.end(),
    );
    await under('a', () => client.get('old').execute());
    await expectTraced(server, ['a > /old', 'a > /new']);
    expect(await spans(2)).toMatchObject([
      { status: 302, failed: false },
      { status: 200, failed: false },
    ]);
  });

  test('after a token refresh that two calls share', async () => {
    let finish: (token: string) => void;
    const token = new Promise<string>((resolve) => (finish = resolve));
    const { server, client } = await setUp(
      ({ headers }, response) => response.writeHead(headers.authorization === 'Bearer new' ? 200 : 401).end(),
      { auth: bearerAuth({ token: 'old', refresh: () => token }) },
    );
    const done = Promise.all(['a', 'b'].map((name) => under(name, () => client.get(name).execute())));
    await spans(2);
    under('other', () => finish('new'));
    await done;
    await expectTraced(server, ['a > /a', 'a > /a', 'b > /b', 'b > /b']);
  });

  test('when it is sent again after a stale connection', async () => {
    const { server, client } = await setUp(({ socket }, response, { index }) =>
      index === 1 ? socket.destroy() : response.end(),
    );
    await under('a', () => client.get('a').execute());
    await under('b', () => client.get('b').execute());
    await expectTraced(server, ['a > /a', 'b > /b', 'b > /b']);
  });

  test("when another call's event starts it, on a reused connection", async () => {
    const { server, client } = await setUp((_request, response) => response.end('line\n'));
    await under('a', () => client.get('a').execute());
    await under('b', () => record(client.get('b').pipe(lines({ each: () => client.get('nested') }))));
    await expectTraced(server, ['a > /a', 'b > /b', 'b > /nested']);
  });
});

describe('a span ends as a failure', () => {
  test('when the connection is refused', async () => {
    const { client } = await setUp();
    const url = `http://127.0.0.1:${await closedPort()}/a`;
    await under('a', () => record(client.get(url)));
    expect(await spans(1)).toMatchObject([{ line: 'a > /a', failed: true, errorType: 'ECONNREFUSED' }]);
  });

  test('when the body is cut', async () => {
    const { client } = await setUp();
    const { url } = await serveRaw((socket) =>
      socket.once('data', () => socket.end('HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nabc')),
    );
    await under('a', () => record(client.get(`${url}/a`)));
    expect(await spans(1)).toMatchObject([{ line: 'a > /a', status: 200, failed: true }]);
  });

  test('when the server stays silent past the read timeout', async () => {
    const { client } = await setUp(() => {});
    await under('a', () => record(client.get('a', { timeout: { read: 20 } })));
    expect(await spans(1)).toMatchObject([{ line: 'a > /a', failed: true }]);
  });
});

describe('a span ends without failure', () => {
  test('when the call is unsubscribed while it connects', async () => {
    const { client } = await setUp(undefined, { lookup: () => {} });
    under('a', () => client.get('http://slow.test/a').subscribe()).unsubscribe();
    expect(await spans(1)).toMatchObject([{ line: 'a > /a', failed: false }]);
  });

  test('when the call is cancelled while it waits for the answer; one still queued has no span', async () => {
    const { server, client } = await setUp(() => {}, { dispatcher: new Dispatcher({ maxConcurrent: 1 }) });
    const done = Promise.all(['a', 'b'].map((name) => under(name, () => record(client.get(name)))));
    await until(() => server.requests.length === 1);
    client.cancelAll();
    await done;
    expect(await spans(1)).toMatchObject([{ line: 'a > /a', failed: false }]);
  });

  test.each(['attempt', 'total'])('when the %s timeout cancels the exchange from outside', async (phase) => {
    const { client } = await setUp(() => {});
    await under('a', () => record(client.get('a', { timeout: { [phase]: 20 } })));
    expect(await spans(1)).toMatchObject([{ line: 'a > /a', failed: false }]);
  });

  test('when a streamed body is closed, and not before', async () => {
    const { client } = await setUp((_request, response) => response.write('endless'));
    const response = await under('a', () => client.get('a', { stream: true }).execute());
    expect(await spans(0)).toEqual([]);
    response.close();
    expect(await spans(1)).toMatchObject([{ line: 'a > /a', status: 200, failed: false }]);
  });

  test('when a redirect is followed before its body has arrived', async () => {
    const { client } = await setUp(({ url }, response) =>
      url === '/old' ? response.writeHead(302, { location: '/new' }).write('endless') : response.end(),
    );
    await under('a', () => client.get('old').execute());
    expect(await spans(2)).toMatchObject([
      { status: 302, failed: false },
      { status: 200, failed: false },
    ]);
  });
});
