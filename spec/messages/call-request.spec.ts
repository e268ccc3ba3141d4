import { CallRequest, type CallRequestInit } from 'rxcall';
import { mocked, thrownBy } from '../testing/support.js';

const url = 'https://api.test/a';

test('a request is a GET with no headers or body by default, and its URL may wait for a client', () => {
  const request = new CallRequest({ url: 'users', query: { page: 2 } });

  expect(request).toMatchObject({ url: 'users?page=2', method: 'GET', body: undefined, priority: 0, tag: undefined });
  expect([...request.headers]).toEqual([]);
});

test.each([
  ['post', 'POST'],
  ['Patch', 'PATCH'],
  ['PROPFIND', 'PROPFIND'],
  ['m-Search', 'm-Search'],
])('the method %s is sent as %s', (method, sent) => {
  expect(new CallRequest({ url, method }).method).toBe(sent);
});

test.each<[CallRequestInit['query'], string]>([
  [{ b: 'x+y z', a: [1, 2] }, '?b=x%2By%20z&a=1&a=2'],
  [{ a: false, b: 0, c: '', d: undefined, e: null, f: [] }, '?a=false&b=0&c='],
  [{ big: 2n ** 64n }, '?big=18446744073709551616'],
  [{ at: new Date(0) }, '?at=1970-01-01T00%3A00%3A00.000Z'],
  [new URLSearchParams('a=1&b=2&a=3'), '?a=1&b=2&a=3'],
  [{}, ''],
])('the query %p is written %j', (query, search) => {
  expect(new CallRequest({ url, query }).url).toBe(url + search);
});

test('a query that is written in the URL stays as it is, and a fragment goes', () => {
  expect(new CallRequest({ url: `${url}?x=a+b&y#top`, query: { z: 1 } }).url).toBe(`${url}?x=a+b&y&z=1`);
});

describe('with', () => {
  const request = new CallRequest({
    url: `${url}?a=1&b=1`,
    method: 'POST',
    headers: { a: 1, b: 1 },
    json: 1,
    timeout: { read: 1, write: 1 },
    context: { a: 1, b: 1 },
    tag: 'first',
  });

  test('merges headers, query, timeout and context, and leaves the original', () => {
    const changed = request.with({ headers: { B: 2 }, query: { b: 2 }, timeout: { write: 2 }, context: { b: 2 } });

    expect(changed).toMatchObject({ url: `${url}?a=1&b=2`, method: 'POST', tag: 'first', context: { a: 1, b: 2 } });
    expect(changed.headers.toJSON()).toEqual({ a: '1', b: '2', 'content-type': 'application/json' });
    expect(changed.options.timeout).toMatchObject({ read: 1, write: 2 });
    expect([request.url, request.headers.get('b'), request.context.b]).toEqual([`${url}?a=1&b=1`, '1', 1]);
  });

  test('changes the Content-Type with the body, and drops both for body: null', () => {
    const bare = request.with({ method: 'GET', body: null });

    expect(request.with({ form: { a: 1 } }).headers.get('content-type')).toBe('application/x-www-form-urlencoded');
    expect([bare.body, bare.headers.has('content-type')]).toEqual([undefined, false]);
  });

  test('checks as the constructor does', () => {
    expect(() => request.with({ method: 'GET' })).toThrow('a GET request cannot have a body');
    expect(() => request.with({ header: {} } as never)).toThrow('unknown request option "header"');
  });
});

test('a request does not change with the objects that it was made from', () => {
  const init = { url: new URL(url), method: 'PUT', headers: { a: ['1'] }, json: [1], context: { a: 1 } };
  const request = new CallRequest(init);

  init.url.pathname = 'other';
  init.headers.a.push('2');
  init.json.push(2);
  init.context.a = 2;

  expect([request.url, request.headers.get('a'), request.body?.length, request.context.a]).toEqual([url, '1', 3, 1]);
});

test("a write to one request's context or options reaches no other client's requests", () => {
  const { context, options } = mocked().client.get('a').request;

  Reflect.set(context, 'user', 'ada');
  Reflect.set(options.timeout, 'total', 1);
  Reflect.set(new CallRequest({ url }).options, 'priority', 5);

  const other = mocked().client.get('b').request;
  expect([other.context.user, other.options.timeout.total, other.priority]).toEqual([undefined, undefined, 0]);
});

test.each([
  [undefined, 'request options must be an object'],
  [{}, '"url" is missing'],
  [{ url: 7 }, '"url" must be a string or a URL'],
  [{ url: 'https://' }, 'is not a valid URL'],
  [{ url: 'file:///tmp/a' }, 'is not an http or https URL'],
  [{ url: `${url}\r\nHost: b` }, 'has a line break'],
  [{ url, method: 'GET /' }, '"GET /" is not a valid method'],
  [{ url, params: {} }, 'unknown request option "params"'],
  [{ url, query: 'a=1' }, 'query must be a record'],
  [{ url, query: { filter: { a: 1 } } }, 'field "filter" is a nested object'],
  [{ url, query: { grid: [[1]] } }, 'field "grid"'],
  [{ url, query: { at: new Date(NaN) } }, 'field "at"'],
  [{ url, json: 1 }, 'a GET request cannot have a body'],
  [{ url, method: 'head', body: '' }, 'a HEAD request cannot have a body'],
  [{ url, method: 'POST', json: 1, form: {} }, 'only one of json, form, multipart and body'],
  [{ url, method: 'POST', body: { a: 1 } }, 'for a value, use json or form'],
  [{ url, priority: NaN }, '"priority" must be a number'],
  [{ url, signal: new AbortController() }, '"signal" must be an AbortSignal'],
  [{ url, stream: 'yes' }, '"stream" must be true or false'],
  [{ url, cacheMode: 'never' }, '"cacheMode" must be one of'],
])('%j is refused: %s', (init, message) => {
  expect(thrownBy(() => new CallRequest(init as never))).toMatchObject({
    kind: 'invalid-request',
    message: expect.stringContaining(message),
  });
});

describe('the builder', () => {
  const start = () => CallRequest.builder().url(url).method('post');

  test('sets each option, and repeats headers and parameters', () => {
    const builder = start().header('a', 1).header('A', 2).query('q', 1).query('q', [2]).json('x').timeout(5);

    const request = builder.options({ priority: 3 }).build();

    expect(request).toMatchObject({ url: `${url}?q=1&q=2`, method: 'POST', priority: 3, body: { length: 3 } });
    expect([request.headers.getAll('a'), request.options.timeout.total]).toEqual([['1', '2'], 5]);
  });

  test('takes each kind of body', () => {
    const builders = [start().form({ a: 1 }), start().multipart({ a: 1 }), start().body('a')];

    expect(builders.map((builder) => builder.build().body?.type?.split(';')[0])).toEqual([
      'application/x-www-form-urlencoded',
      'multipart/form-data',
      'text/plain',
    ]);
  });

  test('can go on after build, which leaves what was built', () => {
    const builder = start();
    const first = builder.build();

    expect([builder.header('a', 1).build().headers.has('a'), first.headers.has('a')]).toEqual([true, false]);
  });

  test('throws at build without a URL', () => {
    expect(() => CallRequest.builder().build()).toThrow('"url" is missing');
  });
});
