import type { IncomingHttpHeaders } from 'node:http';
import type { Duplex } from 'node:stream';
import type { Dispatcher } from 'undici';
import type { Exchange, ExchangeControl, ResponseHead } from '../../../exchange/transport.js';
import { CallHeaders, type HeaderLine } from '../../../http/call-headers.js';
import { editNextHead } from '../internals/edit-next-head.js';
import { runtime } from '../../../runtime/runtime.js';
import { credentialsRefused } from '../proxy/proxy-errors.js';
import type { ConnectionPool } from './connection-pool.js';
import type { Connection, Link } from './connection.js';
import { atEndOfTurn } from './end-of-turn.js';
import { PacedBody, smallBody } from './paced-body.js';
import { requestHead } from './request-head.js';
import { needsRespelling, respellHead } from './respell-head.js';
import type { OpenSocket } from '../sockets/open-socket.js';
import type { Route } from '../sockets/route.js';
import { explain, isDisconnect } from './undici-error.js';

type Controller = Dispatcher.DispatchController;

/** The most that is read in one turn, before the reader has had its say. */
const TURN_BYTES = 512 * 1024;
/** Each is an object, however short. */
const TURN_CHUNKS = 4096;

/**
 * One exchange on one connection. What undici reports is noted, and passed on at the end of the turn: its parser is
 * shared and not re-entrant, so a subscriber that resumed or started another exchange inside it would break both.
 */
export class UndiciExchange implements Dispatcher.DispatchHandler, ExchangeControl {
  readonly #inContext = runtime.captureContext();
  #connection: Connection | undefined;
  #link: Link | undefined;
  #controller: Controller | undefined;
  #paced: PacedBody | undefined;
  #respelled = false;
  #paused = false;
  #scheduled = false;
  #responded = false;
  /** Body bytes still to come: Infinity in chunks, and NaN when the connection's end marks the body's. */
  #left = NaN;
  #keepAlive: string | string[] | undefined;

  #sentAtOnce = false;
  #head: ResponseHead | undefined;
  #chunks: Uint8Array[] = [];
  #noted = 0;
  #ended = false;
  #trailers: CallHeaders | undefined;
  #failure: { error: unknown; stale: boolean } | undefined;

  constructor(
    private readonly exchange: Exchange,
    private readonly route: Route,
    private readonly pool: ConnectionPool,
  ) {}

