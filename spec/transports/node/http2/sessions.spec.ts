import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client, Dispatcher, type CallError, type ClientOptions, type Lookup } from 'rxcall';
import { tap } from 'rxjs';
import {
  cleanUpLater,
  failureOf,
  record,
  runScript,
  serveRaw,
  until,
  useFakeClock,
  watch,
} from '../../../support/index.js';
import { frame, maxStreams, serveFrames, Type } from './frame-server.js';
import { http2Client, serveHttp2 } from './http2-server.js';

const client = (options?: ClientOptions) => http2Client({ http2: 'prior-knowledge', ...options });
const sink = () => serveHttp2((_, response) => response.end('ok'));
const times = <T>(length: number, make: (index: number) => T) => Array.from({ length }, (_, index) => make(index));

describe('the calls to an origin', () => {
  it('share one connect and one session, and only the first has its timings', async () => {
    const server = await sink();
    const call = http2Client().get(server.url);
    const responses = await Promise.all(times(100, () => call.execute()));
    expect(server.connections).toBe(1);
    expect(responses.filter(({ timings }) => timings!.tls > 0)).toHaveLength(1);
  });

  it('keep the connect when the call that began it leaves', async () => {
    const server = await sink();
    const lookup = jest.fn();
    const call = http2Client({ lookup }).get(`https://localhost:${server.port}`);
    const first = call.subscribe();
    const second = call.execute();
    await until(() => lookup.mock.calls.length);
    first.unsubscribe();
    lookup.mock.calls[0][2](null, '127.0.0.1');
    expect([(await second).text(), lookup.mock.calls.length]).toEqual(['ok', 1]);
  });

  it('drop the connect when all have left', async () => {
    const server = await serveRaw((socket) => socket.resume());
    const call = http2Client().get(`https://127.0.0.1:${server.port}`);
    const subscriptions = times(3, () => call.subscribe());
    await until(() => server.connections);
    subscriptions.forEach((subscription) => subscription.unsubscribe());
    await until(() => server.openConnections === 0);
  });

  it('are not all held by a connect that hangs', async () => {
    const server = await sink();
    let lookups = 0;
    const lookup: Lookup = (_host, _options, callback) => lookups++ > 0 && callback(null, '127.0.0.1');
    const api = http2Client({ lookup, baseUrl: `https://localhost:${server.port}` });
    const hasty = record(api.get('', { timeout: { connect: 50 } }));
    expect([(await api.get('').execute()).text(), lookups]).toEqual(['ok', 2]);
    await hasty;
  });

  it('each keep their own async context', async () => {
    const server = await sink();
    const storage = new AsyncLocalStorage<number>();
    const call = http2Client().post(server.url, { body: Buffer.alloc(100_000) });
    const seenBy = async (index: number) => {
      const seen = new Set();
      await storage.run(index, () => record(call.pipe(tap(() => seen.add(storage.getStore())))));
      return [...seen];
    };
    expect(await Promise.all(times(3, seenBy))).toEqual([[0], [1], [2]]);
  });

  it('run under fake timers', async () => {
    const server = await sink();
    jest.useFakeTimers();
    cleanUpLater(() => jest.useRealTimers());
    const api = http2Client();
    for (const body of ['a', Buffer.alloc(200_000)]) await api.post(server.url, { body }).execute();
    await api.close();
    expect(server.requests).toHaveLength(2);
  });
});

describe("the server's limit on streams", () => {
  it('is kept from the first call on', async () => {
    let [open, most] = [0, 0];
    const server = await serveFrames(
      async (s) => {
        most = Math.max(most, ++open);
        await sleep(2);
        open--;
        s.send(s.ok());
      },
      { settings: maxStreams(3) },
    );
    const call = client().get(server.url);
    await Promise.all(times(40, () => call.execute()));
    expect([most, server.streams.length, server.connections]).toEqual([3, 40, 1]);
  });

  it('makes a call wait, which is not silence, and a call that leaves the line is never sent', async () => {
    const server = await serveFrames((s) => s.send(s.index === 0 ? s.head() : s.ok()), { settings: maxStreams(1) });
    const api = client();
    const first = await api.get(server.url, { stream: true }).execute();
    useFakeClock();
    const dropped = watch(api.get(server.url));
    await sleep(5);
    const kept = watch(api.get(server.url));
    jest.advanceTimersByTime(30_000);
    expect(dropped.error).toBeUndefined();
    dropped.subscription.unsubscribe();
    await first.stream().cancel();
    await until(() => kept.error ?? kept.completed);
    expect([kept.error, server.streams.length]).toEqual([undefined, 2]);
  });

  it('may rise', async () => {
    const server = await serveFrames(() => {}, { settings: maxStreams(1) });
    const call = client().get(server.url);
    const calls = times(3, () => call.execute());
    await until(() => server.streams.length);
    server.streams[0]!.send(maxStreams(3));
    await until(() => server.streams.length === 3);
    for (const stream of server.streams) stream.send(stream.ok());
    await Promise.all(calls);
  });

  it('of 0 ends in the connect timeout', async () => {
    const server = await serveFrames((s) => s.send(maxStreams(0), s.ok()));
    const api = client();
    await api.get(server.url).execute();
    expect(await failureOf(api.get(server.url, { timeout: { connect: 50 } }))).toMatchObject({ phase: 'connect' });
  });
});

