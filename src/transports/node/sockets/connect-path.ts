import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { scheduler } from 'node:timers/promises';
import { CallError, messageOf, textOf } from '../../../errors/call-error.js';

/** The most ms between two tries of a socket whose backlog is full. */
const LONGEST_WAIT = 100;

/** Connects to a Unix socket or a named pipe. */
export async function connectPath(path: string, signal: AbortSignal): Promise<Socket> {
  for (let wait = 1; ; wait = Math.min(wait * 2, LONGEST_WAIT)) {
    signal.throwIfAborted();
    // The listener stays for the socket's life, so that an error between two owners is never uncaught.
    const socket = connect({ path }).on('error', () => undefined);
    try {
      await once(socket, 'connect', { signal });
      return socket;
    } catch (cause) {
      socket.destroy();
      const code = textOf(cause, 'code');
      // Where TCP would wait for room in the server's backlog, Linux refuses at once.
      if (code !== 'EAGAIN') {
        throw new CallError('network', `could not connect to ${path} (${code ?? messageOf(cause)})`, { cause });
      }
    }
    await scheduler.wait(wait, { signal });
  }
}
