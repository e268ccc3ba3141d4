import { randomBytes } from 'node:crypto';
import zlib, { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { Client, type CallError, type StatusError } from 'rxcall';
import { Subscription } from 'rxjs';
import { checksum, failureOf, serve, serveBytes, until } from '../../../support/index.js';
import { withWarnings } from '../../../support/warnings.js';

type Compress = (content: Buffer) => Buffer;

const client = new Client();
const MiB = 1024 * 1024;
const SHORT = Buffer.from('hello, hello, hello');
const LONG = Buffer.from(randomBytes(300_000).toString('hex'));

const { zstdCompressSync: zstd } = zlib as { zstdCompressSync?: Compress };
const brotli: Compress = (content) =>
  brotliCompressSync(content, { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 2 } });

const CODINGS: [string, string, Compress][] = [
  ['gzip', 'gzip', gzipSync],
  ['deflate', 'deflate', deflateSync],
  ['raw deflate', 'deflate', deflateRawSync],
  ['Brotli', 'br', brotli],
  ['gzip under Brotli', 'gzip, br', (content) => brotli(gzipSync(content))],
];
if (zstd) CODINGS.push(['zstd', 'zstd', zstd]);

function serveCoded(coding: string | string[], wire: Uint8Array, status = 200) {
  return serve((_, response) => {
    response.setHeader('content-encoding', coding).writeHead(status, { 'content-length': wire.length }).end(wire);
  });
}

it('decodes nothing of a body that is cancelled as it begins', async () => {
  const server = await serve((_, response) => {
    response.setHeader('content-encoding', 'br').write(brotli(Buffer.alloc(8 * MiB)));
  });
  const decoders = jest.spyOn(zlib.BrotliDecompress.prototype, '_transform');
  const call = new Subscription();

  await new Promise((resolve) =>
    call.add(client.get(server.url).subscribe(({ type }) => type === 'headers' && resolve(type))),
  );
  call.unsubscribe();
  await until(() => server.openConnections === 0);

  expect(decoders).not.toHaveBeenCalled();
  decoders.mockRestore();
});

describe.each(CODINGS)('%s', (_, coding, compress) => {
  it('is decoded, and the headers that described it are gone', async () => {
    const response = await client.get((await serveCoded(coding, compress(LONG))).url).execute();
    expect(checksum(response.bytes())).toBe(checksum(LONG));
    expect([response.headers.has('content-encoding'), response.headers.has('content-length')]).toEqual([false, false]);
  });

  it.each([1, 256 * 1024, 256 * 1024 + 1, 3 * MiB])('is decoded from a few bytes into %i', async (size) => {
    const content = Buffer.alloc(size, 'abc');
    const response = await client.get((await serveCoded(coding, compress(content))).url).execute();
    expect(checksum(response.bytes())).toBe(checksum(content));
  });

  it('is decoded when it arrives a byte at a time', async () => {
    const bytes = Array.from(compress(SHORT), (byte) => Uint8Array.of(byte));
    const server = await serveBytes(`HTTP/1.1 200 OK\r\nContent-Encoding: ${coding}\r\n\r\n`, ...bytes);
    expect((await client.get(server.url).execute()).text()).toBe(SHORT.toString());
  });

  it('is a decode error if it is cut anywhere, though HTTP calls it whole', async () => {
    const wire = compress(SHORT);
    const server = await serve(({ url = '' }, response) =>
      response.setHeader('content-encoding', coding).end(wire.subarray(0, Number(url.slice(1)))),
    );
    for (let size = 1; size < wire.length; size++) {
      expect([size, (await failureOf<CallError>(client.get(`${server.url}/${size}`))).kind]).toEqual([size, 'decode']);
    }
  });

  it('is a network error if the connection is cut', async () => {
    const wire = compress(LONG);
    const head = `HTTP/1.1 200 OK\r\nContent-Encoding: ${coding}\r\nContent-Length: ${wire.length}\r\n\r\n`;
    const server = await serveBytes(head, wire.subarray(0, -1));
    expect((await failureOf<CallError>(client.get(server.url))).kind).toBe('network');
  });

  it('is a decode error on a body that is not compressed', async () => {
    const server = await serveCoded(coding, Buffer.from('<html>This is plain text.</html>'));
    expect((await failureOf<CallError>(client.get(server.url))).kind).toBe('decode');
  });

  it('is an empty success on an empty body', async () => {
    const chunked = await serve((_, response) => response.writeHead(200, { 'content-encoding': coding }).end());
    for (const { url } of [chunked, await serveCoded(coding, Buffer.alloc(0))]) {
      expect((await client.get(url).execute()).text()).toBe('');
    }
  });

  it('is a limit error when a small body inflates past the cap', async () => {
    const server = await serveCoded(coding, compress(Buffer.alloc(4 * MiB)));
    const error = await failureOf<CallError>(client.get(server.url, { maxResponseBytes: MiB }));
    expect(error).toMatchObject({ kind: 'limit', message: expect.stringContaining('maxResponseBytes') });
  });
});