  start(socket?: OpenSocket): this {
    const { body, newConnection } = this.exchange;
    const small = body && smallBody(body);
    if (body && !small) this.#paced = new PacedBody(body, this.exchange, this.#inContext, () => this.#link?.socket);
    const options = requestHead(this.exchange, this.route, small ?? this.#paced);
    this.#respelled = this.exchange.headers.lines.some(needsRespelling);
    this.#connection = this.pool.take(this.route, newConnection, socket);
    this.#connection.dispatch(options, this);
    return this;
  }

  abort(failure?: Error): void {
    const connection = this.#connection;
    this.#connection = undefined;
    if (connection && this.#ended) this.pool.release(connection);
    // Tracing takes an AbortError for a cancellation, and all else for a failure.
    else if (connection) this.pool.discard(connection, failure ?? new DOMException('cancelled', 'AbortError'));
  }

  pause(): void {
    this.#paused = true;
  }

  resume(): void {
    this.#paused = false;
    this.#schedule();
  }

  onRequestStart(controller: Controller): void {
    const link = (this.#link = this.#connection?.link);
    if (!link) return;
    // The process stood still after the connection was taken. Nothing has been sent, so any request may go again.
    if (link.idle.expired) return this.#abandon(controller);
    this.#controller = controller;
    link.filter.expectResponse(this);
    if (this.#respelled) editNextHead(link.socket, (head) => respellHead(head, this.exchange.headers.lines));
    this.#inContext(() => this.exchange.connected(link.uses++ === 0 ? link.timings : undefined));
    if (this.#paced) return;
    if (!this.exchange.body) return this.#inContext(() => this.exchange.sentAll());
    this.#sentAtOnce = true;
    this.#schedule();
  }

  /** A 102 Processing is there to show life, as bytes that go out do. */
  onInterim(): void {
    this.#inContext(() => this.exchange.sent(0));
  }

  isBodiless(status: number): boolean {
    return status === 204 || status === 304 || this.exchange.request.method === 'HEAD';
  }

  onResponseStart(_controller: Controller, status: number, record: IncomingHttpHeaders, statusText = ''): void {
    if (status < 200) return;
    const { proxy, forwarded } = this.route;
    if (status === 407 && forwarded) return this.#fail(credentialsRefused(`proxy ${proxy?.url ?? ''}: `), false);
    const declared = record['content-length'];
    const chunked = record['transfer-encoding'] !== undefined;
    const length = this.isBodiless(status) ? 0 : chunked || declared === undefined ? undefined : parseInt(declared, 10);
    this.#responded = true;
    this.#keepAlive = record['keep-alive'];
    this.#left = length ?? (chunked ? Infinity : NaN);
    const headers = toHeaders(record);
    this.#head = {
      status,
      statusText,
      headers,
      length,
      protocol: this.#link?.filter.protocol,
      handshake: this.#link?.handshake,
      proxy: proxy?.url,
    };
    this.#schedule();
  }

  /** The answer to a CONNECT. There is no way to hand over a tunnel, so it ends with its head. */
  onRequestUpgrade(_controller: Controller, status: number, record: IncomingHttpHeaders, socket: Duplex): void {
    socket.destroy();
    this.#head = { status, statusText: '', headers: toHeaders(record), length: 0 };
    this.#ended = true;
    this.#schedule();
  }

  onResponseData(controller: Controller, chunk: Buffer): void {
    this.#chunks.push(chunk);
    this.#left -= chunk.length;
    this.#noted += chunk.length;
    const isEnough = this.#noted >= TURN_BYTES || this.#chunks.length >= TURN_CHUNKS;
    // A pause on the last chunk would turn the server's close into an error.
    if ((this.#paused || isEnough) && this.#left !== 0) controller.pause();
    this.#schedule();
  }

  onResponseEnd(_controller?: Controller, trailers?: IncomingHttpHeaders): void {
    // Where the connection's end marks the body's, undici takes a reset for that end too.
    const reset = Number.isNaN(this.#left) && this.#link?.socket.errored;
    if (reset) return this.#fail(reset, false);
    if (trailers && this.#left === Infinity) this.#trailers = toHeaders(trailers);
    this.#link?.idle.start(this.#keepAlive);
    this.#ended = true;
    this.#schedule();
  }

  onResponseError(_controller: Controller | undefined, error: Error): void {
    // undici expects the body that a 304's Content-Length describes.
    if (this.#left === 0) return this.onResponseEnd();
    const link = this.#link;
    // Without a link, the reset was found before this request began.
    const unanswered = !link || (link.uses > 1 && !link.filter.answered);
    this.#fail(error, unanswered && isDisconnect(error));
  }

  #abandon(controller: Controller): void {
    const reason = new DOMException('the connection has been idle for too long', 'AbortError');
    this.#fail(reason, true);
    controller.abort(reason);
  }

  #fail(error: unknown, stale: boolean): void {
    this.#failure ??= { error: explain(error, this.#responded, this.pool.settings.maxHeaderBytes), stale };
    this.#schedule();
  }

  #schedule(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    atEndOfTurn(() => this.#inContext(() => this.#flush()));
  }

  #readOn(): void {
    if (this.#connection && this.#controller?.paused) this.#controller.resume();
  }

  #flush(): void {
    const { exchange } = this;
    if (!this.#connection) return;
    const head = this.#head;
    const chunks = this.#chunks;
    const ended = this.#ended;
    const failure = this.#failure;
    this.#head = undefined;
    this.#chunks = [];
    this.#noted = 0;
    this.#scheduled = false;
    // The connection goes back first, for the call that a subscriber may start in answer.
    if (ended || failure) this.abort();

    const total = exchange.body?.length;
    // The answer can overtake the news that the last write went out.
    if (total !== undefined && (this.#sentAtOnce || (head && this.#paced?.handed === total))) {
      this.#sentAtOnce = false;
      exchange.sent(total);
      exchange.sentAll();
    }
    if (head) exchange.head(head);
    for (const chunk of chunks) exchange.data(chunk);
    if (failure) exchange.fail(failure.error, failure.stale);
    else if (ended) exchange.end(this.#trailers);
    else if (!this.#paused) this.#readOn();
  }
}

function toHeaders(record: IncomingHttpHeaders): CallHeaders {
  const lines: HeaderLine[] = [];
  for (const name in record) {
    const value = record[name] ?? '';
    if (typeof value === 'string') lines.push([name, value]);
    else for (const each of value) lines.push([name, each]);
  }
  return CallHeaders.of(lines);
}
