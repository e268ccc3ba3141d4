import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import type { CallError, CallInit } from 'rxcall';
import { file } from 'rxcall/node';
import { concat, of, Subject } from 'rxjs';
import { checksum, failureOf, parseMultipart, tempFolder, until } from '../../support/index.js';
import { MiB, type Suite } from './subject.js';

export function describeRequests({ client, serve, given, lacks }: Suite): void {
  const sink = () => serve((_, response) => response.end('ok'));

  async function received(method: string, init?: CallInit, path = '/') {
    const server = await sink();
    await client()
      .newCall({ url: server.url + path, method, ...init })
      .execute();
    expect(server.requests).toMatchObject([{ method, complete: true }]);
    return server.requests[0]!;
  }

  describe('a request', () => {
    it.each(['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'])('may be a bare %s', async (method) => {
      expect((await received(method)).body).toHaveLength(0);
    });

    it.each(['POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'PROPFIND'])('may be a %s with a body', async (method) => {
      expect((await received(method, { body: 'abc' })).body.toString()).toBe('abc');
    });

    given('GET bodies')('may be a GET with a body, whole or streamed, under allowGetBody', async () => {
      for (const body of ['abc', Readable.from(['a', 'bc'])]) {
        expect((await received('GET', { body, allowGetBody: true })).body.toString()).toBe('abc');
      }
    });

    if (lacks?.includes('GET bodies')) {
      it('is refused if it is a GET with a body, which allowGetBody alone is not', async () => {
        const server = await sink();
        const api = client({ allowGetBody: true });
        const error = await failureOf(api.get(server.url, { body: 'abc', retry: 2 }));
        await api.get(server.url).execute();
        expect(error).toMatchObject({ kind: 'invalid-request', message: expect.stringContaining('"allowGetBody"') });
        expect(server.requests).toHaveLength(1);
      });
    }

    it('says that a bare POST has no length', async () => {
      expect((await received('POST')).headers['content-length']).toBe('0');
    });

    it('has its path and query, and no fragment', async () => {
      expect((await received('GET', { query: { q: 'a b' } }, '/中/%2F?x#top')).url).toBe('/%E4%B8%AD/%2F?x&q=a%20b');
    });

    it('has its headers: repeated, empty, padded and in latin1', async () => {
      const headers = { 'X-Many': ['1', '2'], 'x-empty': '', 'x-padded': ' a\t', 'x-latin': 'caf\xe9' };
      expect((await received('GET', { headers })).headers).toMatchObject({
        'x-many': '1, 2',
        'x-empty': '',
        'x-padded': 'a',
        'x-latin': 'caf\xe9',
      });
    });

    given('restricted headers')('may have a Cookie and a User-Agent', async () => {
      const headers = { cookie: ['a=1', 'b=2'], 'user-agent': 'mine/1' };
      expect((await received('GET', { headers })).headers).toMatchObject({
        cookie: 'a=1; b=2',
        'user-agent': 'mine/1',
      });
    });

    it('is sent anew for each of many subscriptions, and each gets its own answer', async () => {
      const server = await serve((_, response, { body }) => response.end(body));
      const api = client();
      const texts = Array.from({ length: 100 }, (_, index) => `call ${index}`);
      const responses = await Promise.all(texts.map((body) => api.post(server.url, { body }).execute()));
      expect(responses.map((response) => response.text())).toEqual(texts);
    });
  });

  describe('a body', () => {
    const large = randomBytes(3 * MiB + 1);
    /** One on disk is sent as a stream. */
    const fileNamed = (name: string, type: string) =>
      lacks?.includes('streamed uploads') ? new File([large], name, { type }) : file(tempFolder().write(name, large));

    it.each<[string, () => CallInit, string | Buffer, RegExp | undefined]>([
      ['text', () => ({ body: 'Zoë' }), 'Zoë', /^text\/plain/],
      ['empty text', () => ({ body: '' }), '', undefined],
      ['JSON', () => ({ json: { a: 1 } }), '{"a":1}', /^application\/json/],
      ['a form', () => ({ form: { a: '1&2' } }), 'a=1%262', /^application\/x-www-form-urlencoded/],
      ['a view of a buffer', () => ({ body: Buffer.from('abcde').subarray(1, 4) }), 'bcd', undefined],
      ['many bytes', () => ({ body: large }), large, undefined],
      ['a Blob', () => ({ body: new Blob([large], { type: 'image/png' }) }), large, /^image\/png/],
      ['a file', () => ({ body: fileNamed('a.png', 'image/png') }), large, /^image\/png/],
    ])('may be %s, and has its length', async (_, init, content, type) => {
      const { body, headers } = await received('PUT', init());
      expect(checksum(body)).toBe(checksum(Buffer.from(content)));
      expect(headers['content-length']).toBe(String(body.length));
      if (type) expect(headers['content-type']).toMatch(type);
    });

    it('may be multipart', async () => {
      const photo = fileNamed('a.jpg', 'image/jpeg');
      const parts = await parseMultipart(await received('POST', { multipart: { title: 'Trip', photo } }));
      expect(parts.map(({ name, bytes }) => [name, checksum(bytes)])).toEqual([
        ['title', checksum(Buffer.from('Trip'))],
        ['photo', checksum(large)],
      ]);
    });

    given('streamed uploads').each<[string, () => CallInit['body'], string]>([
      ['a Node stream', () => Readable.from(['a', 'b']), 'ab'],
      ['an empty stream', () => Readable.from([]), ''],
      ['a web stream', () => new Blob(['a', 'b']).stream(), 'ab'],
      ['an Observable', () => of('a', '', 'b'), 'ab'],
    ])('may be %s, of no known length', async (_, body, text) => {
      expect((await received('POST', { body: body() })).body.toString()).toBe(text);
    });

    given('streamed uploads')('whose source fails is a body error, and never looks whole', async () => {
      const server = await sink();
      const rest = new Subject<string>();
      const failure = failureOf<CallError>(client().post(server.url, { body: concat(of('half'), rest) }));
      await until(() => server.requests[0]?.body.length);

      rest.error(new Error('broken'));
      expect((await failure).kind).toBe('body');
      // By the time that another request has been answered, the server has seen all of the first.
      await client().get(server.url).execute();
      expect(server.requests[0]!.complete).toBe(false);
    });
  });
}
