import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import { join } from 'node:path';
import { Client, type CallError, type ClientOptions, type Lookup } from 'rxcall';
import { memoryCache } from 'rxcall/node';
import { cleanUpLater, failureOf, selfSigned, serve, tempFolder, type Identity } from '../../../support/index.js';
import { http2Client, serveHttp2 } from '../http2/http2-server.js';

/** Answers with its name, the Host and the path, from a socket in a folder of its own. */
async function serveOnPath(name: string, identity?: Identity, backlog?: number) {
  const socketPath = join(tempFolder().path, 'test.sock');
  const server = identity ? https.createServer(identity) : http.createServer();
  const seen = { connections: 0 };
  server.on('connection', () => seen.connections++);
  server.on('request', ({ url, headers }, response) => {
    if (url === '/kept') response.setHeader('cache-control', 'max-age=60');
    if (url === '/away') response.writeHead(302, { location: 'http://other.test/there' });
    response.end(`${name} ${headers.host}${url}`);
  });
  await once(server.listen({ path: socketPath, backlog }), 'listening');
  cleanUpLater(() => server.close().closeAllConnections());
  return { socketPath, seen };
}

const noNames: Lookup = (_host, _options, callback) => callback(new Error('no names here'), []);

describe('socketPath', () => {
  it('takes every call, on a kept connection, and the URL gives only the Host and the path', async () => {
    const { socketPath, seen } = await serveOnPath('a');
    const client = new Client({ socketPath, lookup: noNames, baseUrl: 'http://daemon.test/v1' });
    expect((await client.get('info').execute()).text()).toBe('a daemon.test/v1/info');
    expect((await client.post('items', { json: 1 }).execute()).status).toBe(200);
    expect((await client.get('http://daemon.test/away').execute()).text()).toBe('a other.test/there');
    // One for each origin.
    expect(seen.connections).toBe(2);
  });

  it('is not shared with an extended client that has another', async () => {
    const [first, second] = [await serveOnPath('a'), await serveOnPath('b')];
    const parent = new Client({ socketPath: first.socketPath, lookup: noNames, baseUrl: 'http://daemon.test' });
    const clients = [parent, parent.extend({ socketPath: second.socketPath }), parent.extend({})];
    const names = [];
    for (const client of clients) names.push((await client.get('').execute()).text()[0]);
    expect([names, first.seen.connections]).toEqual([['a', 'b', 'a'], 1]);
  });

  it("carries https, checked against the URL's host", async () => {
    const identity = selfSigned({ hosts: ['daemon.test'] });
    const { socketPath } = await serveOnPath('a', identity);
    const client = new Client({ socketPath, lookup: noNames, tls: { ca: identity.cert } });
    expect((await client.get('https://daemon.test/').execute()).text()).toBe('a daemon.test/');
    expect((await failureOf<CallError>(client.get('https://other.test/'))).kind).toBe('tls');
  });

  it('carries HTTP/2', async () => {
    const socketPath = join(tempFolder().path, 'test.sock');
    const server = http2.createServer(({ authority }, response) => response.end(authority));
    await once(server.listen(socketPath), 'listening');
    cleanUpLater(() => void server.close());
    const client = new Client({ socketPath, lookup: noNames, http2: 'prior-knowledge' });
    const response = await client.get('http://daemon.test/').execute();
    await client.close();
    expect([response.protocol, response.text()]).toEqual(['h2', 'daemon.test']);
  });

  it("waits for room in the server's backlog", async () => {
    const { socketPath, seen } = await serveOnPath('a', undefined, 1);
    const client = new Client({ socketPath, lookup: noNames, keepAlive: false });
    await Promise.all(Array.from({ length: 16 }, () => client.post('http://daemon.test/').execute()));
    expect(seen.connections).toBe(16);
  });

  it('has entries of its own in a shared cache', async () => {
    const cache = memoryCache();
    const clientOn = async (name: string) =>
      new Client({
        socketPath: (await serveOnPath(name)).socketPath,
        lookup: noNames,
        baseUrl: 'http://daemon.test',
        cache,
      });
    const [first, second] = [await clientOn('a'), await clientOn('b')];
    const answers = [];
    for (const call of [
      first.get('kept'),
      second.get('kept'),
      first.get('kept'),
      first.put('kept'),
      first.get('kept'),
      second.get('kept'),
    ]) {
      const response = await call.execute();
      answers.push(`${response.text()[0]} ${response.source}`);
    }
    expect(answers).toEqual(['a network', 'b network', 'a cache', 'a network', 'a network', 'b cache']);
  });

  it('takes no proxy from the environment', async () => {
    const { socketPath } = await serveOnPath('a');
    const proxy = await serve((_, response) => response.end());
    const replaced = jest.replaceProperty(process, 'env', { http_proxy: proxy.url });
    cleanUpLater(() => replaced.restore());
    const client = new Client({ proxy: 'env', lookup: noNames, baseUrl: 'http://daemon.test' });
    expect((await client.get('').execute()).proxy).toBe(proxy.url);
    expect((await client.extend({ socketPath }).get('').execute()).text()).toBe('a daemon.test/');
  });

  it('is named if nothing is there', async () => {
    const socketPath = join(tempFolder().path, 'none.sock');
    const error = await failureOf(new Client({ socketPath, lookup: noNames }).get('http://daemon.test/'));
    expect(error).toMatchObject({ kind: 'network', code: 'ENOENT', message: expect.stringContaining(socketPath) });
  });

  it('refuses a request that has a proxy', async () => {
    const { socketPath, seen } = await serveOnPath('a');
    const proxy = await serve((_, response) => response.end());
    const error = await failureOf(
      new Client({ socketPath, lookup: noNames }).get('http://daemon.test/', { proxy: proxy.url }),
    );
    expect(error).toMatchObject({ kind: 'invalid-request', message: expect.stringContaining('"socketPath"') });
    expect([seen.connections, proxy.connections]).toEqual([0, 0]);
  });
});