describe('a session that has died', () => {
  it.each(['read', 'total'])('is found by a %s timeout, and the next POST gets a new one', async (phase) => {
    const server = await serveFrames((s) => s.send(s.ok()));
    const api = client();
    await api.get(server.url).execute();
    server.deaf.add(server.streams[0]!.socket);
    expect(await failureOf(api.get(server.url, { timeout: { [phase]: 50 } }))).toMatchObject({ phase });
    expect((await api.post(server.url).execute()).text()).toBe('ok');
    expect(server.connections).toBe(2);
    await until(() => server.openConnections === 1);
  });

  it('is found after a cancellation: a GET that went on it is sent again, and a POST waits', async () => {
    const server = await serveFrames((s) => s.index !== 1 && s.send(s.ok()));
    const api = client();
    await api.get(server.url).execute();
    const unanswered = api.get(server.url).subscribe();
    await until(() => server.streams.length === 2);
    server.deaf.add(server.streams[0]!.socket);
    unanswered.unsubscribe();
    const responses = await Promise.all([api.get(server.url).execute(), api.post(server.url).execute()]);
    expect(responses.map((response) => response.text())).toEqual(['ok', 'ok']);
    expect(server.streams.map(({ connection }) => connection)).toEqual([0, 0, 1, 1]);
    await until(() => server.openConnections === 1);
  });

  it('is looked for without holding up the GET that follows a cancellation', async () => {
    const server = await serveFrames((s) => s.index !== 1 && s.send(s.ok()), { answersPings: false });
    const api = client();
    await api.get(server.url).execute();
    const unanswered = api.get(server.url).subscribe();
    await until(() => server.streams.length === 2);
    unanswered.unsubscribe();
    await api.get(server.url).execute();
    expect([server.connections, server.streams.length]).toEqual([1, 3]);
  });

  it('is told from one where a single stream is slow', async () => {
    const server = await serveFrames((s) => s.index !== 1 && s.send(s.ok()));
    const api = client();
    await api.get(server.url).execute();
    await failureOf(api.get(server.url, { timeout: { read: 50 } }));
    await api.get(server.url).execute();
    expect(server.connections).toBe(1);
  });

  it.each(['idle', 'busy'])('and has long been silent and %s is found before a POST is sent on it', async (state) => {
    const server = await serveFrames((s) => s.send(s.index === 0 && state === 'busy' ? s.head() : s.ok()));
    const api = client({ keepAlive: { idleTimeout: 600_000 } });
    await api.get(server.url, { stream: true }).execute();
    server.deaf.add(server.streams[0]!.socket);
    skipTime(5000);
    expect((await api.post(server.url).execute()).text()).toBe('ok');
    expect(server.connections).toBe(2);
    await api.close();
  });
});

describe('an idle session', () => {
  it('is closed after idleTimeout, with a GOAWAY', async () => {
    const server = await serveFrames((s) => s.send(s.ok()));
    await client({ keepAlive: { idleTimeout: 30 } })
      .get(server.url)
      .execute();
    await until(() => server.openConnections === 0, 3000);
    expect(server.received.at(-1)!.type).toBe(Type.goaway);
  });

  it('is not used after the process stood still for longer', async () => {
    const server = await sink();
    const call = http2Client().post(server.url);
    await call.execute();
    skipTime(4001);
    await call.execute();
    expect(server.connections).toBe(2);
  });

  it('is closed when more than maxIdle are, the longest idle first', async () => {
    const servers = [await sink(), await sink(), await sink()];
    const api = http2Client({ keepAlive: { maxIdle: 2, idleTimeout: 60_000 } });
    for (const index of [0, 1, 0, 2]) await api.get(servers[index]!.url).execute();
    await until(() => servers[1]!.openConnections === 0);
    expect(servers.map(({ openConnections }) => openConnections)).toEqual([1, 0, 1]);
  });

  it('is never kept, nor a busy one shared, with keepAlive: false', async () => {
    const server = await sink();
    const call = http2Client({ keepAlive: false }).get(server.url);
    expect(await Promise.all(times(3, () => call.execute()))).toMatchObject(Array(3).fill({ protocol: 'h2' }));
    await until(() => server.openConnections === 0, 3000);
    expect(server.connections).toBe(3);
  });

  it('is closed with its client, though the server would not close its side', async () => {
    const server = await serveFrames((s) => s.send(s.ok()));
    const api = client();
    await api.get(server.url).execute();
    server.streams[0]!.socket.pause();
    await api.close();
    server.streams[0]!.socket.resume();
    await until(() => server.openConnections === 0, 3000);
  });

  it('is shared by extend(), unless that changes http2', async () => {
    const server = await serveHttp2((_, response) => response.end(), { allowHTTP1: true });
    server.server.removeAllListeners('request').on('request', (_, response) => response.end());
    const api = http2Client();
    const protocols = [];
    for (const each of [api, api.extend({ timeout: 5000 }), api.extend({ http2: false })]) {
      protocols.push((await each.get(server.url).execute()).protocol);
    }
    expect([protocols, server.connections]).toEqual([['h2', 'h2', 'http/1.1'], 2]);
  });
});

