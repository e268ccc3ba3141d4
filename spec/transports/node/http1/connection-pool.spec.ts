import type { Socket } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import { Client, Dispatcher, type ClientOptions } from 'rxcall';
import { serve, serveRaw, until, useFakeClock } from '../../../support/index.js';

async function patientServer() {
  const server = await serve((request, response) => response.end(request.url));
  server.server.keepAliveTimeout = 0;
  return server;
}

describe('keep-alive', () => {
  it('uses one connection for calls in a row, error statuses and streamed bodies included', async () => {
    const server = await serve((request, response) => response.writeHead(request.url === '/' ? 200 : 404).end('a'));
    const client = new Client({ baseUrl: server.url });
    await client.get('').execute();
    await client.post('', { body: Buffer.alloc(200_000) }).execute();
    await expect(client.get('missing').execute()).rejects.toThrow('404');
    await (await client.get('', { stream: true }).execute()).stream().pipeTo(new WritableStream());
    await client.get('', { headers: { host: 'other.test' } }).execute();
    expect([server.requests.length, server.connections]).toEqual([5, 1]);
  });

  it.each([
    ['HEAD', undefined],
    ['DELETE', 'a'],
  ])('keeps the connection after a %s with the body %j', async (method, body) => {
    const server = await serve((_, response) => response.setHeader('content-length', 0).end());
    const call = new Client().newCall({ url: server.url, method, body });
    await call.execute();
    await call.execute();
    expect(server.connections).toBe(1);
  });

  it('gives each of many calls its own answer, on no more connections than run at once', async () => {
    const server = await patientServer();
    const client = new Client({ baseUrl: server.url, dispatcher: new Dispatcher({ maxPerHost: 4 }) });
    const paths = Array.from({ length: 200 }, (_, index) => `/${index}`);
    const responses = await Promise.all(paths.map((path) => client.get(path).execute()));
    expect(responses.map((response) => response.text())).toEqual(paths);
    expect(server.connections).toBe(4);
  });

  it('can be turned off', async () => {
    const server = await patientServer();
    const call = new Client({ keepAlive: false }).get(server.url);
    await call.execute();
    await call.execute();
    expect(server.requests.map(({ headers }) => headers.connection)).toEqual(['close', 'close']);
    expect(server.connections).toBe(2);
    await until(() => server.openConnections === 0);
  });

  it.each(['end', 'resetAndDestroy'] as const)(
    'sends a POST on a new connection after the server calls %s on an idle one',
    async (close) => {
      const sockets: Socket[] = [];
      const server = await serve((request, response) => (sockets.push(request.socket), response.end()));
      const call = new Client().post(server.url, { json: 1 });
      await call.execute();
      sockets[0]![close]();
      await setImmediate();
      await call.execute();
      expect([server.requests.length, server.connections]).toEqual([2, 2]);
    },
  );

  it('never takes what a server says to an idle connection for the next answer', async () => {
    const sockets: Socket[] = [];
    const server = await serve((request, response) => (sockets.push(request.socket), response.end('fresh')));
    const call = new Client().get(server.url);
    await call.execute();
    sockets[0]!.write('HTTP/1.1 408 Request Timeout\r\nContent-Length: 0\r\n\r\n');
    await setImmediate();
    expect((await call.execute()).text()).toBe('fresh');
  });

  it('does not reuse a connection whose body was left unread', async () => {
    const server = await serve((_, response, { index }) => (index === 0 ? response.write('old') : response.end('new')));
    const client = new Client();
    (await client.get(server.url, { stream: true }).execute()).close();
    expect((await client.get(server.url).execute()).text()).toBe('new');
    expect(server.connections).toBe(2);
  });
});

describe('an idle connection', () => {
  it.each<[ClientOptions['keepAlive'], string, number]>([
    [true, '', 4000],
    [true, 'Keep-Alive: timeout=30\r\n', 28_000],
    [{ idleTimeout: 20_000 }, '', 20_000],
    [{ idleTimeout: 500 }, 'Keep-Alive: timeout=30\r\n', 500],
    [{ idleTimeout: 20_000 }, 'Keep-Alive: timeout=5\r\n', 3000],
  ])('under keepAlive %j and the header %j lasts %d ms', async (keepAlive, header, ms) => {
    useFakeClock();
    const server = await serveRaw((socket) =>
      socket.on('data', () => socket.write(`HTTP/1.1 204 OK\r\n${header}\r\n`)),
    );
    const call = new Client({ keepAlive }).get(server.url);
    await call.execute();
    // undici starts the count a turn after the response.
    await setImmediate();
    jest.advanceTimersByTime(ms - 1);
    await call.execute();
    expect(server.connections).toBe(1);
    await setImmediate();
    jest.advanceTimersByTime(ms);
    await until(() => server.openConnections === 0);
  });

  it('is closed, the longest idle first, beyond maxIdle', async () => {
    const servers = [await patientServer(), await patientServer(), await patientServer()];
    const client = new Client({ keepAlive: { maxIdle: 2, idleTimeout: 60_000 } });
    for (const index of [0, 1, 0, 2]) await client.get(servers[index]!.url).execute();
    await until(() => servers[1]!.openConnections === 0);
    expect(servers.map(({ openConnections }) => openConnections)).toEqual([1, 0, 1]);
  });

  it('is shared with an extended client, and closed with the last of the two', async () => {
    const server = await patientServer();
    const parent = new Client({ keepAlive: { idleTimeout: 60_000 } });
    const child = parent.extend({ headers: { 'x-a': 1 } });
    await parent.get(server.url).execute();
    await parent.close();
    await child.get(server.url).execute();
    expect(server.connections).toBe(1);
    await child.close();
    await until(() => server.openConnections === 0);
  });

  it.each([{ idleTimeout: 0 }, { maxIdle: -1 }, { timeout: 5 }])('cannot be configured with %j', (keepAlive) => {
    expect(() => new Client({ keepAlive } as ClientOptions)).toThrow(`"${Object.keys(keepAlive)[0]}"`);
  });
});
