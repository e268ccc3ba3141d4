import { PassThrough } from 'node:stream';
import { Client, type CallError, type StatusError } from 'rxcall';
import { eventsOf, failureOf, record, serve, serveBytes, serveRaw, until } from '../../../support/index.js';

const client = new Client();
const FINAL = 'HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok';
const CONTINUE = 'HTTP/1.1 100 Continue\r\n\r\n';
const HINTS = 'HTTP/1.1 103 Early Hints\r\nLink: </a.css>\r\n\r\n';
const MiB = 1024 * 1024;

describe('a 1xx response that arrives unasked', () => {
  it.each([
    ['a 100', [CONTINUE, FINAL]],
    ['a 103 with headers', [HINTS, FINAL]],
    ['a 100 with no reason', ['HTTP/1.1 100\r\n\r\n', FINAL]],
    ['several in one packet with the answer', [CONTINUE + HINTS + CONTINUE + FINAL]],
    ['one that comes a byte at a time', [...CONTINUE, ...FINAL]],
  ])('is passed over: %s', async (_, steps) => {
    const { events, error } = await record(client.post((await serveBytes(...steps)).url, { body: 'a' }));
    expect(error).toBeUndefined();
    expect(eventsOf(events, 'headers')).toMatchObject([{ status: 200 }]);
    const [response] = eventsOf(events, 'response');
    expect([response!.text(), response!.headers.has('link')]).toEqual(['ok', false]);
  });

  it('is passed over during an upload, each time a connection is used', async () => {
    const server = await serve(
      (request, response) => {
        response.writeContinue();
        request.resume().on('end', () => response.end('ok'));
      },
      { readBody: false },
    );
    const call = client.put(server.url, { body: Buffer.alloc(MiB) });
    expect([(await call.execute()).text(), (await call.execute()).text()]).toEqual(['ok', 'ok']);
    expect(server.connections).toBe(1);
  });

  it('is not looked for in a body', async () => {
    const server = await serveBytes('HTTP/1.1 200 OK\r\n\r\n', CONTINUE);
    expect((await client.get(server.url).execute()).text()).toBe(CONTINUE);
  });
});

describe("a response's head", () => {
  it('keeps its status text, and repeated and empty headers', async () => {
    const server = await serveBytes(
      'HTTP/1.1 299 Quite Fine\r\nSet-Cookie: a=1\r\nX-Empty:\r\nset-cookie: b=2\r\n\r\n',
    );
    const { status, statusText, headers, protocol, source } = await client.get(server.url).execute();
    expect([status, statusText, protocol, source]).toEqual([299, 'Quite Fine', 'http/1.1', 'network']);
    expect([headers.getAll('set-cookie'), headers.get('x-empty')]).toEqual([['a=1', 'b=2'], '']);
  });

  it('keeps its headers in order', async () => {
    const server = await serveBytes('HTTP/1.1 200 OK\r\nB: 2\r\nB: 1\r\nA: 3\r\n\r\n');
    expect([...(await client.get(server.url).execute()).headers].join(' ')).toBe('b,2 b,1 a,3');
  });

  it.each(['constructor', '__proto__'])('may have a header named %s', async (name) => {
    const server = await serveBytes(`HTTP/1.1 200 OK\r\n${name}: a\r\n\r\n`);
    expect([...(await client.get(server.url).execute()).headers]).toEqual([[name, 'a']]);
  });

  it.each([
    ['no reason', 'HTTP/1.1 200\r\nContent-Length: 2\r\n\r\nok'],
    ['HTTP/1.0', 'HTTP/1.0 200 OK\r\n\r\nok'],
    [
      'chunk extensions and trailers',
      'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2;a=b\r\nok\r\n0\r\nX: y\r\n\r\n',
    ],
    ['bytes after its end', `${FINAL}junk`],
  ])('may have %s', async (_, wire) => {
    expect((await client.get((await serveBytes(wire)).url).execute()).text()).toBe('ok');
  });

  it.each([
    ['nothing', ''],
    ['another protocol', 'SSH-2.0-Test\r\n'],
    ['half a head', 'HTTP/1.1 200 OK\r\nContent-'],
    ['half a head that closes', 'HTTP/1.1 200 OK\r\nConnection: close\r\nContent-'],
    ['only a 100', CONTINUE],
    ['a 101', 'HTTP/1.1 101 Switching\r\nConnection: upgrade\r\nUpgrade: x\r\n\r\n'],
    ['two lengths', 'HTTP/1.1 200 OK\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\nok'],
    ['a negative length', 'HTTP/1.1 200 OK\r\nContent-Length: -2\r\n\r\nok'],
    ['a status below 100', 'HTTP/1.1 099 Odd\r\nContent-Length: 0\r\n\r\n'],
  ])('is a network error if it is %s', async (_, wire) => {
    expect((await failureOf<CallError>(client.get((await serveBytes(wire)).url))).kind).toBe('network');
  });

  it('keeps a status text that arrives in pieces', async () => {
    const { url } = await serveBytes('HTTP/1.1 200 All F', 'ine', '\r\nContent-Length: 0\r\n\r\n');

    expect((await client.get(url).execute()).statusText).toBe('All Fine');
  });

  it('is the first after a 100 whose lines end in LF', async () => {
    const { url } = await serveBytes('HTTP/1.1 100 Continue\n\nHTTP/1.1 500 No\r\n\r\nHTTP/1.1 200 OK\r\n\r\n');

    expect((await failureOf<StatusError>(client.get(url))).response.status).toBe(500);
  });

  it.each([['HTTP/1.1 101 Switching\r\n\r\n', 'switched protocols']])('is refused after %j', async (wire, problem) => {
    const error = await failureOf<CallError>(client.get((await serveBytes(wire)).url));

    expect(error).toMatchObject({ kind: 'network', message: expect.stringContaining(problem) });
  });

  it('may be exactly maxHeaderBytes long, and names its protocol', async () => {
    const head = 'HTTP/1.0 200 OK\r\nContent-Length: 2\r\n\r\n';
    const { url } = await serveBytes(head.slice(0, -3), head.slice(-3, -1), '\nok');

    const response = await client.extend({ maxHeaderBytes: head.length }).get(url).execute();
    const error = await failureOf<CallError>(client.extend({ maxHeaderBytes: head.length - 1 }).get(url));

    expect([response.text(), response.protocol, error.kind]).toEqual(['ok', 'http/1.0', 'limit']);
  });

  it('may be 60 KB by default, and no more than maxHeaderBytes', async () => {
    const server = await serve((_, response) => response.setHeader('x-big', 'x'.repeat(60_000)).end());
    expect((await client.get(server.url).execute()).headers.get('x-big')).toHaveLength(60_000);
    const error = await failureOf<CallError>(client.extend({ maxHeaderBytes: 1000 }).get(server.url));
    expect(error).toMatchObject({ kind: 'limit', message: expect.stringContaining('maxHeaderBytes (1000)') });
  });
});

