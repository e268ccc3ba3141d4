import { createHash, X509Certificate } from 'node:crypto';
import { connect } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { Client, type CallError } from 'rxcall';
import { failureOf, serve, serveRaw, until } from '../../../support/index.js';
import { httpProxy, socksProxy } from '../proxy/proxy-servers.js';
import { authority, http2Client, identity, serveHttp2, type Http2ServeOptions } from './http2-server.js';

const sink = (options?: Http2ServeOptions) => serveHttp2((_, response) => response.end('ok'), options);
const http1 = (tls?: object) => serve((_, response, { body }) => response.end(body), { tls });

describe('http2: true', () => {
  it.each([
    ['chooses HTTP/1.1', identity],
    ['knows no ALPN', { ...identity, ALPNProtocols: [] }],
  ])('goes on with the same socket if the server %s', async (_, tls) => {
    const server = await http1(tls);
    const call = http2Client().post(server.url, { body: 'echo' });
    const [first, second] = [await call.execute(), await call.execute()];
    expect([first.protocol, first.text(), second.text(), server.connections]).toEqual(['http/1.1', 'echo', 'echo', 1]);
    expect([first.timings!.tls > 0, first.handshake!.peerPrincipal]).toEqual([true, 'CN=localhost']);
  });

  it('gives each call that waited for that answer a connection of its own', async () => {
    const ends: (() => unknown)[] = [];
    const server = await serve((_, response) => ends.push(() => response.end()) === 5 && ends.forEach((end) => end()), {
      tls: identity,
    });
    const call = http2Client().get(server.url);
    await Promise.all(Array.from({ length: 5 }, () => call.execute()));
    expect(server.connections).toBe(5);
  });

  it('keeps cancellation and back-pressure after that', async () => {
    const size = 32 * 2 ** 20;
    let isSent = false;
    const server = await serve((_, response) => response.end(Buffer.alloc(size), () => (isSent = true)), {
      tls: identity,
    });
    const call = http2Client().get(server.url, { stream: true });
    await (await call.execute()).stream().cancel();
    await until(() => server.openConnections === 0);
    isSent = false;
    const response = await call.execute();
    await expect(until(() => isSent, 300)).rejects.toThrow();
    expect((await new Response(response.stream()).arrayBuffer()).byteLength).toBe(size);
  });

  it('leaves clear text to HTTP/1.1', async () => {
    expect(
      (
        await http2Client()
          .get((await http1()).url)
          .execute()
      ).protocol,
    ).toBe('http/1.1');
  });

  it('is off by default', async () => {
    const { url, server } = await sink({ allowHTTP1: true });
    server.removeAllListeners('request').on('request', (_, response) => response.end());
    expect((await new Client({ tls: { ca: authority.cert } }).get(url).execute()).protocol).toBe('http/1.1');
  });
});

describe("http2: 'prior-knowledge'", () => {
  const client = () => http2Client({ http2: 'prior-knowledge' });

  it.each([true, false])('speaks HTTP/2, in clear text: %s', async (clearText) => {
    const server = await sink({ clearText });
    expect((await client().get(server.url).execute()).protocol).toBe('h2');
    expect(server.requests[0]!.headers[':scheme']).toBe(clearText ? 'http' : 'https');
  });

  it('says so, to each call, if the server speaks only HTTP/1.1', async () => {
    const server = await http1();
    const call = client().get(server.url);
    const errors = await Promise.all([1, 2, 3].map(() => failureOf<CallError>(call)));
    const message = expect.stringContaining('the server did not answer in HTTP/2');
    expect(errors).toMatchObject(Array(3).fill({ kind: 'network', message }));
    expect(server.connections).toBe(1);
  });

  it('says so over TLS too', async () => {
    const error = await failureOf<CallError>(client().get((await http1(identity)).url));
    expect(error).toMatchObject({ kind: 'tls', message: expect.stringContaining('check the http2 option') });
  });
});

describe('TLS under HTTP/2', () => {
  const pinOf = (cert: string) => {
    const key = new X509Certificate(cert).publicKey.export({ type: 'spki', format: 'der' });
    return `sha256/${createHash('sha256').update(key).digest('base64')}`;
  };

  it('gives each response the handshake', async () => {
    const call = http2Client({ tls: { pins: [pinOf(identity.cert)] } }).get((await sink()).url);
    for (const { handshake } of [await call.execute(), await call.execute()]) {
      expect(handshake).toMatchObject({ protocol: 'TLSv1.3', peerPrincipal: 'CN=localhost' });
    }
  });

  it.each([
    ['an unknown issuer', { ca: authority.intermediate().cert }],
    ['another name', { servername: 'other.test' }],
    ['another key', { pins: [pinOf(authority.server().cert)] }],
  ])('refuses %s for all who wait, before any request', async (_, tls) => {
    const server = await sink();
    const call = http2Client({ tls }).get(server.url);
    expect(await Promise.all([failureOf(call), failureOf(call)])).toMatchObject([{ kind: 'tls' }, { kind: 'tls' }]);
    expect([server.connections, server.requests]).toEqual([1, []]);
  });

  it("shows a client's certificate, and says when one is wanted", async () => {
    const server = await serveHttp2(
      ({ socket }, response) => response.end((socket as TLSSocket).getPeerCertificate().subject.CN),
      { requestCert: true, ca: authority.cert },
    );
    const known = http2Client({ tls: authority.client('Ada') });
    expect((await known.get(server.url).execute()).text()).toBe('Ada');
    const call = http2Client().get(server.url);
    expect(await Promise.all([failureOf(call), failureOf(call)])).toMatchObject([{ kind: 'tls' }, { kind: 'tls' }]);
  });
});

describe('a proxy', () => {
  it.each([
    ['HTTP', async () => (await httpProxy()).url],
    ['HTTPS', async () => (await httpProxy({ tls: identity })).url],
    ['SOCKS', async () => `socks5://127.0.0.1:${(await socksProxy()).port}`],
  ])('of the %s kind tunnels one session, with TLS or without', async (_, start) => {
    const proxy = await start();
    for (const clearText of [false, true]) {
      const server = await sink({ clearText });
      const api = http2Client({ proxy, http2: clearText ? 'prior-knowledge' : true });
      const call = api.post(server.url, {
        body: Buffer.alloc(200_000),
        headers: { 'proxy-authorization': 'Basic YTpi' },
      });
      const responses = await Promise.all([call.execute(), call.execute()]);
      expect(responses).toMatchObject(Array(2).fill({ protocol: 'h2', proxy }));
      expect([server.connections, server.requests[0]!.headers['proxy-authorization']]).toEqual([1, undefined]);
      await api.close();
    }
  });

  it("may send the server's first frame in one packet with its answer to CONNECT", async () => {
    const server = await sink({ clearText: true });
    const proxy = await serveRaw((socket) =>
      socket.once('data', () => {
        const onward = connect(server.port, '127.0.0.1').unref();
        onward.on('error', () => socket.destroy());
        onward.once('data', (first) => {
          socket.write(Buffer.concat([Buffer.from('HTTP/1.1 200 OK\r\n\r\n'), first]));
          socket.pipe(onward).pipe(socket);
        });
      }),
    );
    const api = http2Client({ http2: 'prior-knowledge', proxy: proxy.url });
    expect((await api.get(server.url).execute()).text()).toBe('ok');
  });
});
