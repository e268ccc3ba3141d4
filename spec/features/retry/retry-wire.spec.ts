import { Readable } from 'node:stream';
import { Client, response as toResponse, type CallError, type Interceptor, type StatusError } from 'rxcall';
import { lastValueFrom, retry } from 'rxjs';
import { closedPort, eventsOf, failureOf, record, serve, until, watch } from '../../support/index.js';

/** Reads the requests at these places to their end, then drops the socket. */
const dropping = (...places: number[]) =>
  serve((request, response, { index }) => (places.includes(index) ? request.socket.destroy() : response.end('ok')));

describe('a server that reads a request, then drops the socket', () => {
  it.each([
    ['POST', 0],
    ['POST', 1],
    ['PATCH', 1],
  ])('gives an error, and a %s is not sent again, after %d earlier calls on the socket', async (method, earlier) => {
    const server = await dropping(earlier);
    const client = new Client({ retry: { delay: 0 } });
    if (earlier) await client.get(server.url).execute();
    expect((await failureOf<CallError>(client.newCall({ url: server.url, method, json: 1 }))).kind).toBe('network');
    expect([server.requests.length, server.connections]).toEqual([earlier + 1, 1]);
  });

  it.each([
    ['GET', undefined],
    ['DELETE', undefined],
    ['PUT', 'x'.repeat(200_000)],
  ])('gets a %s once more if the socket was reused, unseen by the caller', async (method, body) => {
    const server = await dropping(1);
    const client = new Client({ progressInterval: 0 });
    await client.get(server.url).execute();
    const { events } = await record(client.newCall({ url: server.url, method, body }));
    const types = events.map(({ type }) => type).filter((type) => !type.endsWith('progress'));
    const loaded = eventsOf(events, 'upload-progress').map((event) => event.loaded);
    expect(types).toEqual(['start', 'headers', 'response']);
    expect(loaded).toEqual([...new Set(loaded)].sort((first, second) => first - second));
    expect([server.requests[2]!.method, server.requests[2]!.body.length]).toEqual([method, body?.length ?? 0]);
  });

  it('gets a GET once more and no oftener, on a new socket', async () => {
    const server = await dropping(3, 4);
    const client = new Client();
    await Promise.all([1, 2, 3].map(() => client.get(server.url).execute()));
    expect((await failureOf<CallError>(client.get(server.url))).kind).toBe('network');
    expect([server.requests.length, server.connections]).toEqual([5, 4]);
  });

  it('does not get a GET again if the socket was new', async () => {
    const server = await dropping(0);
    expect((await failureOf<CallError>(new Client().get(server.url))).kind).toBe('network');
    expect(server.requests).toHaveLength(1);
  });

  it('does not get a GET again if it had begun to answer', async () => {
    const server = await serve((request, response, { index }) =>
      index === 1 ? request.socket.end('HTTP/1.1 2') : response.end(),
    );
    const client = new Client();
    await client.get(server.url).execute();
    expect((await failureOf<CallError>(client.get(server.url))).kind).toBe('network');
    expect(server.requests).toHaveLength(2);
  });

  it('does not get a PUT again whose stream has been read', async () => {
    const server = await dropping(1);
    const client = new Client({ retry: { delay: 0 } });
    await client.get(server.url).execute();
    expect((await failureOf<CallError>(client.put(server.url, { body: Readable.from(['a']) }))).kind).toBe('network');
    expect(server.requests).toHaveLength(2);
  });

  it('gets a POST again under retry if it has an Idempotency-Key', async () => {
    const server = await dropping(0);
    await new Client({ retry: { delay: 0 } }).post(server.url, { headers: { 'Idempotency-Key': 'k' } }).execute();
    expect(server.requests.map(({ headers }) => headers['idempotency-key'])).toEqual(['k', 'k']);
  });
});

describe('retry', () => {
  it('repeats a POST that could not connect, one-shot body and all', async () => {
    const url = `http://127.0.0.1:${await closedPort()}`;
    const { events, error } = await record(new Client().post(url, { body: Readable.from(['a']), retry: { delay: 0 } }));
    expect(error).toMatchObject({ kind: 'network', code: 'ECONNREFUSED' });
    expect(eventsOf(events, 'retry')).toHaveLength(2);
  });

  it('does not repeat a POST whose redirect could not connect', async () => {
    const location = `http://127.0.0.1:${await closedPort()}`;
    const server = await serve((_, response) => response.writeHead(303, { location }).end());
    await failureOf(new Client().post(server.url, { retry: { delay: 0 } }));
    expect(server.requests).toHaveLength(1);
  });

  it('fetches a body that was cut short again from its start', async () => {
    const server = await serve((request, response, { index }) =>
      index === 0 ? response.write('who', () => request.socket.destroy()) : response.end('whole'),
    );
    expect((await new Client().get(server.url, { retry: { delay: 0 } }).execute()).text()).toBe('whole');
  });

  it("of RxJS's own makes a fresh call, and interceptors run again", async () => {
    const server = await serve((_, response, { index }) => response.writeHead(index === 0 ? 500 : 200).end());
    let runs = 0;
    const count: Interceptor = (request, next) => next(request.with({ headers: { 'x-run': ++runs } }));
    const call = new Client({ interceptors: [count] }).post(server.url, { json: 1 });
    expect((await lastValueFrom(call.pipe(retry(1), toResponse()))).status).toBe(200);
    expect(server.requests.map(({ headers, body }) => `${headers['x-run']} ${body}`)).toEqual(['1 1', '2 1']);
  });
});

describe('Retry-After', () => {
  const DATE = 'Sun, 06 Nov 1994 08:49:37 GMT';
  const busy = (value: string) =>
    serve((_, response, { index }) =>
      response.writeHead(index === 0 ? 503 : 200, { 'retry-after': value, date: DATE }).end(),
    );
  const client = new Client({ retry: { delay: 7 } });

  it.each([
    ['0', 0],
    ['Sun, 06 Nov 1994 08:00:00 GMT', 0],
    ['soon', 7],
    ['-1', 7],
    ['1e3', 7],
    ['', 7],
  ])('of %j gives a wait of %d ms', async (value, delay) => {
    const { events, error } = await record(client.get((await busy(value)).url));
    expect(error).toBeUndefined();
    expect(eventsOf(events, 'retry')).toMatchObject([{ attempt: 1, delay }]);
  });

  it.each(['61', '9'.repeat(400), 'Fri, 31 Dec 2100 00:00:00 GMT'])(
    'that is huge gives the error at once (%#)',
    async (value) => {
      const server = await busy(value);
      expect((await failureOf<StatusError>(client.get(server.url))).response.status).toBe(503);
      expect(server.requests).toHaveLength(1);
    },
  );

  it.each(['30', 'Sun, 06 Nov 1994 08:50:07 GMT'])('of %j is a wait that can be cancelled', async (value) => {
    const server = await busy(value);
    const call = client.get(server.url);
    const seen = watch(call);
    await until(() => eventsOf(seen.events, 'retry').length);
    call.cancel();
    expect(eventsOf(seen.events, 'retry')).toMatchObject([{ delay: 30_000 }]);
    expect(seen.error).toMatchObject({ kind: 'cancelled' });
    expect(server.requests).toHaveLength(1);
  });
});
