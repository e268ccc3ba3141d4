import type { Socket } from 'node:net';
import { PassThrough } from 'node:stream';
import { httpTunnel } from '../../src/transports/node/proxy/http-tunnel.js';
import { chooseProxy } from '../../src/transports/node/proxy/choose-proxy.js';
import { serve } from '../support/index.js';
import { capped } from './support/capped.js';
import type { Task } from './support/child.js';
import { chunk, chunked, head, KiB, MiB, repeated, serveWire } from './support/wire.js';

interface Input {
  url: string;
  size: number;
}

/**
 * Runs a task, which gives the size that it saw, on a sixteenth of `size` and then on all of it. Linear work takes 16
 * times as long, and quadratic work 256 times. The heap is too small for an object for each piece.
 */
async function expectLinear(url: string, size: number, task: Task<Input>, { heap = 24, memory = 128 } = {}) {
  const sizes = [size / 16, size / 16, size];

  const outcomes = await capped(
    task,
    sizes.map((size) => ({ url: `${url}/${size}`, size })),
    heap,
  );

  const [, small, large] = outcomes;
  expect(outcomes.map(({ value, error }) => error ?? value)).toEqual(sizes);
  expect(large.cpu).toBeLessThan(64 * Math.max(small.cpu, 5));
  expect(large.memory).toBeLessThan(memory);
}

describe('a body of exactly maxResponseBytes', () => {
  const buffer: Task<Input> = async ({ Client, memoryCache }, { url, size }) => {
    const response = await new Client({ maxResponseBytes: size, cache: memoryCache() }).get(url).execute();
    return response.bytes().length;
  };
  const headers = ['Cache-Control: max-age=60'];

  test('in large chunks', async () => {
    const url = await serveWire((size) => chunked(repeated(chunk('x'.repeat(MiB)), size / MiB)));

    await expectLinear(url, 32 * MiB, buffer, { memory: 256 });
  });

  test('in one-byte chunks, which the cache copies too', async () => {
    const url = await serveWire((size) => chunked(repeated(chunk('x'), size), { headers }));

    await expectLinear(url, MiB, buffer, { heap: 64 });
  });

  test('in one-byte chunks that each lie in a large read', async () => {
    const padded = chunk('x', `;${'p'.repeat(16 * KiB)}`);
    const url = await serveWire((size) => chunked(repeated(padded, size), { headers }));

    await expectLinear(url, 16 * KiB, buffer, { memory: 160 });
  });
});

test('a streamed body that waits for its reader holds few of the large reads that its tiny chunks lie in', async () => {
  const url = await serveWire(() => chunked(repeated(chunk('x', `;${'p'.repeat(16 * KiB)}`))));

  const [{ value }] = await capped(
    async ({ Client, retained }, url) => {
      const response = await new Client().get(url, { stream: true }).execute();
      let [before, held] = [0, await retained()];
      while (held > before + 2 ** 20 && held < 2 ** 28) [before, held] = [held, await retained()];
      response.close();
      return held;
    },
    [url],
  );

  expect(value).toBeLessThan(48 * MiB);
});

test('few tiny chunks are held at once, however many wait in the socket', async () => {
  // The large chunks open TCP's window wide.
  const [large, tiny] = [64, MiB / 2];
  const url = await serveWire(() =>
    chunked([...repeated(chunk('x'.repeat(MiB)), large), ...repeated(chunk('x'), tiny)]),
  );

  const [{ value }] = await capped(
    ({ Client, chunks, rxjs: { reduce } }, url) =>
      new Client().get(url).pipe(
        chunks(),
        reduce((sum, { length }) => sum + length, 0),
      ),
    [url],
    24,
  );

  expect(value).toBe(large * MiB + tiny);
});

describe('an item of exactly maxItemBytes', () => {
  test('a line in one-byte chunks', async () => {
    const url = await serveWire((size) => chunked(repeated(chunk('x'), size), { end: '\n' }));

    await expectLinear(url, MiB, ({ Client, lines }, { url, size }) =>
      new Client().get(url).pipe(lines({ maxItemBytes: size, each: (line) => [line.length] })),
    );
  });

  test('an event of empty data lines', async () => {
    const url = await serveWire((size) => [head(), ...repeated('data\n', size + 1), '\n']);

    await expectLinear(url, MiB, ({ Client, sse }, { url, size }) =>
      new Client().get(url).pipe(sse({ maxItemBytes: size, each: ({ data }) => [data.length] })),
    );
  });
});

