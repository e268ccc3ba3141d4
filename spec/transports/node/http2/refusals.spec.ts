import { Readable } from 'node:stream';
import { Dispatcher, type CallError } from 'rxcall';
import { file } from 'rxcall/node';
import { eventsOf, failureOf, record, tempFolder, until } from '../../../support/index.js';
import { Code, END_STREAM, serveFrames, Type, type Stream } from './frame-server.js';
import { http2Client, serveHttp2 } from './http2-server.js';

const client = () =>
  http2Client({ http2: 'prior-knowledge', dispatcher: new Dispatcher({ maxConcurrent: 100, maxPerHost: 100 }) });

type Case = [name: string, frames: (stream: Stream) => Buffer[]];

const REFUSALS: Case[] = [
  ['REFUSED_STREAM', (s) => [s.reset(Code.refused)]],
  ['a GOAWAY below it', (s) => [s.goaway(Code.none, 0)]],
  ['a GOAWAY below it, with an error', (s) => [s.goaway(Code.calm, 0)]],
  ['a GOAWAY in two steps', (s) => [s.goaway(Code.none, 2 ** 31 - 1), s.goaway(Code.none, 0)]],
];

describe('a stream that the server has not acted on', () => {
  it.each(REFUSALS)('is sent again after %s, though it is a POST, and with no event', async (_, refuse) => {
    const server = await serveFrames((s) => s.send(...(s.index < 2 ? refuse(s) : [s.ok()])));
    const { events } = await record(client().post(server.url, { json: 1 }));
    expect(eventsOf(events, 'response')[0]!.text()).toBe('ok');
    expect([eventsOf(events, 'start').length, eventsOf(events, 'retry').length]).toEqual([1, 0]);
    expect(server.streams).toHaveLength(3);
  });

  it.each(REFUSALS)('is sent 8 times at most to a server that always answers %s', async (_, refuse) => {
    const server = await serveFrames((s) => s.send(...refuse(s)));
    const error = await failureOf<CallError>(client().post(server.url, { json: 1 }));
    expect([error.kind, error.code, server.streams.length]).toEqual(['network', 'ERR_HTTP2_REFUSED', 8]);
  });

  it('may then be retried, though it is a POST', async () => {
    const server = await serveFrames((s) => s.send(s.index < 8 ? s.reset(Code.refused) : s.ok()));
    const call = client().post(server.url, { json: 1, retry: { retries: 1, delay: 0 } });
    expect((await call.execute()).text()).toBe('ok');
  });

  it('has all of its file again, and progress that does not go back', async () => {
    const content = Buffer.alloc(30_000, 'abc');
    const server = await serveFrames(() => {});
    const dataOf = (id: number) => server.received.filter((each) => each.type === Type.data && each.id === id);
    const call = record(client().post(server.url, { body: file(tempFolder().write('a', content)) }));
    for (const id of [1, 3]) {
      await until(() => dataOf(id).some(({ flags }) => flags & END_STREAM));
      const stream = server.streams.at(-1)!;
      stream.send(id === 1 ? stream.reset(Code.refused) : stream.ok());
    }
    const { events, error } = await call;
    expect(Buffer.concat(dataOf(3).map(({ payload }) => payload)).equals(content)).toBe(true);
    expect([error, eventsOf(events, 'upload-progress').map(({ loaded }) => loaded)]).toEqual([undefined, [30_000]]);
  });

  it('fails if its body can be read only once', async () => {
    const server = await serveFrames((s) => s.send(s.index === 0 ? s.reset(Code.refused) : s.ok()));
    const error = await failureOf<CallError>(client().post(server.url, { body: Readable.from(['a']) }));
    expect([error.code, server.streams.length]).toEqual(['ERR_HTTP2_REFUSED', 1]);
  });

  it('is not lost among 60 to a server that takes two streams a connection', async () => {
    let answered = 0;
    const server = await serveFrames((s) => {
      if (s.id > 3) return;
      answered++;
      s.send(s.ok(), ...(s.id === 3 ? [s.goaway(Code.none)] : []));
    });
    const call = client().post(server.url, { json: 1 });
    await Promise.all(Array.from({ length: 60 }, () => call.execute()));
    expect([answered, server.connections]).toEqual([60, 30]);
  });

  it('goes over HTTP/1.1 if the server requires that', async () => {
    const { url, server } = await serveHttp2(() => {});
    const versions = await serveHttp2(() => {}, { allowHTTP1: true });
    for (const each of [server, versions.server]) {
      each.removeAllListeners('request').on('request', (request, response) => {
        if (request.httpVersion === '1.1') response.end('ok');
        else setImmediate(() => request.stream.close(Code.http1));
      });
    }
    expect(await http2Client().post(versions.url, { json: 1 }).execute()).toMatchObject({ protocol: 'http/1.1' });
    expect((await failureOf(client().post(url))).message).toContain('the server requires HTTP/1.1');
  });
});

describe('a stream that the server may have acted on', () => {
  it.each<Case>([
    ['a reset with another code', (s) => [s.reset(Code.cancel)]],
    ['a GOAWAY that took it, with the code REFUSED_STREAM', (s) => [s.goaway(Code.refused)]],
    ['REFUSED_STREAM after a 100', (s) => [s.head(100), s.reset(Code.refused)]],
    ['REFUSED_STREAM after a head', (s) => [s.head(), s.reset(Code.refused)]],
  ])('is not sent again after %s', async (_, frames) => {
    const server = await serveFrames((s) => s.send(...frames(s)));
    const error = await failureOf<CallError>(client().post(server.url, { json: 1, retry: 2 }));
    expect([error.kind, server.streams.length]).toEqual(['network', 1]);
  });

  it.each([
    ['GET', undefined, 3],
    ['POST', 'network', 2],
  ])('on a kept session that closes is sent again only if it is idempotent: %s', async (method, kind, count) => {
    const server = await serveFrames((s) => (s.index === 1 ? s.socket.destroy() : s.send(s.ok())));
    const call = client().newCall({ url: server.url, method });
    await call.execute();
    const { error } = await record(call);
    expect([(error as CallError | undefined)?.kind, server.streams.length]).toEqual([kind, count]);
  });

  it('runs on after a GOAWAY, while new calls get a new session', async () => {
    const server = await serveFrames((s) => s.send(s.index === 0 ? Buffer.concat([s.goaway(0), s.head()]) : s.ok()));
    const api = client();
    const first = await api.get(server.url, { stream: true }).execute();
    await api.get(server.url).execute();
    server.streams[0]!.send(server.streams[0]!.data('late', END_STREAM));
    expect(await new Response(first.stream()).text()).toBe('late');
    expect(server.streams.map(({ connection }) => connection)).toEqual([0, 1]);
    await until(() => server.openConnections === 1);
  });
});
