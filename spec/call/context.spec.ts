import { AsyncLocalStorage } from 'node:async_hooks';
import { Client, Dispatcher, type ClientOptions, type Interceptor } from 'rxcall';
import { MockTransport } from 'rxcall/testing';
import { concatWith, NEVER, Subject, tap } from 'rxjs';
import { record, serve } from '../support/index.js';

const storage = new AsyncLocalStorage<string>();

/** Runs each call in a context named by its tag, and lists all that ran in some other. */
function strays(options: ClientOptions) {
  const found: string[] = [];
  const checked = new Set<string>();
  const check = (place: string, tag: unknown) => {
    checked.add(place);
    if (storage.getStore() !== tag) found.push(`${place} of ${String(tag)} ran in ${storage.getStore()}`);
  };
  const spy =
    (place: string): Interceptor =>
    (request, next) => (check(place, request.tag), next(request));
  const client = new Client(options).extend({
    interceptors: [spy('interceptor')],
    networkInterceptors: [spy('exchange')],
  });
  const run = (tag: string, init = {}) =>
    storage.run(tag, () =>
      record(
        client.put(tag, { tag, body: 'abc', ...init }).pipe(
          tap({
            next: ({ type }) => check(type, tag),
            error: (error) => check(error.kind, tag),
            complete: () => check('complete', tag),
          }),
        ),
      ),
    );
  return { client, run, found, checked };
}

afterAll(() => storage.disable());

test("interceptors, exchanges and events run in the subscriber's context, through a queue and a shared socket", async () => {
  const server = await serve((request, response, { url }) => {
    const isFirst = server.requests.filter((each) => each.url === url).length === 1;
    if (url === '/moved') response.writeHead(307, { location: '/b' });
    else if (url === '/busy' && isFirst) response.writeHead(503);
    else if (url === '/reset') return request.socket.destroy();
    response.end('ok');
  });
  const dispatcher = new Dispatcher({ maxConcurrent: 1 });
  const { client, run, found, checked } = strays({ baseUrl: server.url, dispatcher, keepAlive: true });

  await Promise.all([run('a'), run('moved'), run('busy', { retry: { delay: 1 } }), run('reset'), run('c')]);
  await client.close();

  expect(found).toEqual([]);
  expect([...checked]).toEqual(
    expect.arrayContaining(['exchange', 'queued', 'redirect', 'retry', 'download-progress', 'network', 'complete']),
  );
});

test('so do a permit and a cancellation that come from elsewhere', async () => {
  const permits = new Subject<void>();
  const dispatcher = new Dispatcher({ limiter: { acquire: () => permits } });
  const { client, run, found, checked } = strays({
    baseUrl: 'https://api.test',
    dispatcher,
    transport: new MockTransport(),
  });
  const done = Promise.all([run('a'), run('b')]);

  storage.run('elsewhere', () => (permits.next(), client.cancelAll()));
  await done;

  expect(found).toEqual([]);
  expect([...checked]).toEqual(expect.arrayContaining(['start', 'cancelled']));
});

test("so do a MockTransport's answers", async () => {
  const transport = new MockTransport();
  const { run, found, checked } = strays({ baseUrl: 'https://api.test', transport });
  const done = Promise.all([run('a'), run('b')]);

  transport.expectOne('/a').respond({ body: 'ok' });
  transport.expectOne('/b').fail();
  await done;

  expect(found).toEqual([]);
  expect([...checked]).toEqual(expect.arrayContaining(['upload-progress', 'response', 'network']));
});

test('so does the completion of a call whose interceptor never completes', async () => {
  const transport = new MockTransport({ onRequest: (exchange) => exchange.respond() });
  const endless: Interceptor = (request, next) => next(request).pipe(concatWith(NEVER));
  const { run, found, checked } = strays({ baseUrl: 'https://api.test', transport, interceptors: [endless] });

  await Promise.all([run('a'), run('b')]);

  expect([found, checked.has('complete')]).toEqual([[], true]);
});
