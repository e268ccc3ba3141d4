import { getEventListeners } from 'node:events';
import { Client, Dispatcher, type CallEvent, type Lookup } from 'rxcall';
import { file } from 'rxcall/node';
import { firstValueFrom, takeWhile } from 'rxjs';
import {
  eventsOf,
  failureOf,
  record,
  runScript,
  serve,
  serveRaw,
  tempFolder,
  until,
  watch,
} from '../../../support/index.js';

const sink = () => serve((_, response) => response.end('ok'));
const oneAtATime = (lookup?: Lookup) => new Client({ lookup, dispatcher: new Dispatcher({ maxConcurrent: 1 }) });

async function expectIdle(client: Client): Promise<void> {
  expect(await firstValueFrom(client.dispatcher.state$)).toEqual({ running: 0, queued: 0 });
  expect((await client.get((await sink()).url).execute()).text()).toBe('ok');
}

// The shared leak check sees to sockets, files and timers.
describe('unsubscribing', () => {
  it('while queued sends nothing', async () => {
    const server = await sink();
    const client = oneAtATime();
    const first = client.get(`${server.url}/first`).execute();
    const second = watch(client.post(`${server.url}/second`));
    second.subscription.unsubscribe();
    await first;
    await expectIdle(client);
    expect(second.events.map(({ type }) => type)).toEqual(['queued']);
    expect(server.requests.map(({ url }) => url)).toEqual(['/first']);
  });

  it('during a lookup opens no socket when that answers', async () => {
    const server = await sink();
    const lookup = jest.fn();
    const client = oneAtATime(lookup);
    const subscription = client.post(`http://api.test:${server.port}`).subscribe();
    await until(() => lookup.mock.calls.length);
    subscription.unsubscribe();
    lookup.mock.calls[0][2](null, '127.0.0.1');
    await expectIdle(client);
    expect(server.connections).toBe(0);
  });

  it('during a TLS handshake drops the socket', async () => {
    const server = await serveRaw((socket) => socket.resume());
    const client = oneAtATime();
    const subscription = client.get(`https://127.0.0.1:${server.port}`).subscribe();
    await until(() => server.connections);
    subscription.unsubscribe();
    await until(() => server.openConnections === 0);
    await expectIdle(client);
  });

  it.each([0, 1])('straight after subscribing sends nothing, with %d idle connections', async (idle) => {
    const server = await sink();
    const client = oneAtATime();
    if (idle) await client.get(server.url).execute();
    client.post(server.url, { json: 1 }).subscribe().unsubscribe();
    await expectIdle(client);
    expect(server.requests).toHaveLength(idle);
  });

  it('while sending a file closes it, and the server never sees a whole request', async () => {
    const server = await sink();
    const client = oneAtATime();
    const photo = file(tempFolder().write('a.jpg', Buffer.alloc(8_000_000)));
    const early = (event: CallEvent) => event.type !== 'upload-progress' || event.loaded < 1_000_000;
    await record(client.post(server.url, { multipart: { photo }, progressInterval: 0 }).pipe(takeWhile(early)));
    await until(() => server.requests.length && server.openConnections === 0);
    expect(server.requests[0]!.complete).toBe(false);
    expect(server.requests[0]!.body.length).toBeLessThan(2_500_000);
    await expectIdle(client);
  });

  it.each(['headers', 'download-progress'])('from inside the %s event drops the socket', async (last) => {
    const server = await serve((_, response) => response.write('endless'));
    const client = oneAtATime();
    await record(client.get(server.url).pipe(takeWhile(({ type }) => type !== last)));
    await until(() => server.openConnections === 0);
    await expectIdle(client);
  });

  it('from inside the redirect event does not follow it', async () => {
    const server = await serve((_, response) => response.writeHead(307, { location: '/next' }).end());
    const client = oneAtATime();
    await record(client.post(server.url).pipe(takeWhile(({ type }) => type !== 'redirect')));
    await expectIdle(client);
    expect(server.requests).toHaveLength(1);
  });
});

describe('a signal', () => {
  it('that is already aborted sends nothing', async () => {
    const server = await sink();
    const { events, error } = await record(new Client().post(server.url, { signal: AbortSignal.abort('late') }));
    expect(error).toMatchObject({ kind: 'cancelled', cause: 'late' });
    await expectIdle(new Client());
    expect([events, server.connections]).toEqual([[], 0]);
  });

  it('that 1,000 calls share has one listener while they run, and none after', async () => {
    const server = await sink();
    const { signal } = new AbortController();
    const call = new Client().get(server.url, { signal });
    const all = Promise.all(Array.from({ length: 1000 }, () => call.execute()));
    expect(getEventListeners(signal, 'abort')).toHaveLength(1);
    await all;
    expect(getEventListeners(signal, 'abort')).toHaveLength(0);
  });

  it('ends 1,000 calls at once, and none that was queued is sent', async () => {
    const server = await serve(() => {});
    const controller = new AbortController();
    const call = new Client().post(server.url, { signal: controller.signal });
    const calls = Array.from({ length: 1000 }, () => watch(call));
    await until(() => server.requests.length === 16);
    controller.abort();
    expect(new Set(calls.map(({ error }) => (error as { kind: string }).kind))).toEqual(new Set(['cancelled']));
    expect(calls.flatMap(({ events }) => eventsOf(events, 'start'))).toHaveLength(16);
    await until(() => server.openConnections === 0);
    expect(server.connections).toBe(16);
  });

  it('ends a streamed body after the subscription is over', async () => {
    const server = await serve((_, response) => response.write('endless'));
    const controller = new AbortController();
    const response = await new Client().get(server.url, { stream: true, signal: controller.signal }).execute();
    const failure = failureOf(response.stream().pipeTo(new WritableStream()));
    controller.abort();
    expect(await failure).toMatchObject({ kind: 'cancelled' });
    await until(() => server.openConnections === 0);
  });
});

describe('a process', () => {
  it('exits without a warning when its client is idle, whatever became of its calls', async () => {
    const server = await serve((request, response) => (request.url === '/' ? response.end('ok') : response.write('a')));
    const silent = await serveRaw((socket) => socket.resume());
    server.server.keepAliveTimeout = 0;
    const output = await runScript(`
      const { Client } = require('rxcall');
      const { NEVER, concat, of, find, lastValueFrom, takeUntil, timer } = require('rxjs');
      const client = new Client({ baseUrl: '${server.url}', keepAlive: { idleTimeout: 600000 }, timeout: 600000 });
      const leaveAt = (last, call) => lastValueFrom(call.pipe(find(({ type }) => type === last)));
      (async () => {
        const { signal } = new AbortController();
        await Promise.all(Array.from({ length: 30 }, () => client.get('', { signal }).execute()));
        await client.post('', { multipart: { a: Array.from({ length: 30 }, () => new Blob(['a'])) } }).execute();
        await lastValueFrom(client.get('https://127.0.0.1:${silent.port}').pipe(takeUntil(timer(50))));
        await leaveAt('upload-progress', client.post('', { body: concat(of('a'), NEVER) }));
        await leaveAt('download-progress', client.get('endless'));
        await client.get('', { stream: true }).execute();
        console.log((await client.get('').execute()).text());
      })();
    `);
    expect(output).toEqual({ stdout: 'ok\n', stderr: '' });
  });
});
