import { randomBytes } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { Client, logCalls, part, progress, type CallEvent, type CallInit } from 'rxcall';
import { file } from 'rxcall/node';
import { of, tap } from 'rxjs';
import { checksum, eventsOf, record, serve, tempFolder, until, watch } from '../support/index.js';

const client = new Client({ progressInterval: 0 });
const sink = () => serve((_, response) => response.end('ok'));
const MB = 1_000_000;
const NEVER_DUE = 3_600_000;

function expectRising(counts: { loaded: number; total?: number | undefined }[], size: number, total?: number): void {
  const loaded = counts.map((count) => count.loaded);
  expect(loaded).toEqual([...new Set(loaded)].sort((first, second) => first - second));
  expect(loaded.at(-1)).toBe(size);
  expect([...new Set(counts.map((count) => count.total))]).toEqual([total]);
}

function uploadsByExchange(events: CallEvent[]) {
  const starts = events.flatMap(({ type }, index) => (type === 'start' ? [index] : []));
  return starts.map((start, index) => eventsOf(events.slice(start, starts[index + 1]), 'upload-progress'));
}

describe('upload progress', () => {
  it.each<[string, () => CallInit]>([
    ['bytes', () => ({ body: Buffer.alloc(50 * MB) })],
    ['a part', () => ({ multipart: { big: Buffer.alloc(50 * MB) } })],
  ])('of 50 MB in memory, as %s, has many events, paced by a slow reader', async (_, init) => {
    let received = 0;
    let lead = 0;
    const server = await serve(
      async (request, response) => {
        for await (const chunk of request) {
          received += chunk.length;
          await setImmediate();
        }
        response.end();
      },
      { readBody: false },
    );
    const measure = tap<CallEvent>((event) => {
      if (event.type === 'upload-progress') lead = Math.max(lead, event.loaded - received);
    });
    const uploads = eventsOf((await record(client.put(server.url, init()).pipe(measure))).events, 'upload-progress');
    expectRising(uploads, received, received);
    expect(uploads.length).toBeGreaterThan(45);
    // What the kernel's buffers hold counts as sent.
    expect(lead).toBeLessThan(25 * MB);
  });

  it.each([
    [503, 10],
    [503, MB],
    [307, 10],
    [307, MB],
  ])('starts again after a %d, for %d bytes, and logging consumes nothing', async (status, size) => {
    const server = await serve((_, response, { index }) =>
      response.writeHead(index === 0 ? status : 200, { location: '/again' }).end(),
    );
    const log = logCalls({ log: () => {}, headers: true });
    const logged = client.extend({ retry: { delay: 0 }, interceptors: [log], networkInterceptors: [log] });
    const body = randomBytes(size);
    const exchanges = uploadsByExchange((await record(logged.put(server.url, { body }))).events);
    expect(exchanges).toHaveLength(2);
    for (const uploads of exchanges) expectRising(uploads, size, size);
    expect(exchanges[1]![0]!.loaded).toBeLessThan(MB);
    expect(server.requests.map((request) => checksum(request.body))).toEqual([checksum(body), checksum(body)]);
  });

  it('has no total for a body of unknown length, and still ends at its size', async () => {
    const { events } = await record(
      client.put((await sink()).url, { body: of('a', 'b', 'c'), progressInterval: NEVER_DUE }),
    );
    expect(eventsOf(events, 'upload-progress')).toMatchObject([
      { loaded: 1, total: undefined },
      { loaded: 3, total: undefined },
    ]);
  });

  it('keeps the first and last events under a long progressInterval', async () => {
    const init = { body: Buffer.alloc(3 * MB), progressInterval: NEVER_DUE };
    const uploads = eventsOf((await record(client.put((await sink()).url, init))).events, 'upload-progress');
    expect(uploads).toHaveLength(2);
    expectRising(uploads, 3 * MB, 3 * MB);
  });

  it.each([0, NEVER_DUE])(
    'tells each file apart, and ends each, with a progressInterval of %d',
    async (progressInterval) => {
      const server = await sink();
      const folder = tempFolder();
      const multipart = {
        title: 'Trip',
        photo: [file(folder.write('a.jpg', Buffer.alloc(2 * MB))), file(folder.write('empty.jpg', ''))],
        metadata: part('{}', { type: 'application/json' }),
        log: part(of('ab', 'c'), { filename: 'app.log' }),
        note: new File(['x'], 'note.txt'),
      };
      const { events } = await record(client.post(server.url, { multipart, progressInterval }));
      const uploads = eventsOf(events, 'upload-progress');
      const parts = uploads.flatMap((event) => event.part ?? []);
      expect([...new Map(parts.map((each) => [each.index, each])).values()]).toEqual([
        { index: 0, name: 'photo', filename: 'a.jpg', loaded: 2 * MB, total: 2 * MB },
        { index: 1, name: 'photo', filename: 'empty.jpg', loaded: 0, total: 0 },
        { index: 2, name: 'log', filename: 'app.log', loaded: 3, total: 3 },
        { index: 3, name: 'note', filename: 'note.txt', loaded: 1, total: 1 },
      ]);
      expectRising(
        parts.filter(({ index }) => index === 0),
        2 * MB,
        2 * MB,
      );
      const loaded = uploads.map((event) => event.loaded);
      expect(loaded).toEqual(loaded.toSorted((first, second) => first - second));
      expect(loaded.at(-1)).toBe(server.requests[0]!.body.length);
    },
  );

  it('is kept apart for two subscriptions to one Call', async () => {
    const call = client.post((await sink()).url, { multipart: { a: Buffer.alloc(MB), b: () => of('abc') } });
    for (const { events } of await Promise.all([record(call), record(call)])) {
      const parts = eventsOf(events, 'upload-progress').flatMap((event) => event.part ?? []);
      expectRising(
        parts.filter(({ index }) => index === 0),
        MB,
        MB,
      );
      expect(parts.at(-1)).toMatchObject({ index: 1, loaded: 3, total: 3 });
    }
  });
});

