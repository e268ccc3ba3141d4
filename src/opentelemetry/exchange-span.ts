import { SpanKind, trace, type Attributes, type Context, type Span } from '@opentelemetry/api';
import type { ResponseHead } from '../exchange/transport.js';
import type { CallRequest } from '../messages/call-request.js';
import { endSpan, requestAttributes, requestDetails, responseAttributes, spanName } from './conventions.js';
import type { Failure } from './conventions.js';
import { recordDuration } from './duration.js';

/** One request on the wire, from before its connection to the end of its response's body. */
export class ExchangeSpan {
  readonly context: Context;
  readonly #span: Span;
  readonly #attributes: Attributes;
  readonly #began = performance.now();
  #stopped: number | undefined;
  #status = 0;
  #held = false;
  #over = false;

  constructor(request: CallRequest, parent: Context, resends: number) {
    this.#attributes = requestAttributes(request);
    const attributes = {
      ...this.#attributes,
      ...requestDetails(request),
      ...(resends > 0 && { 'http.request.resend_count': resends }),
    };
    this.#span = trace.getTracer('rxcall').startSpan(spanName(request), { kind: SpanKind.CLIENT, attributes }, parent);
    this.context = trace.setSpan(parent, this.#span);
  }

  head(head: ResponseHead): void {
    if (this.#over) return;
    const attributes = responseAttributes(head);
    this.#status = head.status;
    this.#span.setAttributes(attributes);
    Object.assign(this.#attributes, attributes);
  }

  /** Keeps it open until `release`: a body that has left the wire may yet prove too long, or corrupt. */
  hold(): void {
    this.#held = true;
  }

  release(failure?: Failure): void {
    this.#held = false;
    if (failure || this.#stopped !== undefined) this.#end(failure);
  }

  /** Notes when it left the wire, before a subscriber's work can add to that. */
  stopClock(): void {
    this.#stopped ??= performance.now();
  }

  finish(failure?: Failure): void {
    this.stopClock();
    if (failure || !this.#held) this.#end(failure);
  }

  #end(given: Failure | undefined): void {
    if (this.#over) return;
    this.#over = true;
    const stopped = this.#stopped ?? performance.now();
    const failure = given ?? (this.#status >= 400 ? { type: String(this.#status) } : undefined);
    endSpan(this.#span, failure, stopped);
    const attributes = { ...this.#attributes, ...(failure && { 'error.type': failure.type }) };
    recordDuration(stopped - this.#began, attributes, this.context);
  }
}
