// The part of the server that keeps state. A URL is /service/id/size/plan, and each request takes the plan's next fault.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { contentOf } from './content.js';

interface Resource {
  requests: number;
  version: number;
  /** What a tus upload has so far, and its whole length. */
  stored: Buffer;
  length: number;
}

interface Visit {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly resource: Resource;
  readonly id: number;
  readonly size: number;
  readonly fault: string | undefined;
  /** As much of the request's body as arrived. */
  readonly body: Buffer;
}

/** How many requests an access token is good for. */
const TOKEN_USES = 25;

export const violations: string[] = [];
const resources = new Map<number, Resource>();
const grant = { generation: 0, issued: 0, uses: 0 };

function send({ response, fault }: Visit, status: number, headers: object, content: Buffer): void {
  response.writeHead(status, { ...headers, 'content-length': content.length });
  if (fault === 'cut') response.write(content.subarray(0, content.length >> 1), () => response.destroy());
  else response.end(content);
}

const SERVICES: Record<string, (visit: Visit) => unknown> = {
  cache(visit) {
    const { request, response, resource, id, size, body } = visit;
    if (request.method === 'PUT') {
      resource.version = Number(body);
      return response.writeHead(204).end();
    }
    const headers = { etag: `"${resource.version}"`, 'cache-control': 'max-age=600' };
    if (request.headers['if-none-match'] === headers.etag) return response.writeHead(304, headers).end();
    return send(visit, 200, headers, contentOf(id + resource.version, size));
  },

  /** A PUT sets its body as a cookie, or removes it, on the way to a page that shows the cookies. */
  cookies(visit) {
    const { request, response, id, body } = visit;
    if (request.method === 'GET') return send(visit, 200, {}, Buffer.from(request.headers.cookie ?? 'none'));
    const cookie = `session=${body}; Path=/cookies/${id}/; Max-Age=${body.length > 0 ? 600 : 0}`;
    return response.writeHead(303, { location: request.url, 'set-cookie': cookie }).end();
  },

  auth(visit) {
    const { request, response, id, size, body } = visit;
    if (request.headers.authorization !== `Bearer ${grant.generation}`) {
      return response.writeHead(401).end(String(grant.generation));
    }
    if (++grant.uses % TOKEN_USES === 0) grant.generation++;
    if (!body.equals(contentOf(id, size))) violations.push(`${request.url} was let in with the wrong bytes`);
    return send(visit, 200, {}, contentOf(id + 1, size));
  },

  /** The last token that was issued buys the next, once, and only after it has run out. */
  token({ response, body }) {
    if (Number(body) !== grant.issued) violations.push(`refresh token ${body} was used twice`);
    if (grant.issued === grant.generation) violations.push(`token ${body} was refreshed while it was good`);
    return response.end(String((grant.issued = grant.generation)));
  },

  download(visit) {
    const { request, resource, id, size, fault } = visit;
    if (fault === 'change') resource.version++;
    const [etag, content] = [`"${resource.version}"`, contentOf(id + resource.version, size)];
    const start = request.headers['if-range'] === etag && /^bytes=(\d+)-$/.exec(request.headers.range ?? '')?.[1];
    if (!start) return send(visit, 200, { etag }, content);
    const range = `bytes ${start}-${size - 1}/${size}`;
    return send(visit, 206, { etag, 'content-range': range }, content.subarray(Number(start)));
  },

  tus({ request, response, resource, fault, body }) {
    const { method, headers, url } = request;
    if (method === 'POST') {
      // A new upload has a URL of its own, as a stopped try's POST may arrive late.
      const id = -resources.size - 1;
      resources.set(id, { ...newResource(), length: Number(headers['upload-length']) });
      return response.writeHead(201, { location: url!.replace(/\d+/, String(id)) }).end();
    }
    // Freed only later, as the GET may be hedged.
    if (method === 'GET')
      return response.end(resource.stored, () => setTimeout(() => (resource.stored = Buffer.alloc(0)), 60_000));
    if (method === 'PATCH') {
      if (Number(headers['upload-offset']) !== resource.stored.length) return response.writeHead(409).end();
      resource.stored = Buffer.concat([resource.stored, fault === 'cut' ? body.subarray(0, body.length >> 1) : body]);
      if (fault === 'cut') return response.destroy();
    }
    return response.writeHead(204, { 'upload-offset': resource.stored.length, 'upload-length': resource.length }).end();
  },
};

function newResource(): Resource {
  return { requests: 0, version: 0, stored: Buffer.alloc(0), length: 0 };
}

export function isService({ url }: IncomingMessage): boolean {
  return url!.split('/')[1]! in SERVICES;
}

export async function serveService(request: IncomingMessage, response: ServerResponse): Promise<unknown> {
  const [, name = '', ...segments] = request.url!.split('/');
  const [id = 0, size = 0] = segments.map(Number);
  const resource = resources.get(id) ?? newResource();
  resources.set(id, resource);
  // Neither a POST nor the GET that checks an upload is sent again.
  const isSpared = request.method === 'POST' || (name === 'tus' && request.method === 'GET');
  const fault = isSpared ? undefined : segments[2]?.split(',')[resource.requests++];
  if (fault === 'reset') return response.socket?.resetAndDestroy();
  if (fault === 'busy') return response.writeHead(502).end();

  const chunks: Buffer[] = [];
  await new Promise((resolve) => request.on('data', (chunk) => chunks.push(chunk)).on('close', resolve));
  if (!request.complete && request.method !== 'PATCH') return undefined;
  return SERVICES[name]!({ request, response, resource, id, size, fault, body: Buffer.concat(chunks) });
}
