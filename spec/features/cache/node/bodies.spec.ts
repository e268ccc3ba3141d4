import { once } from 'node:events';
import { gzipSync } from 'node:zlib';
import { filter, firstValueFrom } from 'rxjs';
import { Client, Dispatcher, type ClientOptions } from 'rxcall';
import { memoryCache } from 'rxcall/node';
import { failureOf, serve, until, type RequestHandler } from '../../../support/index.js';
import { FRESH, origin } from './support/origin.js';

async function site(handler: RequestHandler, options?: ClientOptions) {
  const server = await serve(handler);
  const client = new Client({ baseUrl: server.url, cache: memoryCache(), keepAlive: false, ...options });
  const isStored = async () => {
    const init = { cacheMode: 'only-if-cached', acceptStatus: () => true, redirects: false } as const;
    return (await client.get('', init).execute()).status !== 504;
  };
  return { server, client, isStored };
}

const unfinished: RequestHandler = (_, response) => response.writeHead(200, FRESH).write('half');

test.each([
  ['of a known length', { 'content-length': 100 }],
  ['in chunks', {}],
])('a body %s that is cut is an error, and is not stored', async (_, headers) => {
  const { client, isStored } = await site((_, response) => {
    response.writeHead(200, { ...FRESH, ...headers }).write('half', () => response.destroy());
  });

  expect(await failureOf(client.get(''))).toMatchObject({ kind: 'network' });
  expect(await isStored()).toBe(false);
});

test('a gzip stream that is cut is not stored', async () => {
  const { client, isStored } = await site((_, response) =>
    response.writeHead(200, { ...FRESH, 'content-encoding': 'gzip' }).end(gzipSync('whole').subarray(0, -6)),
  );

  expect(await failureOf(client.get(''))).toMatchObject({ kind: 'decode' });
  expect(await isStored()).toBe(false);
});

test('a body that is unsubscribed from midway is dropped, and is not stored', async () => {
  const { server, client, isStored } = await site(unfinished);
  await firstValueFrom(client.get('').pipe(filter(({ type }) => type === 'download-progress')));
  await until(() => server.openConnections === 0);

  expect(await isStored()).toBe(false);
});

test('a streamed body that is closed unread is dropped, and is not stored', async () => {
  const { server, client, isStored } = await site(unfinished);
  (await client.get('', { stream: true }).execute()).close();
  await until(() => server.openConnections === 0);

  expect(await isStored()).toBe(false);
});

test('the read timeout still applies to a body that is being stored', async () => {
  const { client } = await site(unfinished);

  expect(await failureOf(client.get('', { timeout: { read: 50 } }))).toMatchObject({ phase: 'read' });
});

test("an error's body that is cut at maxErrorBytes is not stored", async () => {
  const { client, isStored } = await site((_, response) => response.writeHead(404, FRESH).end('a long story'));
  await failureOf(client.get('', { maxErrorBytes: 3 }));

  expect(await isStored()).toBe(false);
});

test('maxResponseBytes applies to a hit', async () => {
  const { get } = await origin({ headers: FRESH });
  await get();

  expect(await failureOf(get({ maxResponseBytes: 3 }))).toMatchObject({ kind: 'limit' });
});

test('a streamed body is stored, a hit streams, and no reader can change what is stored', async () => {
  const { get, see } = await origin({ headers: FRESH });
  for (const source of ['network', 'cache']) {
    const response = await get({ stream: true });
    expect(response.source).toBe(source);
    expect(() => response.text()).toThrow('streamed');
    await response.stream().pipeTo(new WritableStream({ write: (chunk) => void chunk.fill(0) }));
  }
  (await get()).bytes().fill(0);

  expect(await see()).toBe('cache: answer 1');
});

test("a body that is being stored arrives at its reader's pace, and whole though it is too large to store", async () => {
  const [chunk, count] = [Buffer.alloc(1 << 20), 48];
  let written = 0;
  const { client, isStored } = await site(
    async (_, response) => {
      response.writeHead(200, FRESH);
      for (; written < count; written++) if (!response.write(chunk)) await once(response, 'drain');
      response.end();
    },
    { cache: memoryCache({ maxBytes: 40 << 20 }) },
  );
  const reader = (await client.get('', { stream: true }).execute()).stream().getReader();
  let length = (await reader.read()).value!.length;
  let [last, quiet] = [0, 0];
  await until(() => ([quiet, last] = [written === last ? quiet + 1 : 0, written])[0] > 20);
  expect(written).toBeLessThan(count / 2);
  for (let read; !(read = await reader.read()).done;) length += read.value.length;

  expect(length).toBe(count * chunk.length);
  expect(await isStored()).toBe(false);
});

test('a new body that is too large to store still ends the old entry', async () => {
  const { client, isStored } = await site(
    (_, response, { index }) => response.writeHead(200, FRESH).end('x'.repeat(index * 1900)),
    { cache: memoryCache({ maxBytes: 2000 }) },
  );
  await client.get('').execute();
  expect(await isStored()).toBe(true);
  await client.get('', { cacheMode: 'reload' }).execute();

  expect(await isStored()).toBe(false);
});

test('a redirect whose body never ends is followed, with one slot too, and is not stored', async () => {
  const { client, isStored } = await site(
    (request, response) =>
      request.url === '/' ? response.writeHead(301, { ...FRESH, location: '/new' }).write('half') : response.end('new'),
    { dispatcher: new Dispatcher({ maxConcurrent: 1 }) },
  );

  expect((await client.get('').execute()).text()).toBe('new');
  expect(await isStored()).toBe(false);
});
