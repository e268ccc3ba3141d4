import { inspect } from 'node:util';
import { CallRequest, CallResponse, type CallResponseInit } from 'rxcall';
import { thrownBy } from '../testing/support.js';

const request = new CallRequest({ url: 'https://api.test/a' });
const make = (init: Partial<CallResponseInit> = {}) => new CallResponse({ request, status: 200, ...init });
const read = (response: CallResponse) => new Response(response.stream()).text();

test('a Response needs only a request and a status', () => {
  expect(make()).toMatchObject({
    type: 'response',
    statusText: '',
    url: request.url,
    redirects: [],
    source: 'network',
  });
  expect([make().text(), make().json(), make().bytes().length]).toEqual(['', undefined, 0]);
});

test('ok is true for 2xx only', () => {
  expect([199, 200, 299, 300].map((status) => make({ status }).ok)).toEqual([false, true, true, false]);
});

test('a buffered body can be read again and again, in any form, and no reader changes it', async () => {
  const response = make({ body: '{"a":[1]}' });

  response.bytes().fill(0);
  response.json<{ a: number[] }>().a.push(2);
  (await response.stream().getReader().read()).value?.fill(0);
  response.close();

  expect([response.json(), response.text(), await read(response)]).toEqual([{ a: [1] }, '{"a":[1]}', '{"a":[1]}']);
});

test.each([
  [[0xc3, 0xa9], undefined, 'é'],
  [[0xc4, 0xe3], 'text/plain; charset=GBK', '你'],
  [[0x80], 'text/plain; charset=ISO-8859-1', '€'],
  [[0xef, 0xbb, 0xbf, 0xc3, 0xa9], 'text/plain; charset=GBK', 'é'],
  [[0xc3, 0xa9], 'text/plain; charset=nonsense', 'é'],
])('the bytes %j of type %s are the text %s', (bytes, type, text) => {
  expect(make({ body: Uint8Array.from(bytes), headers: { 'content-type': type } }).text()).toBe(text);
});

test('a body that is not JSON gives a decode error that shows its type and its start', () => {
  const page = make({ body: `<html>${'x'.repeat(999)}`, headers: { 'content-type': 'text/html' } });

  const { kind, message } = thrownBy(() => page.json());

  expect(kind).toBe('decode');
  expect(message).toMatch(
    /^GET https:\/\/api.test\/a: the body \(text\/html\) is not JSON; it starts with "<html>x{74}"/,
  );
});

test.each(['access_token=SECRET&scope=a', '{"id":1,"Password": "SECRET', "{'apiKey' : 'SECRET'}"])(
  'the decode error for %s hides the secret',
  (body) => {
    const error = thrownBy(() => make({ body }).json());

    expect(error.message).toContain(body.slice(0, 5).replaceAll('"', '\\"'));
    expect(inspect(error)).not.toContain('SECRET');
  },
);

test.each([
  ['refresh', '0;url=/a?k=SECRET', '0;url=/a?k=***'],
  [
    'link',
    '<https://u:SECRET@a.test/1?k=SECRET>; rel="prev", <https://u:SECRET@a.test/3>; rel="next"',
    '<https://a.test/1?k=***>; rel="prev", <https://a.test/3>; rel="next"',
  ],
])('a logged %s header shows each of its URLs without secrets', (name, value, shown) => {
  expect(make({ headers: { [name]: value } }).headers.toJSON()).toEqual({ [name]: shown });
});

test('with merges headers, keeps the rest, and drops the text of another status', () => {
  const first = make({ statusText: 'OK', headers: { a: 1, b: 1 }, body: 'one' });

  const second = first.with({ status: 404, headers: { b: 2 } });

  expect([second.statusText, second.headers.toJSON(), second.text()]).toEqual(['', { a: '1', b: '2' }, 'one']);
  expect([first.with({ body: null }).text(), first.with({ body: 'two' }).statusText]).toEqual(['', 'OK']);
  expect([first.status, first.text()]).toEqual([200, 'one']);
});

test('text that replaces a body is read back as it was, whatever charset the headers name', () => {
  expect(
    make({ headers: { 'content-type': 'text/plain; charset=gbk' } })
      .with({ body: '你' })
      .text(),
  ).toBe('你');
});

describe('a streamed body', () => {
  const streamed = () => make({ body: new Blob(['abc']).stream() });

  test('is read once, by stream(), and text() and its kin say so', async () => {
    const response = streamed();

    for (const name of ['text', 'json', 'bytes'] as const) expect(() => response[name]()).toThrow('response.stream()');
    expect(await read(response)).toBe('abc');
    expect(() => response.with({ status: 201 }).stream()).toThrow('only once');
  });

  test('is an error once closed, and its source is cancelled', async () => {
    const cancel = jest.fn();
    const response = make({ body: new ReadableStream({ cancel }) });

    response.close();

    await expect(response.stream().getReader().read()).rejects.toMatchObject({ kind: 'cancelled' });
    expect(cancel).toHaveBeenCalledTimes(1);
  });
});

test.each([
  [{ request: undefined }, 'needs a request and a status'],
  [{ request: { url: 'a' } }, '"request" must be a CallRequest'],
  [{ status: 99 }, '"status" must be a whole number'],
  [{ status: '200' }, '"status" must be a whole number'],
  [{ body: { a: 1 } }, 'use JSON.stringify'],
  [{ json: 1 }, 'unknown response option "json"'],
])('%j is refused', (init, message) => {
  expect(() => make(init as never)).toThrow(message);
});
