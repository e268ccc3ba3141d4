import { once } from 'node:events';
import { createServer, Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client, type CallError, type Lookup } from 'rxcall';
import { closedPort, failureOf, selfSigned, serve, type LoopbackHost } from '../../../support/index.js';

const resolving =
  (...addresses: string[]): Lookup =>
  (_host, _options, callback) =>
    callback(
      null,
      addresses.map((address) => ({ address })),
    );

/** Fails unless the port is free on this address, so that a test never reaches a stranger there. */
async function expectClosed(host: LoopbackHost, port: number): Promise<void> {
  const probe = createServer().listen(port, host);
  await once(probe, 'listening');
  await once(probe.close(), 'close');
}

async function serveOneFamily(host: LoopbackHost) {
  const server = await serve((_, response) => response.end(host), { host });
  await expectClosed(host === '::1' ? '127.0.0.1' : '::1', server.port);
  return server;
}

afterEach(() => jest.restoreAllMocks());

describe('a host', () => {
  it('may be an IPv6 address, which is not looked up', async () => {
    const server = await serveOneFamily('::1');
    const lookup = jest.fn();
    expect((await new Client({ lookup }).get(server.url).execute()).text()).toBe('::1');
    expect(server.requests[0]!.headers.host).toBe(`[::1]:${server.port}`);
    expect(lookup).not.toHaveBeenCalled();
  });

  it("is looked up by the system's resolver by default", async () => {
    const server = await serveOneFamily('127.0.0.1');
    expect((await new Client().get(`http://localhost:${server.port}`).execute()).text()).toBe('127.0.0.1');
  });

  it.each<[LoopbackHost, string[]]>([
    ['127.0.0.1', ['::1', '127.0.0.1']],
    ['127.0.0.1', ['127.0.0.1', '::1']],
    ['::1', ['127.0.0.1', '::1']],
  ])('that listens on %s only is reached when it resolves to %j', async (host, addresses) => {
    const server = await serveOneFamily(host);
    const response = await new Client({ lookup: resolving(...addresses) })
      .post(`http://localhost:${server.port}`)
      .execute();
    expect([response.text(), server.requests[0]!.headers.host]).toEqual([host, `localhost:${server.port}`]);
  });

  it('is reached on its second address while the first is silent, which is then dropped', async () => {
    const server = await serveOneFamily('127.0.0.1');
    const connect = jest.spyOn(Socket.prototype, 'connect').mockImplementationOnce(function (this: Socket) {
      return this;
    });
    const client = new Client({ lookup: resolving('::1', '127.0.0.1') });
    expect((await client.get(`http://api.test:${server.port}`).execute()).text()).toBe('127.0.0.1');
    expect(connect.mock.contexts.map((socket) => (socket as Socket).destroyed)).toEqual([true, false]);
  });

  it('where nothing answers gives an error that says what was tried', async () => {
    const port = await closedPort();
    await expectClosed('::1', port);
    const client = new Client({ lookup: resolving('::1', '127.0.0.1') });
    const error = await failureOf<CallError>(client.get(`http://localhost:${port}`));
    expect(error).toMatchObject({ kind: 'network', code: 'ECONNREFUSED' });
    expect(error.message).toContain(`[::1]:${port} (ECONNREFUSED), 127.0.0.1:${port} (ECONNREFUSED)`);
  });

  it('is looked up in its ASCII form', async () => {
    const server = await serveOneFamily('127.0.0.1');
    const lookup = jest.fn(resolving('127.0.0.1'));
    await new Client({ lookup }).get(`http://Bücher.test:${server.port}`).execute();
    expect(lookup.mock.calls[0]![0]).toBe('xn--bcher-kva.test');
  });

  const notFound = Object.assign(new Error('not found'), { code: 'ENOTFOUND' });
  it.each<[string, Lookup, string | undefined]>([
    ['fails', (_host, _options, callback) => callback(notFound, []), 'ENOTFOUND'],
    ['throws', () => JSON.parse('{'), undefined],
    ['gives no address', resolving(), undefined],
    ['gives what is no address', resolving('not an address'), undefined],
  ])('is named in a network error if lookup %s', async (_, lookup, code) => {
    const error = await failureOf(new Client({ lookup }).get('http://api.test/'));
    expect(error).toMatchObject({
      kind: 'network',
      code,
      message: expect.stringContaining('could not resolve api.test'),
    });
  });
});

describe('timings', () => {
  const PAUSE = 40;
  // A timer may fire a little early by the clock that timings use.
  const AT_LEAST = PAUSE - 10;

  it('put each wait in its own phase, within the total', async () => {
    const identity = selfSigned();
    const server = await serve(
      async (_, response) => {
        await sleep(PAUSE);
        response.write('a');
        await sleep(PAUSE);
        response.end();
      },
      { tls: identity },
    );
    const lookup: Lookup = (_host, _options, callback) => setTimeout(callback, PAUSE, null, '127.0.0.1');
    async function* body() {
      yield await sleep(PAUSE, 'a');
    }
    const client = new Client({ lookup, tls: { ca: identity.cert } });
    const { total, ...phases } = (await client.post(`https://localhost:${server.port}`, { body }).execute()).timings;
    for (const ms of [phases.dns, phases.send, phases.wait]) expect(ms).toBeGreaterThan(AT_LEAST);
    for (const ms of [phases.connect, phases.tls, phases.receive]) expect(ms).toBeGreaterThan(0);
    expect(total).toBeGreaterThan(4 * AT_LEAST);
    expect(total).toBeGreaterThanOrEqual(Object.values(phases).reduce((sum, ms) => sum + ms) - 0.001);
  });

  it('have no dns, connect or tls on a connection that is reused', async () => {
    const call = new Client().get((await serveOneFamily('127.0.0.1')).url);
    expect((await call.execute()).timings.connect).toBeGreaterThan(0);
    expect((await call.execute()).timings).toMatchObject({ dns: 0, connect: 0, tls: 0 });
  });
});
