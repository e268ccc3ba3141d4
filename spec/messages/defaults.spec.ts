import { CallHeaders, CallRequest, Client, type CallInit } from 'rxcall';
import { file } from 'rxcall/node';
import { serve } from '../support/index.js';
import { answering, watch } from '../testing/support.js';

describe("a client's query", () => {
  const query = { api_key: 'SECRET' };
  const signed = 'https://bucket.test/f?X-Signature=a%2Fb+c';

  test.each([{ query }, { baseUrl: 'https://api.test/?api_key=SECRET' }])('%j stays at its origin', (options) => {
    const { client } = answering({}, options);
    const urls = [
      client.get(signed),
      client.newCall(new CallRequest({ url: signed })),
      client.newCall(client.get('a').request.with({ url: signed })),
      client.extend({}).get(signed),
    ].map(({ request }) => request.url);

    expect(urls).toEqual(Array(4).fill(signed));
    expect(client.get('http://api.test/').request.url).toBe('http://api.test/');
    expect(client.get('https://api.test:8443/').request.url).toBe('https://api.test:8443/');
    expect(client.get('https://API.test:443/b').request.url).toBe('https://api.test/b?api_key=SECRET');
  });

  test("goes everywhere without a baseUrl, and a request's own always does", () => {
    expect(new Client({ query }).get('https://b.test/').request.url).toBe('https://b.test/?api_key=SECRET');
    expect(answering().client.get('https://b.test/', { query }).request.url).toBe('https://b.test/?api_key=SECRET');
  });
});

describe('a header that is null', () => {
  async function sent(init: CallInit, defaults?: CallInit['headers']) {
    const server = await serve(({ url }, answer) =>
      answer.writeHead(url === '/' ? 307 : 200, { location: '/b' }).end(),
    );
    await new Client({ headers: defaults }).extend({}).put(server.url, init).execute();
    return server.requests[1].headers;
  }
  const headers = { 'Content-Type': null };

  test.each([{ body: file(__filename) }, { body: new Blob(['a'], { type: 'a/b' }) }, { body: 'a' }, { json: 1 }])(
    'leaves Content-Type out of %p, on a request or a client, also after a redirect',
    async (body) => {
      expect(await sent({ ...body, headers })).not.toHaveProperty('content-type');
      expect(await sent(body, headers)).not.toHaveProperty('content-type');
      expect(await sent({ ...body, headers: new CallHeaders().set('content-type', null) })).not.toHaveProperty(
        'content-type',
      );
    },
  );

  test("leaves rxcall's other headers out too", async () => {
    const received = await sent({ headers: { 'user-agent': null, 'accept-encoding': null } });

    expect([received['user-agent'], received['accept-encoding']]).toEqual([undefined, undefined]);
  });

  test("differs from undefined, which only removes the client's", async () => {
    const init = { json: 1, headers: { 'content-type': undefined } };

    expect(await sent(init, { 'content-type': 'a/b' })).toHaveProperty('content-type', 'application/json');
    expect(await sent(init, headers)).toHaveProperty('content-type', 'application/json');
  });

  test('keeps the boundary of a multipart body', async () => {
    expect((await sent({ multipart: { a: 1 }, headers }))['content-type']).toContain('boundary=');
  });

  test('holds in a request that was made on its own', () => {
    const { client, transport } = answering();

    watch(client.newCall(new CallRequest({ url: 'a', method: 'PUT', json: 1, headers })));

    expect(transport.expectOne().request.headers.has('content-type')).toBe(false);
  });
});