describe('an answer that arrives early during a large upload', () => {
  const REFUSAL = 'HTTP/1.1 413 Too Large\r\nContent-Length: 7\r\nConnection: close\r\n\r\ntoo big';
  const body = Buffer.alloc(64 * MiB);

  it.each(['destroy', 'end'] as const)('is the 413, not EPIPE, if the server then calls %s', async (close) => {
    const server = await serveRaw((socket) => socket.once('data', () => socket.write(REFUSAL, () => socket[close]())));
    for (let round = 0; round < 20; round++) {
      const { events, error } = await record(client.put(server.url, { body, progressInterval: 0 }));
      expect(error).toMatchObject({ kind: 'status' });
      expect((error as StatusError).response.text()).toBe('too big');
      expect(eventsOf(events, 'upload-progress').at(-1)?.loaded ?? 0).toBeLessThan(body.length);
    }
  });

  it('stops the sending, though the server would read on', async () => {
    const server = await serve((request, response) => response.writeHead(413).end(() => request.resume()), {
      readBody: false,
    });
    const source = new PassThrough();
    source.write('start');
    expect((await failureOf<StatusError>(client.put(server.url, { body: source }))).response.status).toBe(413);
    await until(() => source.destroyed && server.openConnections === 0);
    expect(server.requests[0]!.complete).toBe(false);
  });

  it('is followed with the whole body if it is a 307', async () => {
    const target = await serve((_, response) => response.end());
    const server = await serve((_, response) => response.writeHead(307, { location: target.url }).end(), {
      readBody: false,
    });
    await client.put(server.url, { body: body.subarray(0, 16 * MiB) }).execute();
    expect(target.requests[0]!.body.length).toBe(16 * MiB);
  });

  it('lets the upload go on if it is an echo', async () => {
    const server = await serve((request, response) => request.pipe(response), { readBody: false });
    const response = await client.put(server.url, { body: body.subarray(0, 16 * MiB) }).execute();
    expect(response.bytes().length).toBe(16 * MiB);
  });

  it("does not hide the failure of the upload's source", async () => {
    const server = await serve((request, response) => request.pipe(response), { readBody: false });
    const source = new PassThrough();
    source.write('start');
    const response = await client.put(server.url, { body: source, stream: true }).execute();
    source.destroy(new Error('broken'));
    expect(await failureOf(response.stream().pipeTo(new WritableStream()))).toMatchObject({ kind: 'body' });
  });
});
