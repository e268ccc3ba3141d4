import type { Socket } from 'node:net';
import { join } from 'node:path';
import { Duplex } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import { CallHeaders } from 'rxcall';
import { cookieJar } from 'rxcall/node';
import { createDecoder, encodeText } from '../src/runtime/node/charsets/index.js';
import { parseCookie } from '../src/features/cookies/node/parse-cookie.js';
import { normalizeChecksum } from '../src/transfers/node/download/checksum.js';
import { spanOf } from '../src/transfers/node/download/range-rules.js';
import { Sidecar } from '../src/transfers/node/download/sidecar.js';
import { chooseProxy } from '../src/transports/node/proxy/choose-proxy.js';
import { httpTunnel } from '../src/transports/node/proxy/http-tunnel.js';
import { socksTunnel } from '../src/transports/node/proxy/socks-tunnel.js';
import { HeadFilter } from '../src/transports/node/http1/head-filter.js';
import { ZstdFrames } from '../src/features/compression/node/zstd-frames.js';
import { tempFolder } from './support/index.js';

const RUNS = { seed: 1, numRuns: 100 };
const target = new URL('https://api.test/a/b');
const sizes = fc.array(fc.integer({ min: 1, max: 20 }), { maxLength: 30 });

function cut(bytes: Buffer, lengths: number[]): Buffer[] {
  let offset = 0;
  return [...lengths, Infinity].map((size) => bytes.subarray(offset, (offset += size))).filter(({ length }) => length);
}

/** A socket in memory whose peer sends these pieces, each in a turn of its own. */
function scripted(pieces: Buffer[] = []) {
  const written: Buffer[] = [];
  const write = (chunk: Buffer, _encoding: string, done: () => void) => (written.push(chunk), done());
  const socket = new Duplex({ read() {}, write }) as Socket;
  const sent = (async () => {
    for (const piece of pieces) await setImmediate().then(() => socket.push(piece));
  })();
  return { socket, written, sent };
}

describe('interim responses, however the bytes are split', () => {
  const interim = fc.constantFrom('100 Continue', '102', '103 Early Hints\r\nLink: </a>', '199 \r\nX: HTTP/1.1 200');
  const heads = fc.array(
    interim.map((rest) => `HTTP/1.1 ${rest}\r\n\r\n`),
    { maxLength: 3 },
  );

  test('are taken out before the final response, and not after it', () => {
    const property = fc.property(heads, heads, sizes, (before, inBody, lengths) => {
      const final = `HTTP/1.1 200 OK\r\n\r\n${inBody.join('')}`;
      const onInterim = jest.fn();
      const filter = new HeadFilter(1000);
      filter.expectResponse({ onInterim, isBodiless: () => false });

      const passed = cut(Buffer.from(before.join('') + final), lengths).map((piece) => filter.read(piece));

      expect([passed.join(''), onInterim.mock.calls.length]).toEqual([final, before.length]);
    });
    fc.assert(property, RUNS);
  });

  test("do not hide the status of a proxy's answer to CONNECT", async () => {
    const proxy = chooseProxy('http://proxy.test', target, undefined)!;
    const property = fc.asyncProperty(
      heads,
      fc.integer({ min: 200, max: 406 }),
      sizes,
      async (before, status, lengths) => {
        const { socket } = scripted(cut(Buffer.from(`${before.join('')}HTTP/1.1 ${status} \r\nA: b\r\n\r\n`), lengths));

        const error = await httpTunnel(socket, proxy, { host: 'api.test', port: 443 }).catch(({ message }) => message);

        expect(error).toBe(status < 300 ? undefined : `it answered ${status} to CONNECT api.test:443`);
      },
    );
    await fc.assert(property, RUNS);
  });
});

