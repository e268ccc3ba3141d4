import http2, { type ClientHttp2Session, type ClientHttp2Stream, type OutgoingHttpHeaders } from 'node:http2';
import timers from 'node:timers';
import { realImmediate, realNow } from '../../../runtime/node/real-time.js';
import { SurrenderWatch } from '../internals/surrender-watch.js';
import type { OpenSocket } from '../sockets/open-socket.js';
import type { Refusal } from './refusals.js';

const { NGHTTP2_REFUSED_STREAM, NGHTTP2_HTTP_1_1_REQUIRED } = http2.constants;
const MiB = 1024 * 1024;
/** What a server may send ahead of a stream's reader. The default of 64 KiB gives 1 MB/s at a 50 ms round trip. */
const STREAM_WINDOW = 4 * MiB;
/** Node grants this again as data arrives, read or not, so unread streams cannot use it up. */
const SESSION_WINDOW = 16 * MiB;
/** How long a ping may go unanswered. A wrong verdict costs only a new connection. */
const PING_TIMEOUT = 1000;
/** After a longer silence a session is pinged before it is used: a router on the way may have forgotten it. */
const TRUSTED_SILENCE = 4000;
/** Well before the ids run out (RFC 9113 §5.1.1). */
const LAST_STREAM_ID = 2 ** 30;

export interface SessionSettings {
  /** 0 closes a session as soon as it is idle. */
  readonly idleTimeout: number;
  readonly maxHeaderBytes: number;
}

/** Is told of each change to its room, `isIdle` or `isRetired` that it did not bring about by opening a stream. */
export type SessionWatcher = (session: Session) => void;

/** One HTTP/2 connection. Once retired it takes no new stream, and closes after its last. */
export class Session {
  isRetired = false;
  /** Whether the server's SETTINGS have come, which shows that it speaks HTTP/2. */
  isGreeted = false;
  /** What ended the connection, if anything went wrong. */
  error: Error | undefined;
  readonly closed: Promise<void>;
  readonly #session: ClientHttp2Session;
  readonly #watch: SurrenderWatch;
  /** Those for whom the process must stay alive. */
  readonly #holders = new Set<object>();
  /** The first request goes out at once, and the others when the server has told its limit. */
  #maxStreams = 1;
  #streams = 0;
  #goaway: { readonly code: number; readonly lastStreamId: number } | undefined;
  #heardAt = realNow();
  #idleSince = Infinity;
  #idleTimer: NodeJS.Timeout | undefined;
  /** Runs while the server's life is in doubt. */
  #pingTimer: NodeJS.Timeout | undefined;
  #isPinging = false;
  #isDoubtSlight = false;
  /** What to do for each stream that was opened in spite of the doubt, should it prove right. */
  #rescues: (() => void)[] = [];

