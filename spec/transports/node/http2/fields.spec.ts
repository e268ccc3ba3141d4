import { gzipSync } from 'node:zlib';
import { type CallError, type CallInit } from 'rxcall';
import { failureOf } from '../../../support/index.js';
import { END_STREAM, serveFrames } from './frame-server.js';
import { http2Client, serveHttp2 } from './http2-server.js';

describe("a request's headers", () => {
  async function sent(headers?: CallInit['headers']) {
    const server = await serveHttp2((_, response) => response.end(), { settings: { maxHeaderListSize: 200_000 } });
    await http2Client().get(server.url, { headers }).execute();
    return Object.fromEntries(Object.entries(server.requests[0]!.headers));
  }

  it('are few by default', async () => {
    const names = [':authority', ':method', ':path', ':scheme', 'accept-encoding', 'user-agent'];
    expect(Object.keys(await sent()).sort()).toEqual(names);
  });

  it('lose those that speak of an HTTP/1.1 connection', async () => {
    const copied = { Connection: 'keep-alive', 'Keep-Alive': 'timeout=5', 'Proxy-Connection': 'close', TE: 'gzip' };
    expect(Object.keys(await sent(copied))).toEqual(Object.keys(await sent()));
  });

  it.each<[CallInit['headers'], object]>([
    [{ Host: 'mine.test' }, { ':authority': 'mine.test' }],
    [{ te: 'gzip, Trailers' }, { te: 'trailers' }],
    [{ authorization: ['A 1', 'B 2'] }, { authorization: 'A 1, B 2' }],
    [{ 'x-a': ' \xa0a  b\xa0 ' }, { 'x-a': '\xa0a  b\xa0' }],
    [{ constructor: 'a' }, { constructor: 'a' }],
  ])('%j go out as %j', async (headers, expected) => {
    expect(await sent(headers)).toMatchObject(expected);
  });

  it('may be over 64 KiB, if the server takes that', async () => {
    const server = await serveFrames((s) => s.send(s.ok()));
    const headers = { 'x-a': 'a'.repeat(40_000), 'x-b': 'b'.repeat(40_000) };
    const call = http2Client({ http2: 'prior-knowledge' }).get(server.url, { headers });
    expect((await call.execute()).text()).toBe('ok');
  });

  it.each([{ expect: '100-continue' }, { upgrade: 'websocket' }, { host: ['a.test', 'b.test'] }])(
    'are refused, as on HTTP/1.1, with %j',
    async (headers) => {
      const server = await serveHttp2(() => {});
      const error = await failureOf<CallError>(http2Client().get(server.url, { headers }));
      expect(error).toMatchObject({
        kind: 'invalid-request',
        message: expect.stringContaining(Object.keys(headers)[0]!),
      });
      expect(server.connections).toBe(0);
    },
  );
});

describe("a response's head", () => {
  const client = (maxHeaderBytes?: number) => http2Client({ http2: 'prior-knowledge', maxHeaderBytes });

  it('keeps its order and its repeats, and has no pseudo-header or status text', async () => {
    const server = await serveFrames((s) => s.send(s.head(200, { b: ['2', '1'], etag: ['x', 'y'] }, END_STREAM)));
    const { headers, statusText } = await client().get(server.url).execute();
    expect([[...headers].join(' '), statusText]).toEqual(['b,2 b,1 etag,x etag,y', '']);
  });

  it('may give two codings on two lines', async () => {
    const server = await serveFrames((s) =>
      s.send(s.head(200, { 'content-encoding': ['gzip', 'gzip'] }), s.data(gzipSync(gzipSync('ok')), END_STREAM)),
    );
    expect((await client().get(server.url).execute()).text()).toBe('ok');
  });

  it('may be 60 KB by default, each time, and no more than maxHeaderBytes', async () => {
    const server = await serveFrames((s) => s.send(s.head(200, { 'x-a': Array(6000).fill('abc') }, END_STREAM)));
    const [roomy, tight] = [client(), client(1000)];
    for (let round = 0; round < 2; round++) {
      expect((await roomy.get(server.url).execute()).headers.getAll('x-a')).toHaveLength(6000);
      const error = await failureOf(tight.get(server.url));
      expect(error).toMatchObject({ kind: 'limit', message: expect.stringContaining('maxHeaderBytes (1000)') });
    }
  });

  it('holds trailers to maxHeaderBytes too', async () => {
    const server = await serveFrames((s) => s.send(s.head(), s.trailers({ 'x-a': 'a'.repeat(1000) })));
    expect((await failureOf<CallError>(client(1000).get(server.url))).kind).toBe('limit');
  });

  it('is all of the answer to a CONNECT', async () => {
    const server = await serveFrames((s) => s.send(s.head(), s.data('tunnel')));
    const response = await client().newCall({ url: server.url, method: 'CONNECT' }).execute();
    expect([response.status, response.text()]).toEqual([200, '']);
  });
});
