import { context, SpanKind, trace, type Context, type Span } from '@opentelemetry/api';
import type { CallRequest } from '../messages/call-request.js';
import type { CallResponse } from '../messages/call-response.js';
import { endSpan, failureOf, requestAttributes, requestDetails, spanName, type Failure } from './conventions.js';

/** What a call can wait for: the dispatcher or its limiter, a retry's back-off, or credentials. */
type Reason = 'queue' | 'retry' | 'auth';

/** One subscription to a Call, from its start to the end of its body. Each of its waits is an event. */
export class CallSpan {
  /** The subscriber's. */
  readonly parent: Context = context.active();
  /** In which this span is the active one. */
  readonly context: Context;
  failure: Failure | undefined;
  /** The exchanges since the last success. A transfer in pieces is one Call, but its next piece is no resend. */
  sends = 0;
  readonly #span: Span;
  #wait: { readonly reason: Reason; readonly since: number; lasted: boolean } | undefined;
  #answered = false;
  #over = false;

  constructor(request: CallRequest) {
    const attributes = { ...requestAttributes(request), ...requestDetails(request) };
    this.#span = trace
      .getTracer('rxcall')
      .startSpan(`rxcall ${spanName(request)}`, { kind: SpanKind.INTERNAL, attributes }, this.parent);
    this.context = trace.setSpan(this.parent, this.#span);
  }

  /** Runs `work`. If the call has not moved on by the time that it returns, it waits for this reason. */
  mayWait(reason: Reason, work: () => void): void {
    this.moveOn();
    const wait = { reason, since: performance.now(), lasted: false };
    this.#wait = wait;
    work();
    wait.lasted = true;
  }

  moveOn(): void {
    const wait = this.#wait;
    this.#wait = undefined;
    if (!wait?.lasted || this.#over) return;
    const duration = (performance.now() - wait.since) / 1000;
    this.#span.addEvent(`rxcall.wait.${wait.reason}`, { 'rxcall.wait.duration': duration }, wait.since);
  }

  answer({ status, source, streamed }: CallResponse): void {
    if (this.#answered || this.#over) return;
    this.#answered = true;
    this.#span.setAttributes({ 'http.response.status_code': status, 'rxcall.response.source': source });
    if (streamed) streamed.onArrived(() => this.#end(failureOf(streamed.error)));
    else this.#end();
  }

  fail(error: unknown): void {
    const failure = failureOf(error ?? 'no reason was given');
    if (failure) this.#end(failure);
    else this.leave();
  }

  /** The subscription is over. A streamed body outlives it. */
  leave(): void {
    if (this.#answered || this.#over) return;
    this.#span.setAttribute('rxcall.cancelled', true);
    this.#end();
  }

  #end(failure?: Failure): void {
    if (this.#over) return;
    this.moveOn();
    this.#over = true;
    this.failure = failure;
    endSpan(this.#span, failure);
  }
}