  constructor(
    origin: string,
    readonly link: OpenSocket,
    readonly settings: SessionSettings,
    private readonly onChange: SessionWatcher,
  ) {
    const { socket } = link;
    this.closed = new Promise((resolve) => socket.once('close', () => resolve()));
    this.#session = http2.connect(origin, { createConnection: () => socket, ...nodeOptions(settings) });
    this.#session.setLocalWindowSize(SESSION_WINDOW);
    this.#watch = new SurrenderWatch(
      this.#session,
      socket,
      () => this.#streams > 0,
      () => this.#session.destroy(brokenProtocol()),
    );
    this.#session.on('remoteSettings', ({ maxConcurrentStreams = Infinity }: http2.Settings) => {
      this.isGreeted = true;
      this.#maxStreams = maxConcurrentStreams;
      onChange(this);
    });
    this.#session.on('goaway', (code: number, lastStreamId: number) => {
      this.#goaway = { code, lastStreamId };
      this.retire();
    });
    const lose = (error?: Error): void => {
      this.error ??= error;
      this.retire();
    };
    this.#session.on('error', lose);
    // The session's own events wait for the socket's, and those for writes that may never finish.
    socket.on('error', lose).on('end', lose);
    void this.closed.then(() => lose());
  }

  /** A request that can be sent again elsewhere need not wait out a slight doubt. */
  hasRoom(isRepeatable: boolean): boolean {
    const isTrusted = !this.#pingTimer || (this.#isDoubtSlight && isRepeatable);
    return !this.isRetired && isTrusted && this.#streams < this.#maxStreams;
  }

  /** Whether a wait for room will end by itself: with one of the streams, or with a ping. */
  get isBusy(): boolean {
    return this.isGreeted && (this.#streams > 0 || this.#pingTimer !== undefined);
  }

  get isIdle(): boolean {
    return !this.isRetired && this.#streams === 0;
  }

  /** The error code of the server's GOAWAY, or 0. */
  get goawayCode(): number {
    return this.#goaway?.code ?? 0;
  }

  get isLost(): boolean {
    return this.#session.destroyed || this.link.socket.destroyed;
  }

  /** Call it before use: no timer runs while a process stands still, and Node may have given up before it says so. */
  checkFitness(): void {
    const now = realNow();
    const hasExpired = this.#streams === 0 && now - this.#idleSince >= this.settings.idleTimeout;
    if (hasExpired || this.isLost || this.#session.closed) this.retire();
    else if (now - this.#heardAt > TRUSTED_SILENCE) this.doubt();
  }

  /** Call `release` when the stream is over. */
  open(fields: OutgoingHttpHeaders, endStream: boolean, signal: AbortSignal | undefined): ClientHttp2Stream {
    const stream = this.#session.request(fields, { endStream, signal });
    this.#streams++;
    this.#watch.start();
    if ((stream.id ?? 0) > LAST_STREAM_ID) this.retire();
    return stream;
  }

  release(): void {
    if (--this.#streams > 0) return this.onChange(this);
    if (this.isRetired || this.settings.idleTimeout === 0) return this.#close();
    this.#idleSince = realNow();
    this.#idleTimer =
      this.#idleTimer?.refresh() ??
      timers.setTimeout(() => this.isIdle && this.retire(), this.settings.idleTimeout).unref();
    this.onChange(this);
  }

  /** Keeps the process alive for `holder`, or no longer. */
  hold(holder: object, isHeld: boolean): void {
    if (isHeld) this.#holders.add(holder);
    else this.#holders.delete(holder);
    if (this.#holders.size === 0) this.link.socket.unref();
    else if (this.#holders.size === 1) this.link.socket.ref();
  }

  /** Holds new streams until the server shows life, and retires if it shows none. A ping has no timeout of its own. */
  doubt(degree: 'slight' | 'grave' = 'grave'): void {
    this.#isDoubtSlight = degree === 'slight' && (this.#isDoubtSlight || !this.#pingTimer);
    if (this.#pingTimer || this.isRetired || this.isLost) return;
    // Timers run before sockets are read, so after the event loop was blocked, the answer may be waiting there.
    const timer = timers.setTimeout(
      () => realImmediate(() => this.#pingTimer === timer && this.#giveUp()),
      PING_TIMEOUT,
    );
    this.#pingTimer = timer.unref();
    if (this.#isPinging) return;
    this.#isPinging = true;
    this.#session.ping((error) => {
      this.#isPinging = false;
      if (!error) this.heard();
    });
  }

  /** Has `rescue` called if the present doubt, if there is one, proves right. */
  ifFoundDead(rescue: () => void): void {
    if (this.#pingTimer) this.#rescues.push(rescue);
  }

  /** The server has shown life. */
  heard(): void {
    this.#heardAt = realNow();
    if (!this.#pingTimer) return;
    timers.clearTimeout(this.#pingTimer);
    this.#pingTimer = undefined;
    this.#rescues = [];
    this.onChange(this);
  }

  /** Whether a stream that ended with no answer is one that the server has not acted on. */
  refusalOf({ id = Infinity, rstCode }: ClientHttp2Stream): Refusal | undefined {
    const goaway = this.#goaway;
    if (goaway && id > goaway.lastStreamId) {
      if (goaway.code === NGHTTP2_HTTP_1_1_REQUIRED) return 'wants-http1';
      return goaway.lastStreamId > 0 ? 'for-now' : 'outright';
    }
    // Node gives a GOAWAY's code to every stream, also to those that the server took.
    if (rstCode === goaway?.code) return undefined;
    if (rstCode === NGHTTP2_HTTP_1_1_REQUIRED) return 'wants-http1';
    return rstCode === NGHTTP2_REFUSED_STREAM ? 'outright' : undefined;
  }

  retire(): void {
    if (this.isRetired) return;
    this.isRetired = true;
    if (this.#streams === 0) this.#close();
    else this.onChange(this);
  }

  #giveUp(): void {
    this.retire();
    for (const rescue of this.#rescues.splice(0)) rescue();
  }

  #close(): void {
    this.isRetired = true;
    this.#watch.stop();
    timers.clearTimeout(this.#idleTimer);
    timers.clearTimeout(this.#pingTimer);
    // Not from inside one of nghttp2's callbacks. And by itself Node would wait for the server to close its side.
    realImmediate(() => {
      this.#session.destroy();
      realImmediate(() => this.link.socket.destroy());
    });
    this.onChange(this);
  }
}

function brokenProtocol(): Error {
  return Object.assign(new Error('the server broke the HTTP/2 protocol'), { code: 'ERR_HTTP2_ERROR' });
}

function nodeOptions({ maxHeaderBytes }: SessionSettings): http2.ClientSessionOptions {
  // Only a backstop: past its own limits Node resets the stream with no word why, so heads are measured as they come.
  const maxHeaderListSize = Math.min(Math.max(MiB, maxHeaderBytes * 8), 16 * MiB - 1);
  const options = {
    settings: { enablePush: false, initialWindowSize: STREAM_WINDOW, maxHeaderListSize },
    maxHeaderListPairs: Math.floor(maxHeaderListSize / 32),
    // It is for the server to say that a request's head is too long.
    maxSendHeaderBlockLength: 16 * MiB,
    // In MB. Past it Node fails or hangs other streams; the windows and paced writes are what bound the memory.
    maxSessionMemory: 2 ** 20,
    // Without this, Node drops a header that has a space around its value.
    strictFieldWhitespaceValidation: false,
  };
  return options;
}
