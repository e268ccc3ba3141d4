import { constants, type ClientHttp2Stream, type OutgoingHttpHeaders } from 'node:http2';
import { CallTimeoutError } from '../../../errors/call-timeout-error.js';
import type { Exchange, ExchangeControl, OutgoingBody } from '../../../exchange/transport.js';
import { Pile } from '../../../http/pile.js';
import { runtime } from '../../../runtime/runtime.js';
import { atEndOfTurn } from '../http1/end-of-turn.js';
import { PacedBody, smallBody } from '../http1/paced-body.js';
import { headTooLong } from '../http1/undici-error.js';
import { readOn, tapStream, type RawFields, type StreamReader } from '../internals/tap-stream.js';
import type { OpenSocket } from '../sockets/open-socket.js';
import type { Route } from '../sockets/route.js';
import type { Origin } from './origin.js';
import { countRefusal } from './refusals.js';
import { requestFields } from './request-fields.js';
import { bodyLength, headersOf, sizeOf } from './response-fields.js';
import type { Session } from './session.js';
import { refusedError, streamFailure } from './stream-failure.js';

/** Sends an exchange over HTTP/1.1, on this socket if there is one. */
export type SendHttp1 = (exchange: Exchange, route: Route, link?: OpenSocket) => ExchangeControl;

/** The most that is taken in one turn, before the reader has had its say. */
const TURN_BYTES = 512 * 1024;

/**
 * One exchange on one stream. What arrives is noted, and passed on at the end of the turn: by then Node has told all
 * of it, in whatever order, and no subscriber runs inside nghttp2.
 */
export class StreamExchange implements ExchangeControl, StreamReader {
  readonly #inContext = runtime.captureContext();
  readonly #fields: OutgoingHttpHeaders;
  #origin: Origin | undefined;
  #http1: ExchangeControl | undefined;
  #running: { readonly session: Session; readonly stream: ClientHttp2Stream } | undefined;
  #upload: { readonly stopper: AbortController; paced?: PacedBody; isDone?: boolean } | undefined;
  #over = false;
  #paused = false;
  #throttled = false;
  #scheduled = false;
  /** Whether the server has sent any head, an interim one included. */
  #answered = false;
  #responded = false;

  #sentAtOnce = false;
  #head: RawFields | undefined;
  readonly #chunks = new Pile<Uint8Array>((pieces) => Buffer.concat(pieces));
  #noted = 0;
  #trailers: RawFields | undefined;
  #end: 'whole' | 'reset' | 'lost' | undefined;
  #error: Error | undefined;

  constructor(
    private readonly exchange: Exchange,
    private readonly route: Route,
    /** How much it has been refused so far. */
    readonly refused: number,
    private readonly sendHttp1: SendHttp1,
  ) {
    this.#fields = requestFields(exchange);
  }

  get connectTimeout(): number | false | undefined {
    return this.exchange.request.options.timeout.connect;
  }

  /** Whether it only reads, and has not yet had its one new start on another connection. */
  get isRepeatable(): boolean {
    const { request, body, newConnection } = this.exchange;
    return (request.method === 'GET' || request.method === 'HEAD') && !body && !newConnection;
  }

  join(origin: Origin): this {
    this.#origin = origin;
    origin.add(this);
    return this;
  }

  wait(isQueued: boolean): void {
    this.#inContext(() => this.exchange.waiting(isQueued));
  }

