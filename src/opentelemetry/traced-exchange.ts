import { context, createContextKey, propagation, type Context } from '@opentelemetry/api';
import type { Exchange, ExchangeControl, OutgoingBody, ResponseHead, Transport } from '../exchange/transport.js';
import type { CallHeaders } from '../http/call-headers.js';
import type { CallRequest } from '../messages/call-request.js';
import type { Timings } from '../messages/connection-info.js';
import { failureOf } from './conventions.js';
import { ExchangeSpan } from './exchange-span.js';
import { contextOf, scopeOf, type Scope } from './scope.js';

/** What `suppressTracing` of @opentelemetry/core sets. The API has no name for it, but keys are equal by their text. */
const SUPPRESS_TRACING = /* @__PURE__ */ createContextKey('OpenTelemetry SDK Context Key SUPPRESS_TRACING');

/**
 * Stands between an exchange and its transport, and gives each send a span. The transport runs with tracing
 * suppressed, so that an instrumentation of undici, fetch or XHR adds no second one. What it reports runs without that.
 */
export class TracedExchange implements Exchange {
  request: CallRequest;
  headers: CallHeaders;
  body: OutgoingBody | undefined;
  readonly #inner: Exchange;
  readonly #scope: Scope | undefined;
  #context: Context;
  #span: ExchangeSpan | undefined;

  constructor(inner: Exchange) {
    this.#inner = inner;
    this.request = inner.request;
    this.headers = inner.headers;
    this.#scope = scopeOf(inner.request);
    this.#context = this.#scope ? contextOf(this.#scope) : context.active();
  }

  get newConnection(): boolean {
    return this.#inner.newConnection;
  }

  sendBy(transport: Transport, propagates: boolean): ExchangeControl {
    const { request, headers, body } = this.#inner;
    const scope = this.#scope;
    const span = (this.#span = new ExchangeSpan(request, this.#context, scope ? scope.call.sends++ : 0));
    const fields: Record<string, string> = {};
    if (propagates) propagation.inject(span.context, fields);
    this.body = body && readIn(this.#context, body);
    let control: ExchangeControl;
    try {
      this.request = request.copy({ given: request.state.given.merge(fields) });
      this.headers = headers.merge(fields);
      control = context.with(span.context.setValue(SUPPRESS_TRACING, true), () => transport.send(this));
    } catch (error) {
      span.finish(failureOf(error, 'network'));
      throw error;
    }
    return {
      abort(failure) {
        span.finish(failureOf(failure) ?? scope?.failure ?? scope?.call.failure);
        control.abort(failure);
      },
      pause: () => control.pause?.(),
      resume: () => control.resume?.(),
    };
  }

  connected(timings?: Pick<Timings, 'dns' | 'connect' | 'tls'>): void {
    this.#inner.connected(timings);
  }

  waiting(inLine: boolean): void {
    this.#inner.waiting(inLine);
  }

  sent(loaded: number): void {
    context.with(this.#context, () => this.#inner.sent(loaded));
  }

  sentAll(): void {
    context.with(this.#context, () => this.#inner.sentAll());
  }

  head(head: ResponseHead): void {
    const scope = this.#scope;
    const { auth, stream } = this.request.options;
    const report = (): void => context.with(this.#context, () => this.#inner.head(head));
    this.#span?.head(head);
    if (!scope) return report();
    scope.answered = this.#span;
    if (auth && head.status === 401) scope.call.mayWait('auth', report);
    else report();
    // A streamed body goes straight to the subscriber.
    if (stream) this.#context = scope.call.parent;
  }

  data(chunk: Uint8Array, loaded?: number): void {
    context.with(this.#context, () => this.#inner.data(chunk, loaded));
  }

  end(trailers?: CallHeaders): void {
    this.#span?.stopClock();
    context.with(this.#context, () => this.#inner.end(trailers));
    this.#span?.finish();
  }

  fail(error: unknown, stale?: boolean): void {
    this.#span?.finish(failureOf(error, 'network'));
    context.with(this.#context, () => this.#inner.fail(error, stale));
  }

  unprocessed(error: unknown, again: boolean): void {
    this.#span?.finish(failureOf(error, 'network'));
    context.with(this.#context, () => this.#inner.unprocessed(error, again));
  }
}

/** A body's source is the user's code, which may make calls and spans of its own. */
function readIn(active: Context, body: OutgoingBody): OutgoingBody {
  return {
    ...body,
    read: (transient?: boolean) => ({
      [Symbol.asyncIterator]() {
        const chunks = body.read(transient === true)[Symbol.asyncIterator]();
        return { next: () => context.with(active, () => chunks.next()), return: chunks.return?.bind(chunks) };
      },
    }),
  };
}
