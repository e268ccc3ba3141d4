import type { ServerResponse } from 'node:http';
import { setImmediate } from 'node:timers/promises';
import { Client, Dispatcher, type CallInit } from 'rxcall';
import { Subject } from 'rxjs';
import { eventsOf, failureOf, serve, serveRaw, until, useFakeClock, watch, type Watch } from '../support/index.js';

// The sockets are real and the clock is not, so a busy machine cannot make a timeout fire.
beforeEach(useFakeClock);

const client = new Client({ progressInterval: 0 });

/** Starts a call that the test answers by hand. */
async function begin(init: CallInit, caller = client) {
  const responses: ServerResponse[] = [];
  const server = await serve((_, response) => responses.push(response));
  const call = watch(caller.post(server.url, init));
  const arrival = () => until(() => responses.length).then(() => responses[0]!);
  return { server, call, arrival };
}

function expectTimeoutAfter(ms: number, call: Watch<unknown>, phase: string): void {
  jest.advanceTimersByTime(ms - 1);
  expect(call.error).toBeUndefined();
  jest.advanceTimersByTime(1);
  expect(call.error).toMatchObject({ kind: 'timeout', phase, message: expect.stringContaining(`timeout.${phase}`) });
}

describe('connect', () => {
  it('covers a lookup that never answers, and is 10 s by default', async () => {
    const lookup = jest.fn();
    const call = watch(client.extend({ lookup }).get('http://silent.test/'));
    await until(() => lookup.mock.calls.length);
    expectTimeoutAfter(10_000, call, 'connect');
  });

  it('covers a TLS handshake that never ends, and drops its socket', async () => {
    const server = await serveRaw((socket) => socket.resume());
    const call = watch(client.get(`https://127.0.0.1:${server.port}`, { timeout: { connect: 500 } }));
    await until(() => server.connections);
    expectTimeoutAfter(500, call, 'connect');
    await until(() => server.openConnections === 0);
  });
});

describe('read', () => {
  it('fires on a server that never answers, after 60 s by default, and drops the socket', async () => {
    const { server, call, arrival } = await begin({});
    await arrival();
    expectTimeoutAfter(60_000, call, 'read');
    await until(() => server.openConnections === 0);
  });

  it('fires on a body that stalls', async () => {
    const { call, arrival } = await begin({ timeout: { read: 1000 } });
    const response = await arrival();
    jest.advanceTimersByTime(900);
    response.write('a');
    await until(() => eventsOf(call.events, 'download-progress').length);
    expectTimeoutAfter(1000, call, 'read');
  });

  it.each(['total', 'attempt'])('does not fire on fast headers and a dripping body, where %s does', async (phase) => {
    const { server, call, arrival } = await begin({ timeout: { read: 1000, [phase]: 4550 } });
    const response = await arrival();
    for (let drops = 1; drops <= 5; drops++) {
      response.write('a');
      await until(() => eventsOf(call.events, 'download-progress').length === drops);
      jest.advanceTimersByTime(900);
    }
    expectTimeoutAfter(50, call, phase);
    await until(() => server.openConnections === 0);
  });

  it('does not fire while the server sends 102 Processing', async () => {
    const { call, arrival } = await begin({ timeout: { read: 1000 } });
    const response = await arrival();
    for (let signs = 0; signs < 3; signs++) {
      await new Promise((resolve) => response.socket?.write('HTTP/1.1 102 Processing\r\n\r\n', resolve));
      // Two turns of the event loop have a poll between them, in which the client reads.
      await setImmediate().then(() => setImmediate());
      jest.advanceTimersByTime(900);
      expect(call.error).toBeUndefined();
    }
    response.end();
    await until(() => call.completed);
  });

  it('does not fire on an upload that outlasts it', async () => {
    const body = new Subject<string>();
    const { call, arrival } = await begin({ body, timeout: { read: 100, write: 1000 } });
    await until(() => body.observed);
    for (let chunks = 1; chunks <= 5; chunks++) {
      body.next('a');
      await until(() => eventsOf(call.events, 'upload-progress').length === chunks);
      jest.advanceTimersByTime(900);
    }
    body.complete();
    (await arrival()).end();
    await until(() => call.completed || call.error);
    expect(call.error).toBeUndefined();
  });

  it('stands still while nobody reads a streamed body, and runs while somebody waits', async () => {
    const { call, arrival } = await begin({ stream: true, timeout: { read: 1000, total: 2000, attempt: 2000 } });
    (await arrival()).write('a');
    await until(() => call.completed);
    const reader = eventsOf(call.events, 'response')[0]!.stream().getReader();
    jest.advanceTimersByTime(5000);
    expect((await reader.read()).done).toBe(false);
    jest.advanceTimersByTime(5000);
    const failure = failureOf(reader.read());
    await setImmediate();
    jest.advanceTimersByTime(1000);
    expect(await failure).toMatchObject({ phase: 'read' });
  });
});

describe('write', () => {
  it('fires on a server that stops reading', async () => {
    const server = await serve(() => {}, { readBody: false });
    const call = watch(client.put(server.url, { body: Buffer.alloc(50_000_000), timeout: { write: 1000, read: 1 } }));
    await until(() => server.requests.length);
    expectTimeoutAfter(1000, call, 'write');
  });
});

describe('a long wait in the queue', () => {
  it('counts toward total only', async () => {
    const dispatcher = new Dispatcher();
    const queued = client.extend({ dispatcher, timeout: { connect: 100, write: 100, read: 100, attempt: 100 } });
    dispatcher.pause();
    const patient = await begin({}, queued);
    const hurried = await begin({ timeout: { total: 5000 } }, queued);
    expectTimeoutAfter(5000, hurried.call, 'total');
    dispatcher.resume();
    (await patient.arrival()).end();
    await until(() => patient.call.completed || patient.call.error);
    expect([patient.call.error, hurried.server.connections]).toEqual([undefined, 0]);
  });
});
