import { Observable, type Subscriber } from 'rxjs';
import type { Body } from '../body/body.js';
import { ResponseBody, type BodyProducer } from '../body/response-body.js';
import type { CallEvent, StartEvent } from '../messages/call-event.js';
import type { CallRequest } from '../messages/call-request.js';
import { CallResponse } from '../messages/call-response.js';
import type { Timings } from '../messages/connection-info.js';
import type { Handler } from '../call/interceptor.js';
import type { Timeouts } from '../messages/request-options.js';
import { headersOf } from '../messages/request-state.js';
import { refuseHeaders, refuseOptions } from './abilities.js';
import { warnOfStraySecrets } from './stray-secrets.js';
import type { Exchange, ExchangeControl, OutgoingBody, ResponseHead, Transport } from './transport.js';
import { ownError } from '../errors/call-error.js';
import { CallTimeoutError } from '../errors/call-timeout-error.js';
import type { CallHeaders } from '../http/call-headers.js';
import { IDEMPOTENT_METHODS } from '../http/methods.js';
import { bodyFailure, declareBody, outgoingBody } from './outgoing-body.js';
import { UploadProgress } from './upload-progress.js';
import { Watchdog, type SilencePhase } from './watchdog.js';

/**
 * The innermost stage: turns what a transport reports into events, under the connect, write and read timeouts.
 * It emits the Response at its head and completes; the body goes on arriving.
 */
export function runExchange(transport: Transport): Handler {
  return (request) => new Observable((out) => new RunningExchange(out, request, transport).start());
}

/** A `start` event through which operators further out reach their exchange. */
export class ExchangeStart implements StartEvent {
  readonly type = 'start';
  readonly request: CallRequest;
  readonly #exchange: RunningExchange;

  constructor(exchange: RunningExchange) {
    this.request = exchange.request;
    this.#exchange = exchange;
  }

  /** Whether any of the request may have reached the server. */
  get left(): boolean {
    // A logger may ask its own copy of the event.
    return #exchange in this && this.#exchange.left;
  }

  limit(timeouts: Timeouts): void {
    this.#exchange.watchdog.override(timeouts);
  }
}

class RunningExchange implements Exchange, BodyProducer {
  body: OutgoingBody | undefined;
  newConnection = false;
  left = false;
  readonly watchdog: Watchdog;
  readonly #timings = { dns: 0, connect: 0, tls: 0, send: 0, wait: 0, receive: 0, total: 0 };
  readonly #began = performance.now();
  #lap = this.#began;
  #control: ExchangeControl | undefined;
  #outgoing: Body | undefined;
  #bodyStopper: AbortController | undefined;
  #progress: UploadProgress | undefined;
  #incoming: ResponseBody | undefined;
  #sending = false;
  #throttled = false;
  #over = false;

  constructor(
    private readonly out: Subscriber<CallEvent>,
    readonly request: CallRequest,
    private readonly transport: Transport,
  ) {
    this.watchdog = new Watchdog(request.options.timeout, this);
  }

  get headers(): CallHeaders {
    const { headers, state } = this.request;
    // The type of a body that a function makes is known only now.
    return this.#outgoing?.type === state.body?.type ? headers : headersOf({ ...state, body: this.#outgoing });
  }

  start(): void {
    warnOfStraySecrets(this.request);
    this.out.add(this);
    this.out.next(new ExchangeStart(this));
    this.#prepare();
  }