describe('a head near maxHeaderBytes', () => {
  test.each([
    ['one name', () => 'a:1'],
    ['many names', (index: number) => `${index.toString(16)}_:`],
  ])('of tiny headers with %s, which is cached and logged', async (_name, line) => {
    const url = await serveWire((size) => [
      head('Cache-Control: max-age=60', Array.from({ length: size }, (_, index) => line(index)).join('\r\n')),
    ]);

    await expectLinear(
      url,
      48_000,
      async ({ Client, logCalls, memoryCache }, { url, size }) => {
        const client = new Client({
          maxHeaderBytes: size * 10,
          cache: memoryCache(),
          interceptors: [logCalls({ headers: true, log() {} })],
        });
        await client.get(url).execute();
        const response = await client.get(url).execute();
        JSON.stringify(response);
        return [...response.headers].filter(([name]) => /^a$|_$/.test(name)).length;
      },
      { heap: 64 },
    );
  });

  test('whose values are long runs of what their parsers look for', async () => {
    const names = ['Cache-Control', 'Content-Type', 'Link', 'Set-Cookie', 'Vary', 'WWW-Authenticate'];
    const units = [' ', '"', '\\"', ',', ';', '="', '<', 'a,', ';a='];
    const shapes = names.flatMap((name) => units.map((unit) => ({ name, unit })));
    const { url } = await serve((request, response) => {
      const [size, index] = request.url!.match(/\d+/g)!.map(Number);
      const { name, unit } = shapes[index];
      const value = `a=${unit.repeat(size / unit.length)}b`;
      response.writeHead(name === 'WWW-Authenticate' ? 401 : 200, { 'Cache-Control': 'max-age=60', [name]: value });
      response.end(index + 1 < shapes.length ? 'more' : '');
    });

    await expectLinear(url, 64_000, async (tools, { url, size }) => {
      const { Client, cookieJar, digestAuth, memoryCache, paginate, rxjs } = tools;
      const auth = digestAuth('user', 'password');
      const client = new Client({ auth, cache: memoryCache(), cookies: cookieJar(), acceptStatus: () => true });
      for (let index = 0; ; index++) {
        const page = await rxjs.lastValueFrom(paginate(client, `${url}/${index}`));
        JSON.stringify(page);
        if (!page.text()) return size;
      }
    });
  });
});

// In memory, since TCP would group the bytes.
test("a proxy's answer to CONNECT that arrives byte by byte", async () => {
  const proxy = chooseProxy('http://proxy.test', new URL('https://api.test'), undefined)!;
  const cpuFor = async (size: number) => {
    const socket = Object.assign(new PassThrough(), { write: () => true }) as unknown as Socket;
    const before = process.cpuUsage();
    const opened = httpTunnel(socket, proxy, { host: 'api.test', port: 443 });
    for (const character of `HTTP/1.1 200 OK\r\n${'a:\r\n'.repeat(size / 4)}\r\n`) {
      socket.push(character);
      socket.emit('readable');
    }
    await opened;
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1000;
  };

  const [, small, large] = [await cpuFor(4000), await cpuFor(4000), await cpuFor(64_000)];

  expect(large).toBeLessThan(64 * Math.max(small, 10));
});

test('an Observable body that fills maxBodyBufferBytes with one-byte chunks', async () => {
  const { url } = await serve((_request, response, { body }) => response.end(String(body.length)));

  await expectLinear(url, MiB / 2, ({ Client, json, rxjs: { map, range } }, { url, size }) =>
    new Client().post(url, { body: range(0, size).pipe(map(() => 'x')), maxBodyBufferBytes: size }).pipe(json()),
  );
});

test('a queue that fills maxQueued, and is worked off', async () => {
  await expectLinear(
    'http://127.0.0.1',
    8000,
    ({ CallResponse, Client, Dispatcher, response, rxjs: { count, mergeMap, of, range } }, { url, size }) => {
      const dispatcher = new Dispatcher({ maxQueued: size });
      const client = new Client({
        dispatcher,
        networkInterceptors: [(request) => of(new CallResponse({ request, status: 200 }))],
      });
      dispatcher.pause();
      queueMicrotask(() => dispatcher.resume());
      return range(0, size).pipe(
        mergeMap((index) => client.get(url, { priority: index % 7 }).pipe(response())),
        count(),
      );
    },
    { heap: 96 },
  );
});
