import { Socket } from 'node:net';
import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { Client, type CallInit, type StatusError } from 'rxcall';
import { file } from 'rxcall/node';
import { failureOf, runScript, selfSigned, serve, serveRaw, tempFolder } from '../../../support/index.js';

const LARGE = 'x'.repeat(3_000_000);
const identity = selfSigned();

function serveGzippedEcho(scheme: string) {
  return serve((_, response, { body }) => response.setHeader('content-encoding', 'gzip').end(gzipSync(body)), {
    ...(scheme === 'https' && { tls: identity }),
  });
}

describe("under jest's default fake timers", () => {
  beforeEach(() => jest.useFakeTimers());
  afterEach(() => jest.useRealTimers());

  describe.each(['http', 'https'])('calls over %s', (scheme) => {
    it.each<[string, () => CallInit['body'], string]>([
      ['no body', () => undefined, ''],
      ['text', () => 'a', 'a'],
      ['large text', () => LARGE, LARGE],
      ['a stream', () => Readable.from(['a', 'b']), 'ab'],
      ['a Blob', () => new Blob([LARGE]), LARGE],
      ['a file', () => file(tempFolder().write('a.txt', LARGE)), LARGE],
    ])('with %s share a connection, and the client closes', async (_, body, text) => {
      const server = await serveGzippedEcho(scheme);
      const client = new Client({ tls: { ca: identity.cert } });
      for (let round = 0; round < 3; round++) {
        expect((await client.post(server.url, { body: body() }).execute()).text() === text).toBe(true);
      }
      expect(server.connections).toBe(1);
      await client.close();
    });
  });

  it('a connection is reused with its timers left fake, and running them later does no harm', async () => {
    const { url } = await serveGzippedEcho('http');
    const fake = globalThis.setImmediate;
    const call = new Client().post(url, { body: LARGE });
    await call.execute();
    await call.execute();
    expect(globalThis.setImmediate).toBe(fake);
    jest.runAllTimers();
    expect((await call.execute()).status).toBe(200);
  });

  it('what a server says to an idle connection is still not taken for the next answer', async () => {
    const sockets: Socket[] = [];
    const server = await serve((request, response) => (sockets.push(request.socket), response.end('fresh')));
    const call = new Client().get(server.url);
    await call.execute();
    await setImmediate();
    sockets[0]!.write('HTTP/1.1 408 Request Timeout\r\nContent-Length: 0\r\n\r\n');
    expect((await call.execute()).text()).toBe('fresh');
  });

  it('an early 413 arrives', async () => {
    const refusal = 'HTTP/1.1 413 Too Large\r\nContent-Length: 0\r\n\r\n';
    const { url } = await serveRaw((socket) =>
      socket.once('data', () => socket.write(refusal, () => socket.destroy())),
    );
    const error = await failureOf<StatusError>(new Client().put(url, { body: Buffer.alloc(32 * 2 ** 20) }));
    expect(error.response.status).toBe(413);
  });

  it('a second address is tried while the first is silent', async () => {
    const { port } = await serveGzippedEcho('http');
    const connect = jest.spyOn(Socket.prototype, 'connect').mockImplementationOnce(function (this: Socket) {
      return this;
    });
    const addresses = [{ address: '::1' }, { address: '127.0.0.1' }];
    const client = new Client({ lookup: (_host, _options, callback) => callback(null, addresses) });
    expect((await client.get(`http://api.test:${port}`).execute()).status).toBe(200);
    connect.mockRestore();
  });

  it('calls work if they were installed before rxcall was loaded', async () => {
    const server = await serveGzippedEcho('http');
    await jest.isolateModulesAsync(async () => {
      const client = new (jest.requireActual<typeof import('rxcall')>('rxcall').Client)();
      for (const body of ['a', LARGE, 'b']) await client.post(server.url, { body }).execute();
      await client.close();
    });
    expect([server.requests.length, server.connections]).toEqual([3, 1]);
  });
});

// Vitest installs this library on the process's own globals, from where it also reaches `node:timers`.
test.each(['before', 'after'])(
  "with Vitest's fakes installed %s loading, calls work and the process exits",
  async (when) => {
    const server = await serveGzippedEcho('http');
    server.server.keepAliveTimeout = 0;

    const { stdout } = await runScript(`
    const fakes = require('@sinonjs/fake-timers');
    const toFake = Object.keys(fakes.timers).filter((name) => name !== 'nextTick' && name !== 'queueMicrotask');
    ${when === 'before' ? '' : "require('rxcall');"}
    fakes.install({ toFake });
    const client = new (require('rxcall').Client)();
    (async () => {
      for (const size of [1, 3e6, 2]) {
        console.log((await client.post('${server.url}', { body: 'x'.repeat(size) }).execute()).text().length);
      }
    })();`);

    expect([stdout, server.connections]).toEqual(['1\n3000000\n2\n', 1]);
  },
);
