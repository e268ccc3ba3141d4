// Runs the handlers that were written for HTTP/1.1 on HTTP/2. There a connection is shared, so a fault that would
// break one breaks only its stream; and the server also refuses streams, and goes away.
import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import { constants, createServer, type Http2Server } from 'node:http2';

const REFUSE_EVERY = 50;
const GO_AWAY_EVERY = 20;

export function createHttp2Server(listener: RequestListener): Http2Server {
  let [streams, drops] = [0, 0];
  return createServer({ settings: { maxConcurrentStreams: 48 }, maxSessionMemory: 1000 }, (request, response) => {
    const { stream } = request;
    const { session } = stream;
    // Node's server uses freed memory if a stream is reset while nghttp2 reads a frame, and handlers run just then.
    const destroy = stream.destroy.bind(stream);
    stream.destroy = (error) => (setImmediate(destroy, error), stream);
    if (++streams % REFUSE_EVERY === 0) return void setImmediate(() => stream.close(constants.NGHTTP2_REFUSED_STREAM));

    // Node's own `complete` is also true after a reset. Only END_STREAM ends a stream that is still open.
    let complete = stream.endAfterHeaders;
    const push = stream.push.bind(stream);
    stream.push = (chunk) => {
      complete ||= chunk === null && !stream.closed && !stream.destroyed;
      return push(chunk);
    };
    const socket = {
      resetAndDestroy: () => stream.destroy(new Error('reset')),
      // A reset with NO_ERROR, which is the easiest to take for an end.
      end: () => stream.destroy(),
      destroySoon: () => ++drops % GO_AWAY_EVERY === 0 && session?.close(),
    };
    Object.defineProperties(request, { complete: { get: () => complete }, socket: { value: socket } });
    Object.defineProperty(response, 'socket', { value: socket });
    // On HTTP/1.1 a request closes when it has been read, and here only with its response.
    request.once('end', () => request.emit('close'));
    // Node's compatibility API stands in for these two, but has types of its own.
    listener(request as unknown as IncomingMessage, response as unknown as ServerResponse);
  });
}