describe('a body that inflates to 16 GiB', () => {
  const member = gzipSync(Buffer.alloc(16 * MiB));
  const bomb = gzipSync(Buffer.concat(Array.from({ length: 1024 }, () => member)));

  it('is a limit error', async () => {
    const server = await serveCoded('gzip, gzip', bomb);
    expect((await failureOf<CallError>(client.get(server.url, { maxResponseBytes: MiB }))).kind).toBe('limit');
  });

  it('is cut at maxErrorBytes under an error status', async () => {
    const server = await serveCoded('gzip, gzip', bomb, 500);
    const { response } = await failureOf<StatusError>(client.get(server.url, { maxErrorBytes: MiB }));
    expect([response.status, response.bytes().length]).toEqual([500, MiB]);
  });

  it('is decoded no faster than a stream is read', async () => {
    const gunzip = jest.spyOn(Object.getPrototypeOf(zlib.createGunzip().destroy()), 'push');
    const server = await serveCoded('gzip, gzip', bomb);
    const reader = (await client.get(server.url, { stream: true }).execute()).stream().getReader();
    await reader.read();
    // A decoder that ran on would never come to rest.
    let seen = -1;
    await until(() => seen === (seen = gunzip.mock.calls.length));
    const inflated = gunzip.mock.calls.reduce((sum, [chunk]) => sum + ((chunk as Buffer | null)?.length ?? 0), 0);
    gunzip.mockRestore();
    await reader.cancel();
    expect(inflated).toBeGreaterThan(0);
    expect(inflated).toBeLessThan(4 * MiB);
  });
});