  /** Once the Response is out, its body decides when the exchange stops. */
  unsubscribe(): void {
    if (!this.#incoming) this.stop();
  }

  connected(timings?: Pick<Timings, 'dns' | 'connect' | 'tls'>): void {
    if (this.#over) return;
    this.left = this.#sending = true;
    if (timings) Object.assign(this.#timings, timings);
    this.#split();
    this.watchdog.watch('write');
  }

  sent(loaded: number): void {
    if (this.#over) return;
    // Bytes that go out count as life also when the response has begun.
    if (this.watchdog.phase) this.watchdog.watch(this.watchdog.phase);
    this.#reportUpload(loaded, false);
  }

  sentAll(): void {
    if (this.#over || !this.#sending) return;
    this.#sending = false;
    this.#timings.send = this.#split();
    this.watchdog.watch('read');
    this.#reportUpload(0, true);
  }

  head({ status, statusText, headers, length, estimate, url, protocol, handshake, proxy }: ResponseHead): void {
    this.left = true;
    this.sentAll();
    if (this.#over || this.#incoming) return;
    this.#timings.wait = this.#split();
    this.#timings.total = this.#lap - this.#began;
    const body = (this.#incoming = new ResponseBody(this, length, { loaded: 0, total: length ?? estimate }));
    this.watchdog.watch(undefined);
    const { request } = this;
    const timings = this.#timings;
    const { wire } = body;
    this.out.next(
      CallResponse.of({ request, status, statusText, headers, body, wire, url, protocol, timings, handshake, proxy }),
    );
    this.out.complete();
  }

  data(chunk: Uint8Array, loaded?: number): void {
    const body = this.#incoming;
    if (this.#over || !body) return;
    if (!body.paused) this.watchdog.watch('read');
    const { wire } = body;
    wire.loaded = loaded ?? wire.loaded + chunk.length;
    if (wire.loaded > (wire.total ?? 0)) wire.total = undefined;
    body.push(chunk);
  }

  end(trailers?: CallHeaders): void {
    const body = this.#incoming;
    if (this.#over) return;
    if (!body) return this.fail('the transport ended without a response');
    const { loaded } = body.wire;
    const total = body.length ?? loaded;
    if (loaded !== total) return this.fail(`the body ended after ${loaded} of its ${total} bytes`);
    body.wire.trailers = trailers;
    this.#timings.receive = this.#split();
    this.#timings.total = this.#lap - this.#began;
    this.#finish();
    body.end();
  }

  fail(cause: unknown, stale = false): void {
    const { request } = this;
    if (this.#over) return;
    const isRepeatable = !this.left || IDEMPOTENT_METHODS.includes(request.method);
    if (stale && isRepeatable && !this.newConnection && !request.state.body?.spent?.()) {
      this.newConnection = true;
      return this.#startOver();
    }
    const error = ownError(request, 'network', 'the connection failed', cause);
    this.stop(error);
    if (this.#incoming) this.#incoming.fail(error);
    else this.out.error(error);
  }

  unprocessed(cause: unknown, again: boolean): void {
    this.left = false;
    if (again && !this.request.state.body?.spent?.()) this.#startOver();
    else this.fail(cause);
  }

  waiting(inLine: boolean): void {
    if (!this.#over) this.watchdog.watch(inLine ? undefined : 'connect');
  }

  expire(phase: SilencePhase, ms: number): void {
    this.fail(new CallTimeoutError(phase, ms, this.request));
  }

  demand(): void {
    const body = this.#incoming;
    if (this.#over || !body) return;
    if (body.paused === (this.watchdog.phase === 'read')) this.watchdog.watch(body.paused ? undefined : 'read');
    if (body.full === this.#throttled) return;
    this.#throttled = body.full;
    if (!body.full) return this.#control?.resume?.();
    // An idle timer would keep the process alive for a body that nobody reads.
    if (body.paused) this.watchdog.stop();
    this.#control?.pause?.();
  }

  stop(failure?: Error): void {
    if (this.#over) return;
    this.#finish();
    this.#control?.abort(failure);
  }

  #startOver(): void {
    this.#stopBody();
    this.#prepare();
  }

  #prepare(): void {
    if (this.#over) return;
    const { body } = this.request.state;
    this.watchdog.watch('connect');
    if (!body?.measure) return this.#send(body);
    const signal = this.#bodySignal();
    body.measure(signal).then(
      (measured) => signal.aborted || this.#send(measured),
      (cause: unknown) => signal.aborted || this.fail(bodyFailure(this.request, cause)),
    );
  }

  #send(measured: Body | undefined): void {
    try {
      const body = (this.#outgoing = declareBody(this.request, measured));
      this.body = body && outgoingBody(this, body, () => this.#bodySignal());
      const { abilities } = this.transport;
      if (abilities) refuseOptions(abilities, this.request.state.own);
      if (abilities?.forbiddenHeaders) refuseHeaders(abilities, this.headers, this.body);
      const control = (this.#control = this.transport.send(this));
      // A transport that reports from inside `send` may have ended the exchange before there was a control.
      if (this.#over) control.abort();
    } catch (cause) {
      this.fail(cause);
    }
  }

  #reportUpload(loaded: number, last: boolean): void {
    if (!this.#outgoing || this.#incoming) return;
    this.#progress ??= new UploadProgress(this.request, (event) => this.out.next(event));
    this.#progress.update(this.#outgoing, loaded, last);
  }

  /** Made on demand, as a body that is in memory needs none. */
  #bodySignal(): AbortSignal {
    return this.#over ? AbortSignal.abort() : (this.#bodyStopper ??= new AbortController()).signal;
  }

  #stopBody(): void {
    this.#bodyStopper?.abort();
    this.#bodyStopper = undefined;
  }

  #finish(): void {
    this.#over = true;
    this.watchdog.stop();
    this.#stopBody();
  }

  /** The time since the last call. */
  #split(): number {
    const last = this.#lap;
    return (this.#lap = performance.now()) - last;
  }
}
