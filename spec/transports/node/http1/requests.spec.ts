import { CallRequest, Client, type CallError, type CallInit, type Lookup } from 'rxcall';
import { failureOf, serve, serveBytes, serveRaw } from '../../../support/index.js';

const lookup: Lookup = (_host, _options, callback) => callback(new Error('no names here'), []);
const client = new Client({ lookup });
const sink = () => serve((_, response) => response.end('ok'));

describe('a method', () => {
  it.each(['get', 'head', 'post', 'put', 'patch', 'delete', 'options'] as const)(
    'is sent by client.%s',
    async (name) => {
      const server = await sink();
      expect((await client[name](server.url).execute()).text()).toBe(name === 'head' ? '' : 'ok');
      expect(server.requests[0]!.method).toBe(name.toUpperCase());
    },
  );

  it.each(['DELETE', 'OPTIONS', 'PROPFIND', 'REPORT', 'SEARCH'])('may have a body, if %s', async (method) => {
    const server = await sink();
    await client.newCall({ url: server.url, method, body: 'abc' }).execute();
    expect([server.requests[0]!.method, server.requests[0]!.body.toString()]).toEqual([method, 'abc']);
  });

  it.each([
    ['patch', 'PATCH'],
    ['TRACE', 'TRACE'],
    ['Brew', 'Brew'],
    ['constructor', 'constructor'],
  ])('may be any token: %s goes out as %s', async (method, written) => {
    let head = '';
    const server = await serveRaw((socket) =>
      socket.once('data', (data) => ((head = data.toString()), socket.end('HTTP/1.1 204 No Content\r\n\r\n'))),
    );
    await client.newCall({ url: server.url, method }).execute();
    expect(head.split('\r\n')[0]).toBe(`${written} / HTTP/1.1`);
  });

  it('may be CONNECT, which ends with the head of its answer', async () => {
    const server = await serveBytes('HTTP/1.1 200 OK\r\n\r\n');
    expect((await client.newCall({ url: server.url, method: 'CONNECT' }).execute()).status).toBe(200);
  });
});

describe('the target', () => {
  it.each<[string, CallInit['query'], string]>([
    ['/', { q: 'a+b c' }, '/?q=a%2Bb%20c'],
    ['/', { a: undefined, b: null, c: [] }, '/'],
    ['/', { id: [1, 2] }, '/?id=1&id=2'],
    ['/', { a: false, b: 0, c: '' }, '/?a=false&b=0&c='],
    ['/', { 'a&b': '=#?%中' }, '/?a%26b=%3D%23%3F%25%E4%B8%AD'],
    ['/?sig=a%2Fb+c&flag#top', { a: 1 }, '/?sig=a%2Fb+c&flag&a=1'],
    ['/a b/中/%2F', undefined, '/a%20b/%E4%B8%AD/%2F'],
    ['//a//b', undefined, '//a//b'],
  ])('of %s with the query %j is %s', async (path, query, target) => {
    const server = await sink();
    await client.get(server.url + path, { query }).execute();
    expect(server.requests[0]!.url).toBe(target);
  });
});

describe('headers', () => {
  async function linesSent(headers?: CallInit['headers']) {
    const server = await sink();
    await client.get(server.url, { headers }).execute();
    const { rawHeaders } = server.requests[0]!;
    return rawHeaders.flatMap((name, index) => (index % 2 ? [] : `${name}: ${rawHeaders[index + 1]}`));
  }

  it('are few by default', async () => {
    const names = (await linesSent()).map((line) => line.split(':')[0]);
    expect(names.sort()).toEqual(['accept-encoding', 'connection', 'host', 'user-agent']);
  });

  it('keep their spelling, order and repeats', async () => {
    const lines = await linesSent([
      ['X-B', ['1', '2']],
      ['x-A', ''],
      ['X-B', 'caf\xe9'],
    ]);
    expect(lines.filter((line) => /^x-/i.test(line))).toEqual(['X-B: 1', 'X-B: 2', 'x-A: ', 'X-B: caf\xe9']);
  });

  it.each([
    ['User-Agent', 'mine/1'],
    ['Host', 'mine.test'],
    ['Connection', 'close'],
  ])('may set %s, which is then sent once', async (name, value) => {
    const lines = (await linesSent({ [name]: value })).map((line) => line.toLowerCase());
    expect(lines.filter((line) => line.startsWith(name.toLowerCase()))).toEqual([`${name.toLowerCase()}: ${value}`]);
  });
});

describe('bad input is named, and nothing is sent', () => {
  it.each<[object, RegExp]>([
    [{ headers: { 'x-a': 'b\r\nx-c: d' } }, /header "x-a"/],
    [{ headers: { 'x-a': 'b\n' } }, /header "x-a"/],
    [{ headers: { 'x-a': ['b', 'c\r'] } }, /header "x-a"/],
    [{ headers: { 'x-a': 'b\0' } }, /header "x-a"/],
    [{ headers: { 'x-a': '\u010d\u010a' } }, /header "x-a"/],
    [{ headers: { 'x a': 'b' } }, /"x a" is not a valid header name/],
    [{ headers: { expect: '100-continue' } }, /expect/i],
    [{ headers: { upgrade: 'websocket' } }, /upgrade/i],
    [{ headers: { host: ['a.test', 'b.test'] } }, /host/i],
    [{ method: 'GET /x' }, /not a valid method/],
    [{ method: '' }, /not a valid method/],
    [{ body: 'a' }, /GET request cannot have a body/],
    [{ method: 'HEAD', json: 1 }, /HEAD request cannot have a body/],
    [{ query: { filter: { a: 1 } } }, /field "filter"/],
    [{ params: {} }, /unknown request option "params"/],
    [{ timeout: '5s' }, /"timeout"/],
    [{ url: '/users' }, /set baseUrl/],
    [{ url: 'http://' }, /not a valid URL/],
    [{ url: 'http://127.0.0.1:99999/' }, /not a valid URL/],
    [{ url: 'data:,a' }, /not an http or https URL/],
    [{ url: undefined }, /"url" is missing/],
  ])('%j', async (init, message) => {
    const server = await sink();
    const error = await failureOf<CallError>(client.newCall({ url: server.url, retry: 2, ...init }));
    expect(error).toMatchObject({ kind: 'invalid-request', message: expect.stringMatching(message) });
    expect(server.connections).toBe(0);
  });

  it('a line break in the URL', async () => {
    const server = await sink();
    expect(() => new CallRequest({ url: `${server.url}/a\r\nx-c: d` })).toThrow(/line break/);
    expect((await failureOf<CallError>(client.get(`${server.url}/a\nb`))).kind).toBe('invalid-request');
    expect(server.connections).toBe(0);
  });
});
