// A server in a process of its own. Each call's URL holds its plan: what to do at its first request, its second, …
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { contentOf } from './content.js';
import { createHttp2Server } from './http2-server.js';
import { isService, serveService, violations } from './services.js';

type Act = (response: ServerResponse, body: Buffer, request: IncomingMessage) => unknown;

const isHttp2 = process.argv.includes('http2');
const half = (body: Buffer) => body.subarray(0, body.length >> 1);
const gzipped = { 'content-encoding': 'gzip' };
const moved =
  (status: number): Act =>
  (response, body, { url }) =>
    response.writeHead(status, { location: url }).end(body);

/** These act as soon as the head is in. */
const EARLY: Record<string, Act> = {
  resetEarly: (response) => response.socket?.resetAndDestroy(),
  refuseEarly: (response) => response.writeHead(413, isHttp2 ? {} : { connection: 'close' }).end('too large'),
  busyEarly: (response) => response.writeHead(502).end(),
  neverRead: () => {},
};

const LATE: Record<string, Act> = {
  ok: (response, body) => response.writeHead(200, { 'set-cookie': `n=${body.length}` }).end(body),
  cacheable: (response, body) => response.writeHead(200, { 'cache-control': 'max-age=60' }).end(body),
  chunked: (response, body) => (response.write(half(body)), response.end(body.subarray(body.length >> 1))),
  gzip: (response, body) => response.writeHead(200, gzipped).end(gzipSync(body, { level: 1 })),
  interim: (response, body) => (response.writeContinue(), response.end(body)),
  thenDrop: (response, body, { socket }) => response.end(body, () => socket.destroySoon()),
  redirect: moved(307),
  seeOther: moved(303),
  challenge: (response, body) => response.writeHead(401).end(body),
  // Pacing holds the queue for a spent quota. For so many 503s it would slow the whole run to a crawl.
  busy: (response) => response.writeHead(502, { 'retry-after': '0', ratelimit: '"all";r=0;t=0.005' }).end('busy'),
  reset: (response) => response.socket?.resetAndDestroy(),
  drop: (response) => response.destroy(),
  junk: (response) => response.socket?.end('not HTTP at all\r\n\r\n'),
  stall: () => {},
  stallInBody: (response, body) => response.write(half(body)),
  cut: (response, body) =>
    response.writeHead(200, { 'content-length': body.length + 1 }).write(body, () => response.destroy()),
  cutChunked: (response, body) => response.write(half(body), () => response.socket?.end()),
  cutGzip: (response, body) => response.writeHead(200, gzipped).end(half(gzipSync(body, { level: 1 }))),
};

const history = new Map<number, string[]>();

const server = (isHttp2 ? createHttp2Server : createServer)(async (request, response) => {
  if (isService(request)) return void serveService(request, response);
  const [, ...segments] = request.url!.split('/');
  const [id, up, down] = segments.map(Number) as [number, number, number];
  const done = history.get(id) ?? [];
  const act = segments[3]!.split(',')[done.length] ?? 'ok';
  if (request.method === 'POST' && !/^(redirect|challenge)$/.test(done.at(-1) ?? 'redirect')) {
    violations.push(`POST ${request.url} was repeated after ${done.at(-1)}`);
  }
  history.set(id, [...done, act]);

  if (!EARLY[act]) {
    const sent = await buffer(request).catch(() => undefined);
    if (!sent || !request.complete) return;
    const expected = contentOf(id, request.method === 'GET' ? 0 : up);
    const isMultipart = request.headers['content-type']?.startsWith('multipart/');
    if (
      !(isMultipart ? sent.includes(expected) && sent.toString('latin1').endsWith('--\r\n') : sent.equals(expected))
    ) {
      violations.push(`${request.method} ${request.url} was complete, with the wrong bytes`);
    }
  }
  (EARLY[act] ?? LATE[act]!)(response, contentOf(id, down), request);
});

server.listen(0, '127.0.0.1', () => process.send!((server.address() as AddressInfo).port));
process.on('message', () => process.send!(violations));
process.on('disconnect', () => process.exit());