test('SOCKS5 writes any login, address and port, and reads a reply to its last byte and no further', async () => {
  const counted = (text: string) => [Buffer.byteLength(text), ...Buffer.from(text)];
  const groups = fc.array(fc.oneof(fc.constant(0), fc.nat(0xffff)), { minLength: 8, maxLength: 8 });
  const address = fc.oneof(
    fc.uint8Array({ minLength: 4, maxLength: 4 }).map((bytes) => ({ host: bytes.join('.'), bytes: [1, ...bytes] })),
    fc.domain().map((host) => ({ host, bytes: [3, ...counted(host)] })),
    groups.map((numbers) => ({
      host: new URL(`http://[${numbers.map((group) => group.toString(16)).join(':')}]`).hostname.slice(1, -1),
      bytes: [4, ...numbers.flatMap((group) => [group >> 8, group % 256])],
    })),
  );
  const word = fc.string({ unit: 'binary', minLength: 1 });
  const given = fc.record({ user: word, password: word, to: address, bound: address, port: fc.nat(0xffff) });
  const property = fc.asyncProperty(given, sizes, async ({ user, password, to, bound, port }, lengths) => {
    const login = [user, password].map(encodeURIComponent).join(':');
    const { socket, written, sent } = scripted(cut(Buffer.of(5, 2, 1, 0, 5, 0, 0, ...bound.bytes, 0, 0, 42), lengths));

    await socksTunnel(
      socket,
      chooseProxy(`socks5h://${login}@proxy.test`, target, undefined)!,
      { host: to.host, port },
      [],
    );
    await sent;

    expect(written.slice(1).map((message) => [...message])).toEqual([
      [1, ...counted(user), ...counted(password)],
      [5, 1, 0, ...to.bytes, port >> 8, port % 256],
    ]);
    expect([...socket.read()]).toEqual([42]);
  });
  await fc.assert(property, RUNS);
});

test('any zstd frames are cut where they end, however they are split, and one that is cut short is noticed', () => {
  const little = (value: number, size: number) =>
    Array.from({ length: size }, (_, index) => (value >>> (8 * index)) & 0xff);
  const filler = (size: number) => Array<number>(size).fill(0xab);
  const block = fc.record({ type: fc.nat(2), size: fc.nat(40) });
  const header = fc.record({ size: fc.nat(3), single: fc.nat(1), checksum: fc.nat(1), dictionary: fc.nat(3) });
  // RFC 8878 §3.1.1 and §3.1.2.
  const standard = fc
    .tuple(header, fc.array(block, { minLength: 1, maxLength: 3 }))
    .map(([flags, blocks]) => [
      ...little(0xfd2fb528, 4),
      (flags.size << 6) | (flags.single << 5) | (flags.checksum << 2) | flags.dictionary,
      ...filler((flags.single ? 0 : 1) + [0, 1, 2, 4][flags.dictionary] + [flags.single, 2, 4, 8][flags.size]),
      ...blocks.flatMap(({ type, size }, index) => [
        ...little((size << 3) | (type << 1) | Number(index === blocks.length - 1), 3),
        ...filler(type === 1 ? 1 : size),
      ]),
      ...filler(flags.checksum * 4),
    ]);
  const skippable = fc.nat(15).map((size) => [...little(0x184d2a50 + size, 4), ...little(size, 4), ...filler(size)]);
  const frames = fc.array(fc.oneof(standard, skippable), { minLength: 1, maxLength: 4 });
  const property = fc.property(frames, sizes, fc.nat(2), (given, lengths, missing) => {
    const whole = Buffer.from(given.flat());
    const chunks = cut(whole.subarray(0, whole.length - missing), lengths);
    const follower = new ZstdFrames();
    const endsOf = (pieces: { length: number }[], end = 0) => pieces.map(({ length }) => (end += length));

    const pieces = chunks.flatMap((chunk) => follower.split(chunk));

    const expected = new Set([...endsOf(chunks), ...endsOf(given).slice(0, -1)]);
    expect(Buffer.concat(pieces)).toEqual(Buffer.concat(chunks));
    expect([new Set(endsOf(pieces)), follower.midway]).toEqual([expected, missing > 0]);
  });
  fc.assert(property, RUNS);
});

test.each([
  'utf-16le',
  'utf-16be',
  'windows-1252',
  'koi8-u',
  'gbk',
  'big5',
  'euc-kr',
  'shift_jis',
  'euc-jp',
  'iso-2022-jp',
])('any text in %s is refused, or reads back the same', (label) => {
  const text = fc.string({ unit: fc.constantFrom(...'a\\~\n\x1b¥‾€éЖあｱ中十가😀'), maxLength: 4 });
  const property = fc.property(text, (given) => {
    let bytes;
    try {
      bytes = encodeText(given, label);
    } catch (error) {
      return void expect((error as Error).message).toMatch(/cannot hold U\+(?!0061|005C|007E|000A)/);
    }
    expect(createDecoder(label)!.decode(bytes)).toBe(given);
  });
  fc.assert(property, RUNS);
});