describe('download progress', () => {
  const content = Buffer.from(randomBytes(MB).toString('hex'));

  it('rises to the Content-Length', async () => {
    const server = await serve((_, response) => response.end(content));
    const downloads = eventsOf((await record(client.get(server.url))).events, 'download-progress');
    expect(downloads.length).toBeGreaterThan(1);
    expectRising(downloads, content.length, content.length);
  });

  it.each([false, true])('counts wire bytes in both loaded and total for gzip, with stream: %s', async (stream) => {
    const wire = gzipSync(content);
    const server = await serve((_, response) => response.setHeader('content-encoding', 'gzip').end(wire));
    const { events } = await record(client.get(server.url, { stream }));
    const downloads = eventsOf(events, 'download-progress');
    const body = eventsOf(events, 'response')[0]!.stream(
      stream ? { onProgress: (event) => downloads.push(event) } : {},
    );
    expect((await new Response(body).arrayBuffer()).byteLength).toBe(content.length);
    expectRising(downloads, wire.length, wire.length);
  });

  it('comes as the bytes do, with no total for a chunked body', async () => {
    let finish = () => {};
    const server = await serve((_, response) => {
      response.write('abc');
      finish = () => response.end('de');
    });
    const call = watch(client.get(server.url, { progressInterval: NEVER_DUE }));
    await until(() => eventsOf(call.events, 'download-progress').length);
    finish();
    await until(() => call.completed);
    expect(eventsOf(call.events, 'download-progress')).toMatchObject([
      { loaded: 3, total: undefined },
      { loaded: 5, total: undefined },
    ]);
  });
});

describe('the events of a call', () => {
  it.each([
    [50, 'start upload-progress headers download-progress response'],
    [false, 'start headers response'],
  ] as const)('with progressInterval %s are: %s', async (progressInterval, types) => {
    const server = await sink();
    const { events } = await record(client.post(server.url, { body: 'a', progressInterval }));
    expect(events.map(({ type }) => type).join(' ')).toBe(types);
    expect(new Set(events.map(({ request }) => request.url))).toEqual(new Set([`${server.url}/`]));
  });

  it('become fractions under progress()', async () => {
    const { events } = await record(client.post((await sink()).url, { body: 'abc' }).pipe(progress()));
    expect(events).toMatchObject([
      { direction: 'upload', loaded: 3, fraction: 1 },
      { direction: 'download', loaded: 2, fraction: 1 },
    ]);
  });
});
