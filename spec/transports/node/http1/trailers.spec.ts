import { gzipSync } from 'node:zlib';
import { Client, type StatusError } from 'rxcall';
import { memoryCache } from 'rxcall/node';
import { failureOf, serve } from '../../../support/index.js';

const TRAILERS: [string, string][] = [
  ['x-sum', 'abc'],
  ['x-note', '1'],
  ['x-note', '2'],
];

function serveTrailers(status = 200, headers = {}, body: string | Buffer = 'ok') {
  return serve((_, response) => {
    response.writeHead(status, headers).write(body);
    response.addTrailers(TRAILERS);
    response.end();
  });
}

describe('response.trailers', () => {
  it.each([
    ['buffered', {}, 'ok'],
    ['decompressed', { 'content-encoding': 'gzip' }, gzipSync('ok')],
    ['being stored', { 'cache-control': 'max-age=60' }, 'ok'],
  ])('show on a response that is %s, apart from its headers', async (_, headers, body) => {
    const { url } = await serveTrailers(200, headers, body);
    const response = await new Client({ cache: memoryCache() }).get(url).execute();
    expect([response.text(), [...response.trailers], response.headers.has('x-sum')]).toEqual(['ok', TRAILERS, false]);
    expect([...response.with({ status: 201 }).trailers]).toEqual(TRAILERS);
  });

  it('show on the response of a StatusError', async () => {
    const { response } = await failureOf<StatusError>(new Client().get((await serveTrailers(404)).url));
    expect([...response.trailers]).toEqual(TRAILERS);
  });

  it.each(['identity', 'gzip'])('show on a streamed %s response once its body has arrived', async (coding) => {
    let finish = (): unknown => undefined;
    const server = await serve((_, response) => {
      response.writeHead(200, { 'content-encoding': coding }).write(coding === 'gzip' ? gzipSync('ok') : 'ok');
      response.addTrailers(TRAILERS);
      finish = () => response.end();
    });
    const response = await new Client().get(server.url, { stream: true }).execute();
    expect([...response.trailers]).toEqual([]);
    finish();
    await response.stream().pipeTo(new WritableStream());
    expect([...response.trailers]).toEqual(TRAILERS);
  });

  it('are not carried over from a redirect on the same connection', async () => {
    const server = await serve((request, response) => {
      if (request.url === '/next') return response.end('ok');
      response.writeHead(302, { location: '/next' }).addTrailers(TRAILERS);
      return response.end();
    });
    expect([...(await new Client().get(server.url).execute()).trailers]).toEqual([]);
  });
});
