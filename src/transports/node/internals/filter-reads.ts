import type { Socket } from 'node:net';

/**
 * Passes all that a socket receives through `filter`, before any reader sees it. What that throws destroys the
 * socket. Node hands each read to the socket's own `push`; a stream in between would cost a turn for each, and hide
 * the socket from undici and from tracing.
 */
export function filterReads(socket: Socket, filter: (chunk: Buffer) => Buffer): void {
  const push = socket.push.bind(socket);
  socket.push = (chunk: Buffer | null) => {
    let passed = chunk;
    try {
      passed &&= filter(passed);
    } catch (error) {
      // Only errors are thrown.
      socket.destroy(error as Error);
      return false;
    }
    return passed?.length === 0 || push(passed);
  };
}
