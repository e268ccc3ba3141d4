import type { IncomingMessage, ServerResponse } from 'node:http';
import http2, { type Http2ServerRequest, type SecureServerOptions } from 'node:http2';
import { Client, type ClientOptions } from 'rxcall';
import { certificateAuthority, cleanUpLater, listen } from '../../../support/index.js';
import type { ReceivedRequest, RequestHandler } from '../../../support/index.js';

export const authority = certificateAuthority();
export const identity = authority.server();

/** A client that asks for HTTP/2, and trusts the servers of `serveHttp2`. */
export function http2Client(options: ClientOptions = {}): Client {
  return new Client({ http2: true, ...options, tls: { ca: authority.cert, ...options.tls } });
}

export interface Http2ServeOptions extends SecureServerOptions {
  readBody?: boolean;
  clearText?: boolean;
}

/** As `serve`, in HTTP/2. It is for good behaviour: Node's ways to cut a stream mislead, so use `serveFrames`. */
export async function serveHttp2(handler: RequestHandler, options: Http2ServeOptions = {}) {
  const { readBody = true, clearText, ...rest } = options;
  const settings = { maxSessionMemory: 1000, ...rest };
  const server = clearText ? http2.createServer(settings) : http2.createSecureServer({ ...identity, ...settings });
  const requests: ReceivedRequest[] = [];
  const failures: unknown[] = [];

  server.on('request', async (request: Http2ServerRequest, response) => {
    const chunks: Buffer[] = [];
    const received = receive(request, requests.length, chunks);
    requests.push(received);
    try {
      if (readBody) {
        await new Promise((resolve) => request.on('data', (chunk: Buffer) => chunks.push(chunk)).on('end', resolve));
        if (!received.complete) return;
      }
      // Node's compatibility API stands in for these two, but has types of its own.
      await handler(request as unknown as IncomingMessage, response as unknown as ServerResponse, received);
    } catch (error) {
      if (!request.stream.closed) failures.push(error);
      response.destroy();
    }
  });
  cleanUpLater(() => {
    if (failures.length > 0) throw failures[0];
  });
  return Object.assign(await listen(server, '127.0.0.1', clearText ? 'http' : 'https'), { requests, server });
}

function receive(request: Http2ServerRequest, index: number, chunks: Buffer[]): ReceivedRequest {
  const { method, url, headers, rawHeaders, stream } = request;
  // `request.complete` is also true after a reset. Only END_STREAM ends a stream that is still open.
  let complete = stream.endAfterHeaders;
  const push = stream.push.bind(stream);
  stream.push = (chunk) => {
    complete ||= chunk === null && !stream.closed && !stream.destroyed;
    return push(chunk);
  };
  return {
    index,
    method,
    url,
    headers,
    rawHeaders,
    get body() {
      return Buffer.concat(chunks);
    },
    get complete() {
      return complete;
    },
  };
}
