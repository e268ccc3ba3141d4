import type { ClientHttp2Session } from 'node:http2';
import type { Socket } from 'node:net';
import timers from 'node:timers';
import { realImmediate } from '../../../runtime/node/real-time.js';

/** The ms between two looks at the socket. */
const PERIOD = 100;
/** Of a PING, its answer, and a bare GOAWAY alike. */
const PROBE_BYTES = 17;

/**
 * At a frame that breaks the protocol, nghttp2 sends a GOAWAY and neither reads nor writes again. In its 1.68 a body
 * short of its Content-Length is enough. Node 20, 22 and 24.16 do not say so, and the streams would wait for ever.
 *
 * So when bytes have gone both ways and then stopped, the session is asked to write a frame. If it writes none, though
 * the socket is free, it has given up. That needs no answer, so a slow server is never taken for a broken one.
 */
export class SurrenderWatch {
  #timer: NodeJS.Timeout | undefined;
  /** The sum of the socket's counts at the last look. */
  #traffic = 0;
  /** The counts up to which the session is known to have been well. */
  #read = 0;
  #written = 0;
  /** `bytesWritten` as a probe was asked for, at the last look. */
  #beforeProbe: number | undefined;

  constructor(
    private readonly session: ClientHttp2Session,
    private readonly socket: Socket,
    private readonly isInUse: () => boolean,
    private readonly onSurrender: () => void,
  ) {}

  /** It runs for as long as the session is in use. */
  start(): void {
    // Through an immediate, as after a blocked event loop two ticks can come with no turn between them.
    this.#timer ??= timers.setTimeout(() => realImmediate(() => this.#look()), PERIOD).unref();
  }

  stop(): void {
    timers.clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #look(): void {
    const { bytesRead, bytesWritten } = this.socket;
    const [beforeProbe, traffic] = [this.#beforeProbe, this.#traffic];
    this.#beforeProbe = undefined;
    this.#traffic = bytesRead + bytesWritten;
    this.stop();
    if (this.session.destroyed || !this.isInUse()) return;
    this.start();
    if (!hasWrittenAll(this.socket)) return;
    if (bytesWritten === beforeProbe) return this.onSurrender();
    if (this.#traffic !== traffic || bytesRead <= this.#read || bytesWritten <= this.#written || !this.#probe()) return;
    this.#beforeProbe = bytesWritten;
    this.#read = bytesRead;
    this.#written = bytesWritten + PROBE_BYTES;
  }

  /** Says whether nghttp2 was given a frame. */
  #probe(): boolean {
    if (!this.session.closed) return this.session.ping((error) => (this.#read += error ? 0 : PROBE_BYTES));
    // Node sends no ping once it has answered the server's GOAWAY with its own, which may be repeated.
    this.session.goaway();
    return true;
  }
}

/** HTTP/2 writes to the socket's handle directly, so `writableLength` does not tell. */
export function hasWrittenAll(socket: Socket): boolean {
  return (socket as { _handle?: { writeQueueSize?: number } | null })._handle?.writeQueueSize === 0;
}