describe('Content-Encoding', () => {
  it.each<[string | string[], Buffer]>([
    ['GZip', gzipSync(SHORT)],
    ['x-gzip', gzipSync(SHORT)],
    ['identity, gzip,', gzipSync(SHORT)],
    [['deflate', 'gzip'], gzipSync(deflateSync(SHORT))],
    ['identity', SHORT],
    ['UTF-8', SHORT],
    ['', SHORT],
  ])('may be written %j', async (coding, wire) => {
    expect((await client.get((await serveCoded(coding, wire)).url).execute()).text()).toBe(SHORT.toString());
  });

  it('stays on a body under a coding that is not known', async () => {
    const response = await client.get((await serveCoded('compress', SHORT)).url).execute();
    expect([response.headers.get('content-encoding'), response.text()]).toEqual(['compress', SHORT.toString()]);
  });

  it.each([
    ['HEAD', 200],
    ['GET', 204],
    ['GET', 304],
  ])('means nothing on a %s that gets %d', async (method, status) => {
    const server = await serveBytes(`HTTP/1.1 ${status} X\r\nContent-Encoding: gzip\r\nContent-Length: 20\r\n\r\n`);
    const response = await client.newCall({ url: server.url, method }).execute();
    expect([response.status, response.text()]).toEqual([status, '']);
  });

  it('is a limit error when it stacks six codings', async () => {
    const server = await serveCoded(Array(6).fill('gzip'), SHORT);
    expect((await failureOf<CallError>(client.get(server.url))).kind).toBe('limit');
  });

  it.each(CODINGS.filter(([, coding]) => coding === 'gzip' || coding === 'zstd'))(
    '%s may have several members',
    async (_, coding, compress) => {
      const server = await serveCoded(coding, Buffer.concat([compress(SHORT), compress(LONG), compress(SHORT)]));
      expect(checksum((await client.get(server.url).execute()).bytes())).toBe(
        checksum(Buffer.concat([SHORT, LONG, SHORT])),
      );
    },
  );

  it.each(['\n', '\r\n', ' \t\r\n\r\n', '\0\0\n'])(
    'gzip may be followed by %j, however it is split',
    async (blanks) => {
      for (const content of [Buffer.alloc(0), SHORT, LONG]) {
        const { url } = await serveCoded('gzip', Buffer.concat([gzipSync(content), Buffer.from(blanks)]));
        expect(checksum((await client.get(url).execute()).bytes())).toBe(checksum(content));
      }
      const split = await serveBytes('HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\n\r\n', gzipSync(SHORT), ...blanks);
      expect((await client.get(split.url).execute()).text()).toBe(SHORT.toString());
    },
  );

  it('gzip keeps the blanks that are inside its stream, where a read ends in them', async () => {
    const bytes = Array.from(gzipSync('a \r\n b\n', { level: 0 }), (byte) => Uint8Array.of(byte));
    const { url } = await serveBytes('HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\n\r\n', ...bytes);
    expect((await client.get(url).execute()).text()).toBe('a \r\n b\n');
  });

  it.each([
    ['a stream that is cut short', [gzipSync(SHORT).subarray(0, -1), '\n']],
    ['a second member that is cut short', [gzipSync(SHORT), gzipSync(SHORT).subarray(0, 12), '\n']],
    ['a member after the newline', [gzipSync(SHORT), '\n', gzipSync(SHORT)]],
    ['no stream', ['\r\n']],
  ])('a newline does not hide %s', async (_, pieces) => {
    const { url } = await serveCoded('gzip', Buffer.concat(pieces.map((piece) => Buffer.from(piece))));
    expect((await failureOf<CallError>(client.get(url))).kind).toBe('decode');
  });

  it('gzip whose own last byte is a newline is read, with or without another', async () => {
    const wire = gzipSync(Buffer.alloc(0x0a000000), { level: 1 });
    expect(wire.at(-1)).toBe(0x0a);
    for (const blanks of ['', '\n']) {
      const { url } = await serveCoded('gzip', Buffer.concat([wire, Buffer.from(blanks)]));
      let size = 0;
      const response = await client.get(url, { stream: true }).execute();
      await response.stream().pipeTo(new WritableStream({ write: (chunk) => void (size += chunk.length) }));
      expect(size).toBe(0x0a000000);
    }
  });

  it('gzip may be followed by zeros, but other bytes are taken for a corrupt member', async () => {
    const followedBy = (junk: string) => serveCoded('gzip', Buffer.concat([gzipSync(SHORT), Buffer.from(junk)]));
    expect((await client.get((await followedBy('\0\0\0\0')).url).execute()).text()).toBe(SHORT.toString());
    expect((await failureOf<CallError>(client.get((await followedBy('junk')).url))).kind).toBe('decode');
  });

  it('gzip with a wrong checksum is a decode error', async () => {
    const wire = gzipSync(SHORT);
    const server = await serveCoded('gzip', wire.fill(0, wire.length - 8, wire.length - 4));
    expect((await failureOf<CallError>(client.get(server.url))).kind).toBe('decode');
  });

  it('is undone on an error status too, and a corrupt body does not hide the status', async () => {
    const good = await failureOf<StatusError>(client.get((await serveCoded('gzip', gzipSync('why'), 500)).url));
    const bad = await failureOf<StatusError>(client.get((await serveCoded('gzip', SHORT, 503)).url));
    expect([good.response.text(), bad.response.status]).toEqual(['why', 503]);
  });

  it('does not hold back what a stream has flushed', async () => {
    const start = gzipSync('first', { finishFlush: zlib.constants.Z_SYNC_FLUSH });
    const server = await serve((_, response) => response.setHeader('content-encoding', 'gzip').write(start));
    const reader = (await client.get(server.url, { stream: true }).execute()).stream().getReader();
    expect(Buffer.from((await reader.read()).value!).toString()).toBe('first');
    await reader.cancel();
    await until(() => server.openConnections === 0);
  });
});

describe('Accept-Encoding', () => {
  it.each([
    [{}, zstd ? 'gzip, deflate, br, zstd' : 'gzip, deflate, br'],
    [{ 'Accept-Encoding': 'gzip' }, 'gzip'],
    [{ Range: 'bytes=0-' }, 'identity'],
  ])('with the headers %j is %j', async (headers, offer) => {
    const server = await serveCoded('gzip', gzipSync(SHORT));
    expect((await client.get(server.url, { headers }).execute()).text()).toBe(SHORT.toString());
    expect(server.requests[0]!.headers['accept-encoding']).toBe(offer);
  });

  it('turns decoding off when it is set to identity', async () => {
    const wire = gzipSync(SHORT);
    const server = await serveCoded('gzip', wire);
    const response = await client.get(server.url, { headers: { 'Accept-Encoding': 'identity' } }).execute();
    expect(server.requests[0]!.headers['accept-encoding']).toBe('identity');
    expect([response.headers.get('content-encoding'), checksum(response.bytes())]).toEqual(['gzip', checksum(wire)]);
  });
});

it('warns once of a coding that it cannot undo, unless decoding is off', async () => {
  const { warnings, answering } = withWarnings();
  const coded = answering({ headers: { 'content-encoding': 'lz4' }, body: 'packed' });
  await coded.get('a', { headers: { 'accept-encoding': 'identity' } }).execute();
  expect(warnings).toEqual([]);
  await coded.get('a').execute();
  await coded.get('a').execute();
  expect(warnings).toEqual([expect.stringContaining('Content-Encoding "lz4"')]);
});