describe('streams on one session', () => {
  const MiB = 1024 * 1024;

  it('are not stalled by 8 that are unread, which hold twice its window', async () => {
    const server = await serveHttp2((_, response) => response.end(Buffer.alloc(6 * MiB)));
    const api = http2Client();
    const unread = await Promise.all(times(8, () => api.get(server.url, { stream: true }).execute()));
    for (let round = 0; round < 2; round++) expect((await api.get(server.url).execute()).bytes()).toHaveLength(6 * MiB);
    expect((await new Response(unread.pop()!.stream()).arrayBuffer()).byteLength).toBe(6 * MiB);
    await api.close();
  });

  it('are not failed by 200 large uploads that the server does not take', async () => {
    const server = await serveHttp2(({ method }, response) => method === 'GET' && response.end('ok'), {
      readBody: false,
    });
    const api = http2Client({ dispatcher: new Dispatcher({ maxConcurrent: 300, maxPerHost: 300 }) });
    const body = Buffer.alloc(16 * MiB);
    const uploads = times(200, () => watch(api.put(server.url, { body })));
    await until(() => server.requests.length === 200 || uploads.some(({ error }) => error));
    expect((await api.get(server.url).execute()).text()).toBe('ok');
    expect(uploads.filter(({ error }) => error)).toEqual([]);
    await api.close();
  });

  it('are not failed by a head over maxHeaderBytes', async () => {
    const big = { 'x-a': 'a'.repeat(40_000), 'x-b': 'b'.repeat(40_000) };
    const server = await serveFrames((s) => s.index === 1 && s.send(s.head(200, big)));
    const api = client();
    const sibling = api.get(server.url).execute();
    const error = await failureOf<CallError>(api.get(server.url));
    server.streams[0]!.send(frame(Type.ping, 0, 0, Buffer.alloc(8)), server.streams[0]!.ok());
    expect([error.kind, (await sibling).text()]).toEqual(['limit', 'ok']);
  });
});

describe('a process', () => {
  it('lives while a call runs, and exits when its client is idle, whatever became of its calls', async () => {
    const server = await serveHttp2(
      async ({ url }, response) => {
        if (url === '/') response.end(await sleep(50, 'ok'));
        if (url === '/large') response.end(Buffer.alloc(16 * 2 ** 20));
      },
      { clearText: true },
    );
    const output = await runScript(`
      const { Client } = require('rxcall');
      const { NEVER, concat, of, find, lastValueFrom } = require('rxjs');
      const options = { baseUrl: '${server.url}', keepAlive: { idleTimeout: 600000 }, timeout: false };
      const client = new Client({ ...options, http2: 'prior-knowledge' });
      (async () => {
        await Promise.all(Array.from({ length: 30 }, () => client.get('').execute()));
        const upload = client.post('', { body: concat(of('a'), NEVER) });
        await lastValueFrom(upload.pipe(find(({ type }) => type === 'upload-progress')));
        await client.get('large', { stream: true }).execute();
        console.log((await client.get('').execute()).text());
      })();
    `);
    expect(output).toEqual({ stdout: 'ok\n', stderr: '' });
  });

  it('does not load node:http2 unless a client asks for it', async () => {
    const { stdout } = await runScript(`
      const { Client } = require('rxcall');
      const isLoaded = () => Object.keys(require.cache).some((path) => /node.http2./.test(path));
      console.log([undefined, false, true].map((http2) => new Client({ http2 }) && isLoaded()).join());
    `);
    expect(stdout).toBe('false,false,true\n');
  });
});

test('a bad http2 option is named', () => {
  expect(() => new Client({ http2: 'yes' as never })).toThrow(/"http2".*prior-knowledge/);
});

/** As if the process had stood still: the clock moves, and no timer runs. */
function skipTime(ms: number): void {
  const uptime = process.uptime.bind(process);
  jest.spyOn(process, 'uptime').mockImplementation(() => uptime() + ms / 1000);
}

afterEach(() => jest.restoreAllMocks());
