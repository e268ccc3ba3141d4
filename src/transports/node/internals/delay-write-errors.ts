import type { Socket } from 'node:net';
import { afterRealTime, realImmediate } from '../../../runtime/node/real-time.js';

type Done = (error?: Error | null) => void;

/** Long enough for what the kernel holds to be read; a socket that reaches its end first fails at once. */
const GRACE = 50;

/**
 * A server that refuses an upload answers and closes. The next write then fails, and Node destroys the socket with
 * the answer still unread. Holding the write's error back lets the 413 through in place of an EPIPE.
 */
export function delayWriteErrors(socket: Socket): void {
  const delayed =
    (done: Done): Done =>
    (error) => {
      if (!error || socket.destroyed) return done(error);
      // Through an immediate, so that a busy event loop still polls once before the error.
      const cancel = afterRealTime(GRACE, () => realImmediate(() => done(error)));
      socket.once('close', cancel);
    };
  const write = socket._write.bind(socket);
  const writev = socket._writev?.bind(socket);
  socket._write = (chunk, encoding, done) => write(chunk, encoding, delayed(done));
  if (writev) socket._writev = (chunks, done) => writev(chunks, delayed(done));
}
