import fc from 'fast-check';
import { CallHeaders } from 'rxcall';
import { parseRange } from '../../../../src/features/cache/node/byte-range.js';
import { parseCacheControl, parseNames, parseSeconds } from '../../../../src/features/cache/node/cache-control.js';
import { decodeEntries, encodeEntries, type CacheEntry } from '../../../../src/features/cache/node/cache-entry.js';
import { parseEntityTags } from '../../../../src/features/cache/node/validators.js';

const SEEDED = { seed: 9111, numRuns: 300 };
const token = fc.stringMatching(/^[a-z][a-z\d-]{0,8}$/);
const space = fc.constantFrom('', ' ', '\t ');

describe('parseCacheControl', () => {
  test.each([
    ['', {}],
    ['No-Store', { 'no-store': '' }],
    [' max-age=5 ,, private ', { 'max-age': '5', private: '' }],
    ['max-age="5"', { 'max-age': '5' }],
    ['max-age=5, max-age=9', { 'max-age': '5' }],
    ['note="no-store, max-age=9", max-age=5', { note: 'no-store, max-age=9', 'max-age': '5' }],
    ['note="a \\" b", public', { note: 'a " b', public: '' }],
    ['note="open, no-store', { note: '"open', 'no-store': '' }],
    ['no-cache="a, b", no-cache', { 'no-cache': '' }],
    ['no-cache, no-cache="a"', { 'no-cache': '' }],
  ])('reads %j', (header, directives) => {
    expect(Object.fromEntries(parseCacheControl(header))).toEqual(directives);
  });

  test('gives back any directives that were written, in any case and spacing', () => {
    const directives = fc.uniqueArray(fc.tuple(token, fc.string()), { selector: ([name]) => name });
    const property = fc.property(directives, space, (pairs, gap) => {
      const quoted = (text: string) => (text ? `="${text.replace(/["\\]/g, '\\$&')}"` : '');
      const header = pairs.map(([name, text]) => name.toUpperCase() + quoted(text)).join(`${gap},${gap}`);
      expect([...parseCacheControl(header)]).toEqual(pairs);
    });
    fc.assert(property, SEEDED);
  });

  test('finds a no-store after any junk', () => {
    const junk = fc.string({ unit: fc.constantFrom('"', '\\', '=', ',', ' ', 'a') });
    fc.assert(
      fc.property(junk, (text) => parseCacheControl(`${text}, no-store`).has('no-store')),
      SEEDED,
    );
  });
});

describe('parseSeconds', () => {
  test.each(['', '-1', '+1', '1.0', '1e3', '0x10', '1 ', "'1'", 'Infinity'])('refuses %j', (text) => {
    expect(parseSeconds(text)).toBeUndefined();
  });

  test('reads any digits, up to 2^31 seconds', () => {
    const property = fc.property(fc.bigInt(0n, 2n ** 33n), fc.nat(3), (seconds, zeros) => {
      expect(parseSeconds('0'.repeat(zeros) + seconds)).toBe(Math.min(Number(seconds), 2147483648) * 1000);
    });
    fc.assert(property, SEEDED);
  });
});

test('parseNames gives back any names that were listed', () => {
  const property = fc.property(fc.array(token), space, (names, gap) => {
    expect(parseNames(`,${names.join(`${gap},${gap}`).toUpperCase()},`)).toEqual(names);
  });
  fc.assert(property, SEEDED);
});

test('parseEntityTags gives back any tags that were listed, weak or not', () => {
  const tag = fc.stringMatching(/^[!#-~]{0,8}$/).map((text) => `"${text}"`);
  const property = fc.property(fc.array(fc.tuple(fc.constantFrom('', 'W/'), tag)), space, (tags, gap) => {
    expect(parseEntityTags(tags.map((pair) => pair.join('')).join(`,${gap}`))).toEqual(tags.map(([, text]) => text));
  });
  fc.assert(property, SEEDED);
});

describe('parseRange', () => {
  test.each([
    ['bytes=0-0', 10, { first: 0, last: 0 }],
    ['BYTES=2-99', 10, { first: 2, last: 9 }],
    ['bytes=7-', 10, { first: 7, last: 9 }],
    ['bytes=-3', 10, { first: 7, last: 9 }],
    ['bytes=-99', 10, { first: 0, last: 9 }],
    ['bytes=10-', 10, 'unsatisfiable'],
    ['bytes=-0', 10, 'unsatisfiable'],
    ['bytes=0-', 0, 'unsatisfiable'],
    ['bytes=-1', 0, undefined],
    ['bytes=5-2', 10, undefined],
    ['bytes=-', 10, undefined],
    ['bytes=0-1,4-5', 10, undefined],
    ['lines=0-1', 10, undefined],
  ])('reads %j of %i bytes', (header, length, range) => {
    expect(parseRange(header, length)).toEqual(range);
  });

  test('never selects a byte outside the body', () => {
    const end = fc.oneof(fc.constant(''), fc.nat(30), fc.bigInt(0n, 10n ** 30n));
    const property = fc.property(end, end, fc.nat(20), (from, to, length) => {
      const range = parseRange(`bytes=${from}-${to}`, length);
      return typeof range !== 'object' || (range.first >= 0 && range.first <= range.last && range.last < length);
    });
    fc.assert(property, SEEDED);
  });
});

describe('the stored form of entries', () => {
  const entry = fc.record<CacheEntry>({
    status: fc.integer({ min: 200, max: 599 }),
    statusText: fc.string({ unit: 'grapheme' }),
    headers: fc.array(fc.tuple(token, fc.string())).map((pairs) => new CallHeaders(pairs)),
    body: fc.uint8Array(),
    sentAt: fc.nat(),
    receivedAt: fc.nat(),
    fields: fc.array(token),
    selector: fc.string(),
  });
  const plain = (entries: CacheEntry[]) =>
    entries.map(({ headers, body, ...rest }) => ({ ...rest, headers: [...headers], body: [...body] }));

  test('gives back any entries', () => {
    const property = fc.property(fc.array(entry, { maxLength: 3 }), (entries) => {
      expect(plain(decodeEntries(encodeEntries(entries, Infinity)))).toEqual(plain(entries));
    });
    fc.assert(property, SEEDED);
  });

  test('never passes its limit', () => {
    fc.assert(
      fc.property(fc.array(entry), fc.nat(900), (entries, limit) => encodeEntries(entries, limit).length <= limit),
      SEEDED,
    );
  });

  test('holds nothing if it is cut anywhere', () => {
    const property = fc.property(entry, fc.nat(), (one, cut) => {
      const value = encodeEntries([one], Infinity);
      expect(decodeEntries(value.subarray(0, cut % value.length))).toEqual([]);
    });
    fc.assert(property, SEEDED);
  });

  test('holds nothing if it is junk, other JSON or a later version', () => {
    const later = entry.map((one) => Buffer.from(encodeEntries([one], Infinity)).fill('2', 19, 20));
    const json = fc.json().map((text) => Buffer.from(`${text}\n`));
    fc.assert(
      fc.property(fc.oneof(fc.anything(), fc.uint8Array(), json, later), (value) => decodeEntries(value).length === 0),
      SEEDED,
    );
  });
});
