import zlib from 'node:zlib';
import { Client, fetchTransport, lines, type CallError, type CallInit, type ClientOptions } from 'rxcall';
import { cookieJar, memoryCache } from 'rxcall/node';
import { firstValueFrom } from 'rxjs';
import { failureOf, serve, until } from '../../support/index.js';
import { ownFetch } from './own-fetch.js';

const client = (options?: ClientOptions) =>
  new Client({ ...options, transport: fetchTransport({ fetch: ownFetch() }) });

describe('a fetch that takes no notice of its signal', () => {
  function endless() {
    const seen = { cancelled: false };
    const body = new ReadableStream({
      start: (output) => output.enqueue(new TextEncoder().encode('line\n')),
      cancel: () => void (seen.cancelled = true),
    });
    return { seen, response: new Response(body) };
  }

  it('has its body cancelled when the call stops', async () => {
    const { seen, response } = endless();
    const api = new Client({ transport: fetchTransport({ fetch: () => Promise.resolve(response) }) });

    expect(await firstValueFrom(api.get('http://127.0.0.1/').pipe(lines()))).toBe('line');
    await until(() => seen.cancelled);
  });

  it('has a body cancelled that comes after the call has stopped', async () => {
    const { seen, response } = endless();
    const fetch = jest.fn(() => Promise.resolve(response));
    new Client({ transport: fetchTransport({ fetch }) }).get('http://127.0.0.1/').subscribe().unsubscribe();

    expect(fetch).toHaveBeenCalledTimes(1);
    await until(() => seen.cancelled);
  });
});

it.each<[string, CallInit]>([
  ['fetchOptions', { fetchOptions: { credentials: 'all' as never } }],
  ['credential', { fetchOptions: { credential: 'omit' } as never }],
  ['"timeout.connect"', { timeout: { connect: 100 } }],
  ['"host"', { headers: { host: 'other.test' } }],
])('refuses a request whose %s it cannot use, and does not retry it', async (name, init) => {
  const server = await serve((_, response) => response.end());
  const { kind, message } = await failureOf<CallError>(client().get(server.url, { ...init, retry: 2 }));

  expect([kind, server.requests]).toEqual(['invalid-request', []]);
  expect(message).toContain(name);
});

it('refuses a client whose options it cannot use', () => {
  expect(() => client({ http2: true })).toThrow('fetch cannot use option "http2"');
});

it('keeps cookies, and revalidates its cache without asking for a fresh copy', async () => {
  const server = await serve(({ headers }, response) =>
    response.writeHead(headers['if-none-match'] ? 304 : 200, { etag: '"a"', 'set-cookie': 'id=7' }).end('kept'),
  );
  const api = client({ cookies: cookieJar(), cache: memoryCache() });
  for (let count = 0; count < 2; count++) await api.get(server.url).execute();
  const response = await api.get(server.url).execute();
  const { headers } = server.requests[2]!;

  expect([response.source, response.text()]).toEqual(['revalidated', 'kept']);
  expect([headers.cookie, headers['cache-control'], headers.pragma]).toEqual(['id=7', 'max-age=0', undefined]);
});

it.each([undefined, 'zstd'])(
  'keeps the Content-Encoding only of zstd that is left encoded, asked by %s',
  async (asked) => {
    // A frame with one raw block, as Node 20 has no encoder.
    const encoded = Buffer.concat([Buffer.from('28b52ffd2005290000', 'hex'), Buffer.from('hello')]);
    const server = await serve((_, response) => response.writeHead(200, { 'content-encoding': 'zstd' }).end(encoded));
    const response = await client()
      .get(server.url, { headers: { 'accept-encoding': asked } })
      .execute();

    expect(Buffer.from(response.bytes())).toEqual(
      response.headers.has('content-encoding') ? encoded : Buffer.from('hello'),
    );
  },
);

it('calls a corrupt body a decode error', async () => {
  const corrupt = zlib.gzipSync('hello').fill(255, 10);
  const server = await serve((_, response) => response.writeHead(200, { 'content-encoding': 'gzip' }).end(corrupt));

  expect((await failureOf<CallError>(client().get(server.url))).kind).toBe('decode');
});
