import type { Socket } from 'node:net';
import { Client, type CallError } from 'rxcall';
import { failureOf, serveBytes, serveRaw } from '../../../support/index.js';
import { UNTIDY } from './untidy-responses.js';

const client = new Client();

describe('a response', () => {
  it.each(UNTIDY.filter(({ body }) => body !== undefined))('is read with $name', async ({ wire, body, note }) => {
    const response = await client.get((await serveBytes(wire)).url).execute();
    expect([response.status, response.text()]).toEqual([200, body]);
    if (note) expect(response.headers.get('x-note')).toBe(note);
  });

  it.each(UNTIDY.filter(({ code }) => code))(
    'is refused, and not asked for again, with $name',
    async ({ wire, code }) => {
      const server = await serveBytes(wire);
      const error = await failureOf<CallError>(client.get(server.url, { retry: { retries: 2, delay: 0 } }));
      expect([error.kind, error.code, server.connections]).toEqual(['network', code, 1]);
    },
  );

  it.each(UNTIDY.filter(({ body, code }) => body === undefined && !code))(
    'is no success with $name',
    async ({ wire }) => {
      expect((await failureOf<CallError>(client.get((await serveBytes(wire)).url))).kind).toBe('network');
    },
  );

  it.each([
    ['HEAD', 200, '-1'],
    ['GET', 204, ''],
    ['GET', 304, 'none'],
  ])('to %s with status %d has no body, so a length of %j is passed over', async (method, status, length) => {
    const { url } = await serveBytes(`HTTP/1.1 ${status} Fine\r\nContent-Length: ${length}\r\nX-Note: a\r\n\r\n`);
    const response = await client.newCall({ url, method, acceptStatus: () => true }).execute();
    expect([response.status, response.text(), ...response.headers]).toEqual([status, '', ['x-note', 'a']]);
  });

  it('keeps the order of its repaired headers, its UTF-8, and its trailers', async () => {
    const { url } = await serveBytes(
      'HTTP/1.1 200 Tr\xc3\xa8s bien\nA : voil\xc3\xa0\nContent-Length: 9\nTransfer-Encoding: chunked\nB: 1\x7f2\n\n',
      '2\nok\n0\nX-Sum : 1\n 2\nContent-Length: 2\n\n',
    );
    const { statusText, headers, trailers } = await client.get(url).execute();
    expect([statusText, ...headers, ...trailers]).toEqual([
      'Très bien',
      ['a', 'voil\xc3\xa0'],
      ['transfer-encoding', 'chunked'],
      ['b', '1 2'],
      ['x-sum', '1 2'],
    ]);
  });

  it('that ends with its connection is no success after a reset, whatever its transfer coding', async () => {
    let peer: Socket | undefined;
    const wire = 'HTTP/1.1 200 OK\r\nTransfer-Encoding: identity\r\n\r\nhel';
    const { url } = await serveRaw((socket) => (peer = socket).once('data', () => socket.write(wire)));
    const response = await client.get(url, { stream: true }).execute();
    peer!.resetAndDestroy();
    expect(await failureOf(response.stream().pipeTo(new WritableStream()))).toMatchObject({ kind: 'network' });
  });
});

describe('the connection', () => {
  const CHUNKS = '2\r\nok\r\n0\r\n\r\n';

  it.each([
    [1, 'GET', 'HTTP/1.1 200 OK\nContent-Length: 2\nContent-Length: 2\n\nok'],
    [1, 'GET', 'HTTP/1.1 200 OK\nTransfer-Encoding: chunked\n\n2\nok\n0\n\n'],
    [1, 'HEAD', 'HTTP/1.1 200 OK\nTransfer-Encoding: chunked\nConnection: keep-alive\n\n'],
    [1, 'GET', 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2 \nok\n0\n\n'],
    [1, 'GET', 'HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok\r\n'],
    [3, 'GET', 'HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok, and more'],
    [3, 'GET', 'HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nokH'],
    [3, 'GET', `HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n${CHUNKS}H`],
    [3, 'GET', `HTTP/1.1 200 OK\r\nContent-Length: 2\r\nTransfer-Encoding: chunked\r\n\r\n${CHUNKS}`],
    [3, 'GET', `HTTP/1.0 200 OK\r\nConnection: keep-alive\r\nTransfer-Encoding: chunked\r\n\r\n${CHUNKS}`],
    [3, 'GET', 'HTTP/1.1 200 OK\r\nContent-Length : 2\r\n\r\nok'],
  ])('is one of %d for three calls of %s that get %j', async (connections, method, wire) => {
    const server = await serveRaw((socket) => socket.on('data', () => socket.write(wire)));
    for (let round = 0; round < 3; round++) {
      expect((await client.newCall({ url: server.url, method }).execute()).text()).toBe(method === 'GET' ? 'ok' : '');
    }
    expect(server.connections).toBe(connections);
  });
});
