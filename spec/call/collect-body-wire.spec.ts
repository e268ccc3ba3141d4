import { setImmediate } from 'node:timers/promises';
import { Client, json, StatusError, type CallError } from 'rxcall';
import { firstValueFrom } from 'rxjs';
import { failureOf, serve, serveBytes, until, type WireStep } from '../support/index.js';

const client = new Client();
const OK = 'HTTP/1.1 200 OK\r\n';
const CHUNKED = `${OK}Transfer-Encoding: chunked\r\n\r\n`;

describe('json()', () => {
  it.each([204, 205, 200])('is undefined for an empty %d', async (status) => {
    const server = await serve((_, response) =>
      response.writeHead(status, { 'content-type': 'application/json' }).end(),
    );
    expect(await firstValueFrom(client.get(server.url).pipe(json()))).toBeUndefined();
  });

  it('of an HTML page is a decode error that shows the type and how the body starts', async () => {
    const page = `<!doctype html><title>Sign in</title>${'x'.repeat(10_000)}`;
    const server = await serve((_, response) => response.setHeader('content-type', 'text/html').end(page));
    const { kind, message } = await failureOf<CallError>(client.get(server.url).pipe(json()));
    expect(kind).toBe('decode');
    expect(message).toMatch(/text\/html.*<!doctype html><title>Sign in/);
    expect(message.length).toBeLessThan(400);
  });
});

describe('an error status', () => {
  it.each([false, true])('keeps its status and a body in another format, with stream: %s', async (stream) => {
    const server = await serve((_, response) => response.writeHead(502, { 'content-type': 'text/html' }).end('<h1>'));
    const error = await failureOf<StatusError>(client.get(server.url, { stream }).pipe(json()));
    expect(error).toBeInstanceOf(StatusError);
    expect([error.response.status, error.response.statusText, error.response.text()]).toEqual([
      502,
      'Bad Gateway',
      '<h1>',
    ]);
  });

  it('has an endless body cut at maxErrorBytes', async () => {
    const server = await serve((_, response) => response.writeHead(500).write('0123456789'));
    const { response, message } = await failureOf<StatusError>(client.get(server.url, { maxErrorBytes: 4 }));
    expect([response.status, response.text()]).toEqual([500, '0123']);
    expect(message).toContain('maxErrorBytes');
    await until(() => server.openConnections === 0);
  });

  it('survives a body that is cut short, and says so', async () => {
    const server = await serveBytes('HTTP/1.1 500 Oops\r\nContent-Length: 10\r\n\r\nhalf');
    const { response, message } = await failureOf<StatusError>(client.get(server.url));
    expect([response.status, response.text()]).toEqual([500, 'half']);
    expect(message).toContain('incomplete');
  });

  it('is a Response if acceptStatus takes it', async () => {
    const server = await serve((_, response) => response.writeHead(404).end('gone'));
    const response = await client.get(server.url, { acceptStatus: () => true }).execute();
    expect([response.status, response.ok, response.text()]).toEqual([404, false, 'gone']);
  });
});

describe('maxResponseBytes', () => {
  it('allows a body of exactly that size', async () => {
    const server = await serve((_, response) => response.end('1234'));
    expect((await client.get(server.url, { maxResponseBytes: 4 }).execute()).text()).toBe('1234');
  });

  it.each([
    ['a Content-Length above it, before the body', { 'content-length': 5 }, '1'],
    ['a chunked body as it passes it', {}, '12345'],
  ])('refuses %s', async (_, headers, start) => {
    const server = await serve((_, response) => response.writeHead(200, headers).write(start));
    const error = await failureOf<CallError>(client.get(server.url, { maxResponseBytes: 4 }));
    expect(error).toMatchObject({ kind: 'limit', message: expect.stringContaining('maxResponseBytes (4)') });
    await until(() => server.openConnections === 0);
  });

  it('does not apply to HEAD, or to a streamed body', async () => {
    const server = await serve((_, response) => response.setHeader('content-length', 5).end('12345'));
    expect((await client.head(server.url, { maxResponseBytes: 4 }).execute()).headers.get('content-length')).toBe('5');
    const response = await client.get(server.url, { maxResponseBytes: 4, stream: true }).execute();
    expect(await new Response(response.stream()).text()).toBe('12345');
  });
});

