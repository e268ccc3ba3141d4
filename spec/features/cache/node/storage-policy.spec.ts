import { CallHeaders } from 'rxcall';
import {
  invalidatedUrls,
  isStorable,
  storedHeaders,
  updatedHeaders,
} from '../../../../src/features/cache/node/storage-policy.js';
import { allowsRange, confirms, describes, isNotModified } from '../../../../src/features/cache/node/validators.js';

const of = (headers: Record<string, string>) => new CallHeaders(headers);
const EARLY = 'Mon, 01 Jan 2029 00:00:00 GMT';
const LATE = 'Tue, 01 Jan 2030 00:00:00 GMT';

test.each([
  [200, {}, true],
  [404, {}, true],
  [302, {}, false],
  [500, {}, false],
  [302, { expires: LATE }, true],
  [500, { 'cache-control': 'max-age=1' }, true],
  [200, { 'cache-control': 'private' }, true],
  [200, { 'cache-control': 'max-age=1, No-Store' }, false],
  [200, { 'cache-control': 'max-age=1, no-store, must-understand' }, true],
  [599, { 'cache-control': 'max-age=1, must-understand' }, false],
  [200, { vary: 'accept, *' }, false],
  [200, { 'content-type': 'text/event-stream; charset=utf-8' }, false],
  ...[206, 304, 401, 407, 412, 416].map((status) => [status, { 'cache-control': 'max-age=1' }, false] as const),
])('isStorable rules on %i with %j: %s', (status, headers, storable) => {
  expect(isStorable(status, of(headers))).toBe(storable);
});

test('storedHeaders leaves out what belongs to the connection, credentials, and what no-cache names', () => {
  const dropped = ['keep-alive', 'transfer-encoding', 'proxy-authenticate', 'set-cookie', 'authorization', 'a', 'b'];
  const kept = { 'cache-control': 'no-cache="B"', etag: '"1"', c: '1' };
  const headers = of({ connection: 'A', ...Object.fromEntries(dropped.map((name) => [name, '1'])), ...kept });

  expect(Object.fromEntries(storedHeaders(headers))).toEqual(kept);
});

test('updatedHeaders takes all that is new but what describes the bytes, and forgets the old age', () => {
  const stored = of({ a: '1', b: '1', 'content-length': '5', etag: 'W/"1"', age: '50', date: EARLY });
  const received = of({ b: '2', c: '2', 'content-length': '0', 'content-encoding': 'gzip', etag: '"1"' });

  expect(Object.fromEntries(updatedHeaders(stored, received))).toEqual({
    a: '1',
    b: '2',
    c: '2',
    'content-length': '5',
    etag: 'W/"1"',
  });
});

test.each([
  ['POST', 200, {}, ['/a/b?c']],
  ['MOVE', 303, {}, ['/a/b?c']],
  ['PUT', 201, { location: 'd#e', 'content-location': '/f' }, ['/a/b?c', '/a/d', '/f']],
  ['PUT', 201, { location: '/caf\xc3\xa9' }, ['/a/b?c', '/caf%C3%A9']],
  ['PUT', 201, { location: 'http://shop.test:81/d', 'content-location': 'http://[' }, ['/a/b?c']],
  ['DELETE', 404, {}, []],
  ['POST', 500, {}, []],
  ['OPTIONS', 200, {}, []],
])('invalidatedUrls rules on %s answered by %i with %j', (method, status, headers, paths) => {
  expect(invalidatedUrls(method, new URL('http://shop.test/a/b?c'), status, of(headers))).toEqual(
    paths.map((path) => `http://shop.test${path}`),
  );
});

test.each([
  [{ etag: '"1"' }, {}, true],
  [{ etag: 'W/"1"' }, { etag: '"1"' }, true],
  [{ etag: '"1"' }, { etag: '"2"' }, false],
])('confirms rules on %j and a 304 with %j: %s', (stored, received, result) => {
  expect(confirms(of(stored), of(received))).toBe(result);
});

test.each([
  [{ etag: '"1"' }, { etag: '"1"', 'content-length': '9' }, true],
  [{ etag: '"1"', 'content-length': '5' }, { etag: '"1"', 'content-length': '9' }, false],
  [{ 'last-modified': EARLY }, { 'last-modified': LATE }, false],
  [{ 'content-length': '5' }, { 'content-length': '5' }, false],
])('describes rules on %j and a HEAD with %j: %s', (stored, received, result) => {
  expect(describes(of(stored), of(received))).toBe(result);
});

test.each([
  [{}, false],
  [{ 'if-none-match': '"0", W/"1"' }, true],
  [{ 'if-none-match': '*' }, true],
  [{ 'if-none-match': '"2"', 'if-modified-since': LATE }, false],
  [{ 'if-modified-since': EARLY }, true],
  [{ 'if-modified-since': 'Sat, 01 Jan 2028 00:00:00 GMT' }, false],
  [{ 'if-modified-since': 'junk' }, false],
])('isNotModified rules on %j: %s', (request, result) => {
  expect(isNotModified(of(request), of({ etag: '"1"', 'last-modified': EARLY }))).toBe(result);
});

test.each([
  ['"1"', { etag: '"1"' }, true],
  ['"2"', { etag: '"1"' }, false],
  ['W/"1"', { etag: 'W/"1"' }, false],
  [EARLY, { 'last-modified': EARLY, date: LATE }, true],
  [LATE, { 'last-modified': EARLY, date: LATE }, false],
  [LATE, { 'last-modified': LATE, date: LATE }, false],
])('allowsRange rules on If-Range %s and %j: %s', (condition, stored, result) => {
  expect(allowsRange(of({ 'if-range': condition }), of(stored))).toBe(result);
});