describe('cookies', () => {
  const name = fc.stringMatching(/^[a-z][\w.-]{0,5}$/);
  const value = fc.string({ unit: fc.constantFrom(...'a=",\\%\xa0\xe9\xff') });

  test('any Set-Cookie line is read back, with its attributes in any order and case', () => {
    const attributes = fc.shuffledSubarray(['Secure', 'HttpOnly', 'Path=/x', 'Max-Age=5', 'Domain=api.test', 'Odd=1']);
    const property = fc.property(name, value, attributes, fc.boolean(), (name, value, given, lower) => {
      const line = [`${name}=${value}`, ...given.map((each) => (lower ? each.toLowerCase() : each))].join('; ');

      expect(parseCookie(line, target, 1000)).toEqual({
        name,
        value,
        domain: 'api.test',
        hostOnly: !given.includes('Domain=api.test'),
        path: given.includes('Path=/x') ? '/x' : '/a',
        secure: given.includes('Secure'),
        httpOnly: given.includes('HttpOnly'),
        expiresAt: given.includes('Max-Age=5') ? 6000 : undefined,
        createdAt: 1000,
      });
    });
    fc.assert(property, RUNS);
  });

  test('any that a jar saves come back from its file', async () => {
    const folder = tempFolder();
    let files = 0;
    const property = fc.asyncProperty(fc.uniqueArray(name, { maxLength: 3 }), value, async (names, value) => {
      const path = join(folder.path, `${files++}.json`);
      const jar = cookieJar({ path });
      await Promise.all(names.map((name) => jar.setCookie(`${name}=${value}; Max-Age=1000`, target)));

      const read = await cookieJar({ path }).getCookies();

      expect(read).toHaveLength(names.length);
      expect(read).toEqual(await jar.getCookies());
    });
    await fc.assert(property, { ...RUNS, numRuns: 15 });
  });
});

describe('downloads', () => {
  test('a Content-Range is accepted only if it lies within the whole and agrees with Content-Length', () => {
    const property = fc.property(
      fc.nat(6),
      fc.nat(6),
      fc.nat(8),
      fc.nat(1),
      fc.boolean(),
      (first, last, total, off, open) => {
        const range = `bytes ${first}-${last}/${open ? '*' : total}`;
        const headers = new CallHeaders({ 'content-range': range, 'content-length': last - first + 1 + off });

        const valid = first <= last && last < total && off === 0;
        expect(spanOf(headers, open ? total : undefined)).toEqual(
          valid ? { start: first, end: last + 1, total } : undefined,
        );
      },
    );
    fc.assert(property, RUNS);
  });

  test('any checksum reads the same from hex and from Base64', () => {
    const encoding = fc.constantFrom('hex', 'base64', 'base64url');
    const property = fc.property(fc.uint8Array({ minLength: 32, maxLength: 32 }), encoding, (bytes, encoding) => {
      const { value } = normalizeChecksum({ algorithm: 'SHA-256', value: Buffer.from(bytes).toString(encoding) });

      expect(value).toBe(Buffer.from(bytes).toString('hex'));
    });
    fc.assert(property, RUNS);
  });

  test('any edition comes back from a sidecar, for its own URL only', async () => {
    const folder = tempFolder();
    let files = 0;
    const fields = { validator: fc.string(), total: fc.maxSafeNat(), coding: fc.string() };
    const property = fc.asyncProperty(fc.record(fields, { requiredKeys: ['validator'] }), async (edition) => {
      const path = join(folder.path, `${files++}.json`);
      await new Sidecar(path, target.href, undefined).write(edition);

      expect(await new Sidecar(path, target.href, undefined).read()).toEqual(edition);
      expect(await new Sidecar(path, `${target.href}c`, undefined).read()).toBeUndefined();
    });
    await fc.assert(property, { ...RUNS, numRuns: 30 });
  });
});