describe.each<[string, string]>([
  ['short of its Content-Length', `${OK}Content-Length: 10\r\n\r\nhalf`],
  ['short of its Content-Length, under Connection: close', `${OK}Connection: close\r\nContent-Length: 10\r\n\r\nhalf`],
  ['short of its Content-Length, in HTTP/1.0', 'HTTP/1.0 200 OK\r\nContent-Length: 10\r\n\r\nhalf'],
  ['inside a chunk', `${CHUNKED}a\r\nhalf`],
  ['between chunks', `${CHUNKED}4\r\nhalf\r\n`],
  [
    'between chunks, under Connection: close',
    `${OK}Connection: close\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nhalf\r\n`,
  ],
  ['at a chunk size that is junk', `${CHUNKED}4\r\nhalf\r\nzz\r\n`],
])('a body that ends %s', (_, wire) => {
  it('is a network error', async () => {
    const server = await serveBytes(wire);
    const error = await failureOf<CallError>(client.get(server.url));
    expect(error).toMatchObject({ kind: 'network', message: expect.stringContaining('cut short') });
    expect(server.connections).toBe(1);
  });

  it('gives a streaming reader what arrived, then the error', async () => {
    const server = await serveBytes(wire);
    const reader = (await client.get(server.url, { stream: true }).execute()).stream().getReader();
    expect(Buffer.from((await reader.read()).value!).toString()).toBe('half');
    expect(await failureOf(reader.read())).toMatchObject({ kind: 'network' });
  });
});

describe("a body that the connection's end marks", () => {
  it('is whole if the connection is closed', async () => {
    const server = await serveBytes(`${OK}\r\none`, 'two');
    expect((await client.get(server.url).execute()).text()).toBe('onetwo');
  });

  it('is an error if the connection is reset', async () => {
    let began = false;
    const reset: WireStep = (socket) => until(() => began).then(() => socket.resetAndDestroy());
    const server = await serveBytes(`${OK}\r\nhalf`, reset);
    const reader = (await client.get(server.url, { stream: true }).execute()).stream().getReader();
    began = !(await reader.read()).done;
    expect(await failureOf(reader.read())).toMatchObject({ kind: 'network', code: 'ECONNRESET' });
  });
});

describe('a streamed body that is read late', () => {
  // Around the size at which an unread body stops the socket.
  const sizes = [200_000, 262_144, 300_000, 400_000, 2_000_000];
  const framings: [string, (size: number) => [string, string]][] = [
    ['Content-Length', (size) => [`Content-Length: ${size}\r\n\r\n`, '']],
    ['chunks', (size) => [`Transfer-Encoding: chunked\r\n\r\n${size.toString(16)}\r\n`, '\r\n0\r\n\r\n']],
    ["the connection's end", () => ['\r\n', '']],
  ];

  describe.each(['close', 'keep-alive'])('from a server that says %s and closes', (connection) => {
    it.each(framings)('is whole when framed by %s', async (_, frame) => {
      for (const size of sizes) {
        const [head, tail] = frame(size);
        const server = await serveBytes(`${OK}Connection: ${connection}\r\n${head}${'x'.repeat(size)}${tail}`);
        const response = await client.get(server.url, { stream: true }).execute();
        // Each turn of the event loop lets the socket read as far as the client allows.
        for (let turn = 0; turn < 20; turn++) await setImmediate();
        expect((await new Response(response.stream()).arrayBuffer()).byteLength).toBe(size);
      }
    });
  });
});
