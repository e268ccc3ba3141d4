import type { Socket } from 'node:net';
import { authorityOf, type Endpoint } from '../sockets/endpoint.js';
import type { Proxy } from './choose-proxy.js';
import { credentialsRefused, noTunnel, originUnreachable } from './proxy-errors.js';

const MAX_ANSWER_BYTES = 64 * 1024;
const START = 'HTTP/1.';

/** RFC 9110 §9.3.6. Not undici's ProxyAgent, which hides a 407 and ignores timeouts on an unanswered CONNECT. */
export async function httpTunnel(socket: Socket, { authorization }: Proxy, origin: Endpoint): Promise<void> {
  const authority = authorityOf(origin);
  const credentials = authorization ? `Proxy-Authorization: ${authorization}\r\n` : '';
  socket.write(
    `CONNECT ${authority} HTTP/1.1\r\nHost: ${authority}\r\nUser-Agent: rxcall\r\n${credentials}\r\n`,
    'latin1',
  );
  const status = await readStatus(socket);
  if (status === 407) throw credentialsRefused();
  const problem = `it answered ${status} to CONNECT ${authority}`;
  if (status >= 300) throw status >= 500 ? originUnreachable(problem) : noTunnel(problem);
}

/** Leaves what follows the head, as a server of HTTP/2 in clear text may speak first. */
function readStatus(socket: Socket): Promise<number> {
  return new Promise((resolve, reject) => {
    const parser = parseAnswer();
    parser.next();
    const closed = (): void =>
      reject(socket.errored ?? originUnreachable('it closed the connection without answering CONNECT'));
    const read = (): void => {
      for (let chunk; (chunk = socket.read() as Buffer | null);) {
        for (const [index, byte] of chunk.entries()) {
          const { done, value } = parser.next(String.fromCharCode(byte));
          if (!done) continue;
          socket
            .off('readable', read)
            .off('close', closed)
            .unshift(chunk.subarray(index + 1));
          return typeof value === 'number' ? resolve(value) : reject(noTunnel(`its answer to CONNECT is ${value}`));
        }
      }
    };
    if (socket.destroyed) closed();
    socket.on('readable', read).on('close', closed);
  });
}

/** Is given one character at a time, until the final head has ended. Returns its status, or what is wrong. */
function* parseAnswer(): Generator<undefined, number | string, string> {
  let status: number | undefined;
  let line = '';
  for (let size = 0; size < MAX_ANSWER_BYTES; size++) {
    const character = yield;
    if (size < START.length && character !== START[size]) return 'not HTTP';
    line += character;
    if (character !== '\n') continue;
    status ??= Number(/^HTTP\/1\.\d (\d{3})/.exec(line)?.[1]);
    if (!status) return 'not HTTP';
    if (/^\r?\n/.test(line)) {
      if (status >= 200) return status;
      status = undefined;
    }
    line = '';
  }
  return `over ${MAX_ANSWER_BYTES} bytes`;
}
