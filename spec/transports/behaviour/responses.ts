import { randomBytes } from 'node:crypto';
import type { ServerResponse } from 'node:http';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { lines, type CallError, type StatusError } from 'rxcall';
import { checksum, closedPort, eventsOf, failureOf, record, until, watch } from '../../support/index.js';
import { MiB, type Suite } from './subject.js';

export function describeResponses({ client, serve, protocol, given }: Suite): void {
  describe('a response', () => {
    it('has its status, headers, body and protocol, after the events that lead to it', async () => {
      const server = await serve((_, response) =>
        response.writeHead(201, { 'X-Many': ['1', '2'], 'x-empty': '' }).end('made'),
      );
      const { events } = await record(client().get(server.url));
      const [response] = eventsOf(events, 'response');
      const types = events.map(({ type }) => type).filter((type) => type !== 'download-progress');
      expect(types).toEqual(['start', 'headers', 'response']);
      expect([response!.status, response!.text(), response!.protocol]).toEqual([201, 'made', protocol]);
      expect([response!.headers.get('x-many'), response!.headers.get('x-empty')]).toEqual(['1, 2', '']);
    });

    given('restricted headers')('keeps each Set-Cookie apart', async () => {
      const cookies = ['a=1; Expires=Wed, 21 Oct 2099 07:28:00 GMT', 'b=2'];
      const server = await serve((_, response) => response.writeHead(200, { 'set-cookie': cookies }).end());
      expect((await client().get(server.url).execute()).headers.getAll('set-cookie')).toEqual(cookies);
    });

    it('may have 500 headers', async () => {
      const headers = Object.fromEntries(Array.from({ length: 500 }, (_, index) => [`x-${index}`, 'a']));
      const server = await serve((_, response) => response.writeHead(200, headers).end());
      expect(Object.fromEntries((await client().get(server.url).execute()).headers)).toMatchObject(headers);
    });

    it.each([
      ['HEAD', 200, { 'content-length': 5 }],
      ['GET', 204, {}],
      ['GET', 304, { 'content-length': 5 }],
      ['GET', 200, { 'content-length': 0 }],
    ])('to a %s with status %d and %j has no body', async (method, status, headers) => {
      const server = await serve((_, response) => response.writeHead(status, headers).end());
      const response = await client().newCall({ url: server.url, method }).execute();
      expect([response.status, response.text()]).toEqual([status, '']);
    });

    it.each([true, false])('may be large, with a length: %s', async (hasLength) => {
      const content = randomBytes(12 * MiB);
      const server = await serve((_, response) => {
        if (hasLength) response.setHeader('content-length', content.length);
        response.write(content.subarray(0, 1));
        response.end(content.subarray(1));
      });
      const { events } = await record(client().get(server.url, { progressInterval: 0 }));
      const progress = eventsOf(events, 'download-progress');
      expect(checksum(eventsOf(events, 'response')[0]!.bytes())).toBe(checksum(content));
      expect(progress[0]!.total).toBe(hasLength ? content.length : undefined);
      expect(progress[0]!.loaded).toBeLessThan(content.length);
      expect(progress.at(-1)!.loaded).toBe(content.length);
    });

    it('with an error status is a StatusError that has the body', async () => {
      const server = await serve((_, response) => response.writeHead(404).end('no such thing'));
      const { response } = await failureOf<StatusError>(client().get(server.url));
      expect([response.status, response.text()]).toEqual([404, 'no such thing']);
    });

    it('over maxResponseBytes is a limit error, and the server is stopped', async () => {
      let stopped = false;
      const server = await serve((_, response) => response.on('close', () => (stopped = true)).write('x'.repeat(2000)));
      expect((await failureOf<CallError>(client().get(server.url, { maxResponseBytes: 1000 }))).kind).toBe('limit');
      await until(() => stopped);
    });

    given('interim responses')('may follow 1xx responses', async () => {
      const server = await serve((_, response) => {
        response.writeContinue();
        response.writeEarlyHints({ link: '</a.css>; rel=preload' });
        response.end('ok');
      });
      const response = await client().get(server.url).execute();
      expect([response.status, response.text(), response.headers.has('link')]).toEqual([200, 'ok', false]);
    });

    given('trailers')('has its trailers', async () => {
      const server = await serve((_, response) => {
        response.write('ok');
        response.addTrailers({ 'X-Sum': 'abc' });
        response.end();
      });
      const { trailers, headers } = await client().get(server.url).execute();
      expect([[...trailers], headers.has('x-sum')]).toEqual([[['x-sum', 'abc']], false]);
    });
  });

  describe('a failure', () => {
    /** Answers with a first line, and gives the means to break the connection or stream. */
    async function serveHalf(status: number, headers = {}) {
      let open: ServerResponse;
      const server = await serve((_, response) => (open = response.writeHead(status, headers)).write('half\n'));
      return { url: server.url, cut: () => open.destroy(new Error('cut')) };
    }

    it('to connect is a network error', async () => {
      const { protocol: scheme } = new URL((await serve(() => {})).url);
      const url = `${scheme}//127.0.0.1:${await closedPort()}`;
      expect((await failureOf<CallError>(client().get(url))).kind).toBe('network');
    });

    it('before the head is a network error, and a POST is not sent again', async () => {
      const server = await serve((_, response) => response.destroy(new Error('cut')));
      expect((await failureOf<CallError>(client().post(server.url, { body: 'a', retry: 2 }))).kind).toBe('network');
      expect(server.requests).toHaveLength(1);
    });

    it.each([{ 'content-length': 10 }, {}])('in a body with %j is never a success', async (headers) => {
      const { url, cut } = await serveHalf(200, headers);
      const call = watch(client().get(url));
      await until(() => eventsOf(call.events, 'download-progress').length);
      cut();
      await until(() => call.error ?? call.completed);
      expect([call.error, eventsOf(call.events, 'response')]).toMatchObject([{ kind: 'network' }, []]);
    });

    given('streamed responses')('in a streamed body comes after what arrived', async () => {
      const { url, cut } = await serveHalf(200);
      const call = watch(client().get(url).pipe(lines()));
      await until(() => call.events.length);
      cut();
      await until(() => call.error ?? call.completed);
      expect(call).toMatchObject({ events: ['half'], error: { kind: 'network' } });
    });

    it('is retried', async () => {
      const server = await serve((_, response, { index }) =>
        index === 0 ? response.destroy(new Error('cut')) : response.end('ok'),
      );
      const call = client().put(server.url, { body: 'again', retry: { retries: 1, delay: 0 } });
      expect((await call.execute()).text()).toBe('ok');
      expect(server.requests.map(({ body }) => body.toString())).toEqual(['again', 'again']);
    });
  });

  describe('a compressed body', () => {
    const text = 'all work and no play '.repeat(50_000);
    const serveEncoded = (coding: string, bytes: Buffer) =>
      serve((_, response) => response.writeHead(200, { 'content-encoding': coding }).end(bytes));

    it.each([
      ['gzip', gzipSync],
      ['deflate', deflateSync],
      ['br', brotliCompressSync],
    ])('is decoded from %s', async (coding, compress) => {
      const server = await serveEncoded(coding, compress(text));
      expect((await client().get(server.url).execute()).text() === text).toBe(true);
    });

    given('raw encodings')('that stops short is a decode error', async () => {
      const server = await serveEncoded('gzip', gzipSync(text).subarray(0, -20));
      expect((await failureOf<CallError>(client().get(server.url))).kind).toBe('decode');
    });

    it('is held to maxResponseBytes once decoded', async () => {
      const server = await serveEncoded('gzip', gzipSync(text));
      expect((await failureOf<CallError>(client().get(server.url, { maxResponseBytes: 100_000 }))).kind).toBe('limit');
    });
  });

  describe('a redirect', () => {
    const serveRedirect = (status: number) =>
      serve(({ url }, response) =>
        url === '/new' ? response.end('here') : response.writeHead(status, { location: '/new' }).end('moved'),
      );

    it.each([
      [303, 'GET', ''],
      [307, 'POST', 'abc'],
    ])('with status %d is followed by a %s', async (status, method, body) => {
      const server = await serveRedirect(status);
      const response = await client().post(server.url, { body: 'abc' }).execute();
      expect([response.text(), response.url]).toEqual(['here', `${server.url}/new`]);
      expect([server.requests[1]!.method, server.requests[1]!.body.toString()]).toEqual([method, body]);
    });

    given('manual redirects')('is an event, or the Response if it is not to be followed', async () => {
      const { url } = await serveRedirect(302);
      expect(eventsOf((await record(client().get(url))).events, 'redirect')).toHaveLength(1);
      const response = await client().get(url, { redirects: false }).execute();
      expect([response.status, response.text()]).toEqual([302, 'moved']);
    });
  });
}
