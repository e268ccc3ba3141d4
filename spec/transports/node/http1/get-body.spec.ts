import { Readable } from 'node:stream';
import { CallRequest, Client, paginate, type CallError } from 'rxcall';
import { memoryCache } from 'rxcall/node';
import { lastValueFrom } from 'rxjs';
import { failureOf, serve } from '../../../support/index.js';

const serveEcho = () =>
  serve((_, response, { method, body }) => response.setHeader('cache-control', 'max-age=60').end(`${method} ${body}`));

describe('allowGetBody', () => {
  it('lets a GET carry any body, as an option of the client or of the request, and keeps the connection', async () => {
    const server = await serveEcho();
    const plain = new Client();
    const allowing = plain.extend({ allowGetBody: true });
    const calls = [
      allowing.get(server.url, { json: 1 }),
      allowing.get(server.url, { body: Readable.from(['2']) }),
      plain.get(server.url, { json: 3, allowGetBody: true }),
      plain.newCall(new CallRequest({ url: server.url, json: 4, allowGetBody: true }).with({ headers: { a: 'b' } })),
    ];
    const answers = [];
    for (const call of calls) answers.push((await call.execute()).text());
    expect([answers, server.connections]).toEqual([['GET 1', 'GET 2', 'GET 3', 'GET 4'], 1]);
  });

  it.each([
    [{ allowGetBody: false }, /GET request cannot have a body.*allowGetBody/],
    [{ method: 'HEAD' }, /HEAD request cannot have a body$/],
  ])('does not cover %j', async (init, message) => {
    const { url } = await serveEcho();
    const error = await failureOf<CallError>(new Client({ allowGetBody: true }).newCall({ url, json: 1, ...init }));
    expect([error.kind, error.message]).toEqual(['invalid-request', expect.stringMatching(message)]);
  });

  it('does not follow a request to a client without it', async () => {
    const { url } = await serveEcho();
    const { request } = await new Client({ allowGetBody: true }).get(url, { json: 1 }).execute();
    expect(await failureOf(new Client().newCall(request))).toMatchObject({ kind: 'invalid-request' });
  });

  it('sends the body again in a retry, and never a spent stream', async () => {
    const server = await serve((_, response, { index }) => response.writeHead(index === 1 ? 200 : 503).end());
    const client = new Client({ allowGetBody: true, retry: { retries: 2, delay: 0 } });
    await client.get(server.url, { body: 'a' }).execute();
    await failureOf(client.get(server.url, { body: Readable.from(['b']) }));
    expect(server.requests.map(({ body }) => String(body))).toEqual(['a', 'a', 'b']);
  });

  it('sends the body to each next page, unless a 303 has dropped it', async () => {
    const server = await serve(({ url }, response) => {
      if (url === '/2') response.writeHead(303, { location: '/3' });
      else if (url !== '/4') response.setHeader('link', `</${Number(url!.slice(1)) + 1}>; rel="next"`);
      response.end();
    });
    await lastValueFrom(paginate(new Client({ allowGetBody: true }), `${server.url}/1`, { body: 'a' }));
    expect(server.requests.map(({ url, body }) => `${url} ${body}`)).toEqual(['/1 a', '/2 a', '/3 ', '/4 ']);
  });

  it('keeps such a GET out of the cache, whose key has no body in it', async () => {
    const { url } = await serveEcho();
    const client = new Client({ allowGetBody: true, cache: memoryCache() });
    const answers = [];
    for (const body of ['a', undefined, 'b', undefined]) {
      const response = await client.get(url, { body }).execute();
      answers.push(`${response.text()} from ${response.source}`);
    }
    expect(answers).toEqual(['GET a from network', 'GET  from network', 'GET b from network', 'GET  from cache']);
  });

  it.each([
    [302, 'GET a'],
    [307, 'GET a'],
    [303, 'GET '],
  ])('after a %d gives %j', async (status, answer) => {
    const target = await serveEcho();
    const { url } = await serve((_, response) => response.writeHead(status, { location: target.url }).end());
    expect((await new Client().get(url, { body: 'a', allowGetBody: true }).execute()).text()).toBe(answer);
  });
});