describe('localAddress', () => {
  const servePeerName = () => serve(({ socket }, response) => response.end(socket.remoteAddress));

  it('is where connections leave from, to a server or to a proxy', async () => {
    const { url } = await servePeerName();
    const usual = new Client({ lookup: noNames });
    const bound = usual.extend({ localAddress: '127.0.0.2' });
    expect((await usual.get(url).execute()).text()).toBe('127.0.0.1');
    expect((await bound.get(url).execute()).text()).toBe('127.0.0.2');
    expect((await bound.get('http://api.test/', { proxy: url }).execute()).text()).toBe('127.0.0.2');
  });

  it('holds for HTTP/2', async () => {
    const { url } = await serveHttp2(({ socket }, response) => response.end(socket.remoteAddress));
    const response = await http2Client({ localAddress: '127.0.0.2' }).get(url).execute();
    expect([response.protocol, response.text()]).toEqual(['h2', '127.0.0.2']);
  });

  it("picks the host's addresses of its own family, and says so if there is none", async () => {
    const { url, port } = await servePeerName();
    const lookup: Lookup = (_host, _options, callback) =>
      callback(null, [{ address: '::1' }, { address: '127.0.0.1' }]);
    const response = await new Client({ lookup, localAddress: '127.0.0.2' }).get(`http://api.test:${port}`).execute();
    const error = await failureOf(new Client({ localAddress: '::1' }).get(url));
    expect(response.text()).toBe('127.0.0.2');
    expect(error).toMatchObject({ kind: 'network', message: expect.stringMatching(/no IPv6 address.*localAddress/) });
  });

  it("is named if it is not this machine's", async () => {
    const server = await servePeerName();
    // An address that is reserved for documentation (RFC 5737). The bind fails, so nothing is sent.
    const error = await failureOf(new Client({ localAddress: '192.0.2.1' }).get(server.url));
    expect(error).toMatchObject({ code: 'EADDRNOTAVAIL', message: expect.stringContaining('from 192.0.2.1') });
    expect(server.connections).toBe(0);
  });
});

test.each([
  [{ socketPath: '' }, /"socketPath"/],
  [{ socketPath: 80 }, /"socketPath"/],
  [{ localAddress: 'eth0' }, /"localAddress".*IP address/],
  [{ socketPath: 'a.sock', localAddress: '127.0.0.1' }, /"socketPath" and "localAddress"/],
])('a client cannot be made with %j', (options, message) => {
  expect(() => new Client(options as ClientOptions)).toThrow(message);
});
