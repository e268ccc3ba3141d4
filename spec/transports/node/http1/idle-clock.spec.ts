import type { Socket } from 'node:net';
import { Readable } from 'node:stream';
import { Client, type ClientOptions } from 'rxcall';
import { cleanUpLater, serve, useFakeClock } from '../../../support/index.js';

/** Drops a request on a connection that is marked as dead, as after a timeout that the client heard nothing of. */
async function forgetfulServer(hint?: string) {
  const sockets = new Set<Socket>();
  const dead = new Set<Socket>();
  const server = await serve(({ socket }, response, { body }) => {
    if (dead.has(socket)) return socket.resetAndDestroy();
    sockets.add(socket);
    return response.writeHead(200, hint ? { 'keep-alive': hint } : {}).end(body);
  });
  server.server.keepAliveTimeout = 0;
  return Object.assign(server, { forget: () => sockets.forEach((socket) => dead.add(socket)) });
}

/** Time passes, and no timer runs. */
function skip(ms: number): void {
  const uptime = process.uptime.bind(process);
  const spy = jest.spyOn(process, 'uptime').mockImplementation(() => uptime() + ms / 1000);
  cleanUpLater(() => spy.mockRestore());
}

describe('after the process has stood still', () => {
  it('for longer than idleTimeout, a POST goes on a new connection', async () => {
    const server = await forgetfulServer();
    const call = new Client({ keepAlive: { idleTimeout: 100 } }).post(server.url, { body: 'a' });
    await call.execute();
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 150);
    server.forget();
    expect((await call.execute()).text()).toBe('a');
    expect([server.requests.length, server.connections]).toEqual([2, 2]);
  });

  describe.each<[ClientOptions['keepAlive'], string | undefined, number]>([
    [true, undefined, 4000],
    [true, 'timeout=30, max=100', 28_000],
    [true, 'timeout=86400', 600_000],
    [{ idleTimeout: 20_000 }, undefined, 20_000],
    [{ idleTimeout: 20_000 }, 'timeout=30', 20_000],
    [{ idleTimeout: 20_000 }, 'timeout=8', 6000],
  ])('under keepAlive %j and the hint %j', (keepAlive, hint, limit) => {
    it.each([
      [limit - 3000, 1],
      [limit, 2],
    ])('for %d ms, two calls have used %d connections', async (ms, connections) => {
      const server = await forgetfulServer(hint);
      const call = new Client({ keepAlive }).post(server.url);
      await call.execute();
      skip(ms);
      await call.execute();
      expect(server.connections).toBe(connections);
    });
  });

  it('none of several idle connections is used', async () => {
    const server = await forgetfulServer();
    const call = new Client().post(server.url);
    const burst = () => Promise.all([call.execute(), call.execute(), call.execute()]);
    await burst();
    skip(4000);
    server.forget();
    await burst();
    expect([server.requests.length, server.connections]).toEqual([6, 6]);
  });

  it.each([
    ['text', () => 'a'],
    ['a stream that can be read once', () => Readable.from(['a'])],
  ])('between the start of a POST of %s and its first byte, it goes on a new connection', async (_, body) => {
    const server = await forgetfulServer();
    const client = new Client({
      networkInterceptors: [
        (request, next) => {
          if (server.requests.length === 1) setImmediate(() => (skip(4000), server.forget()));
          return next(request);
        },
      ],
    });
    await client.post(server.url).execute();
    await new Promise(setImmediate);
    expect((await client.post(server.url, { body: body() }).execute()).text()).toBe('a');
    expect([server.requests.length, server.connections]).toEqual([2, 2]);
  });
});

test('setting the date does not age a connection', async () => {
  useFakeClock();
  const server = await forgetfulServer();
  const call = new Client().post(server.url);
  await call.execute();
  jest.setSystemTime(Date.now() + 3_600_000);
  await call.execute();
  expect(server.connections).toBe(1);
});
