import { createHash, randomBytes } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { Client, Dispatcher, response as toResponse, type StatusError } from 'rxcall';
import { MockTransport } from 'rxcall/testing';
import { concatMap, firstValueFrom } from 'rxjs';
import { failureOf, serve, serveRaw, until } from '../support/index.js';

const content = randomBytes(3_000_000);
const digest = (bytes) => createHash('sha256').update(bytes).digest('hex');
const endless = () => serve((_request, response) => response.write('first'));
const open = (client, url, init = {}) => firstValueFrom(client.get(url, { stream: true, ...init }).pipe(toResponse()));

async function read(stream) {
  const pieces = [];
  for await (const piece of stream) pieces.push(piece);
  return Buffer.concat(pieces);
}

test.each([
  ['plain', content, {}],
  ['compressed', gzipSync(content), { 'content-encoding': 'gzip' }],
])(
  'a %s body that firstValueFrom took is read whole later, with progress in wire bytes',
  async (_kind, wire, headers) => {
    const server = await serve((_request, response) =>
      response.writeHead(200, { ...headers, 'content-length': wire.length }).end(wire),
    );
    const response = await open(new Client(), server.url);
    await new Promise((resolve) => setTimeout(resolve, 50));
    const events = [];
    expect(digest(await read(response.stream({ onProgress: (event) => events.push(event) })))).toBe(digest(content));
    expect(events.at(-1)).toMatchObject({ loaded: wire.length, total: wire.length });
  },
);

test('text() says what to do instead, and the body can be read only once', async () => {
  const response = await open(new Client(), (await endless()).url);
  expect(() => response.text()).toThrow('read response.stream()');
  const stream = response.stream();
  expect(() => response.stream()).toThrow('only once');
  await stream.cancel();
});

test('an error status is still buffered', async () => {
  const server = await serve((_request, response) => response.writeHead(500).end('broken'));
  expect((await failureOf<StatusError>(open(new Client(), server.url))).response.text()).toBe('broken');
});

test.each([
  ['response.close()', ({ response }) => response.close()],
  ['its signal', ({ controller }) => controller.abort()],
  ['cancelAll', ({ client }) => client.cancelAll()],
  ['client.close()', ({ client }) => client.close()],
])('%s frees the socket of an unread body, and a late reader is told', async (_way, stop) => {
  const [server, client, controller] = [await endless(), new Client(), new AbortController()];
  const response = await open(client, server.url, { signal: controller.signal });
  await stop({ response, controller, client });
  await until(() => server.openConnections === 0);
  expect(await failureOf(read(response.stream()))).toMatchObject({ kind: 'cancelled' });
});

test('bytes that arrived are delivered before the error', async () => {
  const server = await serveRaw((socket) =>
    socket.once('data', () => socket.end('HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhalf')),
  );
  const reader = (await open(new Client(), server.url)).stream().getReader();
  await until(() => server.openConnections === 0);
  expect(Buffer.from((await reader.read()).value).toString()).toBe('half');
  expect(await failureOf(reader.read())).toMatchObject({ kind: 'network' });
});

test('a download is piped into an upload with its type and length, under maxConcurrent: 1', async () => {
  const server = await serve(({ method }, response) =>
    method === 'GET' ? response.setHeader('content-type', 'video/mp4').end(content) : response.end(),
  );
  const client = new Client({ dispatcher: new Dispatcher({ maxConcurrent: 1 }) });
  await firstValueFrom(
    client.get(server.url, { stream: true }).pipe(
      toResponse(),
      concatMap((body) => client.put(server.url, { body }).pipe(toResponse())),
    ),
  );
  expect(server.requests[1].headers).toMatchObject({ 'content-type': 'video/mp4', 'content-length': '3000000' });
  expect(digest(server.requests[1].body)).toBe(digest(content));
});

describe('in virtual time', () => {
  beforeEach(() => jest.useFakeTimers());
  afterEach(() => jest.useRealTimers());

  async function openMocked(init = {}) {
    const transport = new MockTransport();
    const pending = open(new Client({ transport }), 'http://api.test/', init);
    const exchange = transport.expectOne('GET /');
    exchange.write('first');
    return { exchange, response: await pending };
  }

  test('a body that nobody begins to read is closed after 60 s', async () => {
    const { exchange, response } = await openMocked();
    const stream = response.stream();
    jest.advanceTimersByTime(59_999);
    expect(exchange.cancelled).toBe(false);
    jest.advanceTimersByTime(1);
    expect(exchange.cancelled).toBe(true);
    expect((await failureOf(stream.getReader().read())).message).toContain('nobody began to read it');
  });

  test('total and attempt end at the headers, and read runs only while the reader waits', async () => {
    const { response } = await openMocked({ timeout: { total: 10, attempt: 10, read: 100 } });
    const reader = response.stream().getReader();
    await reader.read();
    await jest.advanceTimersByTimeAsync(600_000);
    const failure = failureOf(reader.read());
    await jest.advanceTimersByTimeAsync(100);
    expect(await failure).toMatchObject({ kind: 'timeout', phase: 'read' });
  });
});