  /** Its turn has come. */
  open(session: Session): void {
    this.#begin(() => {
      const { exchange } = this;
      const { body } = exchange;
      const small = body && smallBody(body);
      if (body && !small) this.#upload = { stopper: new AbortController() };
      const stream = session.open(this.#fields, !body, this.#upload?.stopper.signal);
      this.#running = { session, stream };
      stream.on('error', (error: Error) => (this.#error ??= error));
      tapStream(stream, this);
      session.ifFoundDead(() => this.#rescue(session));
      this.#holdProcess();
      if (small) stream.end(small, () => this.#onSentAtOnce());
      exchange.connected(stream.id === 1 ? session.link.timings : undefined);
      if (!body) exchange.sentAll();
      else if (!small) this.#send(body, stream).catch((error: unknown) => this.fail(error));
    });
  }

  /** The server chose HTTP/1.1. */
  fallBack(link: OpenSocket | undefined): void {
    this.#begin(() => {
      this.exchange.waiting(false);
      this.#http1 = this.sendHttp1(this.exchange, this.route, link);
    });
    if (!this.#http1) link?.socket.destroy();
  }

  fail(error: unknown): void {
    if (!this.#over) this.#inContext(() => this.exchange.fail(error));
  }

  abort(failure?: Error): void {
    if (this.#http1) return this.#http1.abort(failure);
    this.#over = true;
    this.#origin?.remove(this);
    if (!this.#running) return;
    const { session, stream } = this.#running;
    this.#running = undefined;
    // A call that gives up on silence may be the only sign that the connection is dead. But a cancellation may as well
    // be a `switchMap`, whose next call should not wait a round trip.
    if (!this.#end && failure instanceof CallTimeoutError) session.doubt();
    else if (!this.#end && !this.#answered) session.doubt('slight');
    if (stream.closed) stream.destroy();
    // `close` would first send END_STREAM, and half an upload would look whole. Only an upload pays for a signal.
    else if (this.#upload) this.#upload.stopper.abort();
    else stream.close(constants.NGHTTP2_CANCEL);
    session.hold(this, false);
    session.release();
  }

  pause(): void {
    if (this.#http1) return this.#http1.pause?.();
    this.#paused = true;
    this.#holdProcess();
  }

  resume(): void {
    if (this.#http1) return this.#http1.resume?.();
    this.#paused = false;
    this.#holdProcess();
    this.#schedule();
  }

  /** A 102 Processing is there to show life, as bytes that go out do. */
  onInterim(): void {
    this.#answered = true;
    if (!this.#over) this.#inContext(() => this.exchange.sent(0));
  }

  onHead(fields: RawFields): void {
    this.#answered = true;
    this.#head = fields;
    this.#schedule();
  }

  onData(chunk: Buffer): boolean {
    this.#chunks.add(chunk);
    this.#noted += chunk.length;
    this.#throttled ||= this.#paused || this.#noted >= TURN_BYTES;
    this.#schedule();
    return !this.#throttled;
  }

  onTrailers(fields: RawFields): void {
    this.#trailers = fields;
  }

  onEnd(whole: boolean): void {
    this.#end = whole ? 'whole' : this.#running?.session.isLost ? 'lost' : 'reset';
    this.#schedule();
  }

  /** Leaves the line, and takes a step in the call's context. */
  #begin(step: () => void): void {
    this.#origin = undefined;
    try {
      if (!this.#over) this.#inContext(step);
    } catch (error) {
      this.fail(error);
    }
  }

  #rescue(session: Session): void {
    if (this.#over || this.#answered) return;
    this.abort();
    this.#inContext(() => this.exchange.fail(streamFailure(session, undefined, true, false), true));
  }

  /** Each write waits for the last to leave, which is how progress follows the server's window. */
  async #send(body: OutgoingBody, stream: ClientHttp2Stream): Promise<void> {
    const upload = this.#upload;
    if (!upload) return;
    const isStopped = (): boolean => this.#over || this.#end !== undefined;
    upload.paced = new PacedBody(body, this.exchange, this.#inContext, () => stream);
    for await (const write of upload.paced) {
      if (isStopped()) return;
      await new Promise((resolve) => stream.write(write, resolve));
      if (isStopped()) return;
    }
    if (!isStopped()) stream.end();
    upload.isDone = true;
    this.#holdProcess();
  }

  #onSentAtOnce(): void {
    this.#sentAtOnce = this.#end === undefined;
    this.#schedule();
  }

  /** A body that nobody reads does not keep the process alive. */
  #holdProcess(): void {
    this.#running?.session.hold(this, !this.#paused || (this.#upload !== undefined && !this.#upload.isDone));
  }

  #schedule(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    atEndOfTurn(() => this.#inContext(() => this.#flush()));
  }

  #flush(): void {
    this.#scheduled = false;
    if (!this.#running) return;
    const { exchange } = this;
    const { session, stream } = this.#running;
    const head = this.#head;
    this.#head = undefined;
    if (head ?? this.#noted > 0) session.heard();
    const { maxHeaderBytes } = session.settings;
    if (sizeOf(head ?? []) > maxHeaderBytes || sizeOf(this.#trailers ?? []) > maxHeaderBytes) {
      return exchange.fail(headTooLong(maxHeaderBytes));
    }
    // There is no way to hand over a tunnel, so the answer to a CONNECT ends with its head.
    const isTunnel = head !== undefined && exchange.request.method === 'CONNECT';
    const end = isTunnel ? 'whole' : this.#end;
    // The stream goes back first, for the call that a subscriber may start in answer.
    if (end) this.abort();

    this.#reportSent(head !== undefined);
    if (head) this.#reportHead(head, session);
    if (this.#paused && !end) return;
    this.#noted = 0;
    if (!isTunnel) for (const chunk of this.#chunks.takePieces()) exchange.data(chunk);
    if (end === 'whole') exchange.end(this.#trailers && headersOf(this.#trailers));
    else if (end) this.#reportCut(session, stream, end === 'lost');
    else this.#readOn();
  }

  /** The answer can overtake the news that the last write went out. */
  #reportSent(hasHead: boolean): void {
    const total = this.exchange.body?.length;
    const isHanded = !this.#upload || this.#upload.paced?.handed === total;
    if (total === undefined || !(this.#sentAtOnce || (hasHead && isHanded))) return;
    this.#sentAtOnce = false;
    this.exchange.sent(total);
    this.exchange.sentAll();
  }

  #reportHead(fields: RawFields, { link }: Session): void {
    const status = Number(fields[1]);
    const headers = headersOf(fields);
    this.#responded = true;
    this.exchange.head({
      status,
      statusText: '',
      headers,
      length: bodyLength(this.exchange.request.method, status, headers),
      protocol: 'h2',
      handshake: link.handshake,
      proxy: this.route.proxy?.url,
    });
  }

  #reportCut(session: Session, stream: ClientHttp2Stream, wasLost: boolean): void {
    const { exchange } = this;
    const refusal = this.#answered ? undefined : session.refusalOf(stream);
    // The wait for the ping's answer paces the next try.
    if (refusal) session.doubt();
    if (refusal) return exchange.unprocessed(refusedError(refusal === 'wants-http1'), countRefusal(exchange, refusal));
    const isStale = wasLost && !this.#answered && stream.id !== 1;
    exchange.fail(streamFailure(session, this.#error, wasLost, this.#responded), isStale);
  }

  #readOn(): void {
    if (!this.#running || this.#paused || !this.#throttled) return;
    this.#throttled = false;
    readOn(this.#running.stream);
  }
}
