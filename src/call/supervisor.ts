import type { Subscriber, Subscription } from 'rxjs';
import type { ResponseBody } from '../body/response-body.js';
import { CallError } from '../errors/call-error.js';
import { CallTimeoutError } from '../errors/call-timeout-error.js';
import { runtime } from '../runtime/runtime.js';
import { after } from '../runtime/timer.js';
import type { CallEvent } from '../messages/call-event.js';
import type { CallRequest } from '../messages/call-request.js';
import { warnOnce } from '../runtime/warn-once.js';
import { ABANDON_AFTER, noteUpload, whenAbandoned } from './abandonment.js';
import type { Handler } from './interceptor.js';
import { ABORTED, cancelCalls, unwatchSignal, watchSignal, type LiveCall, type Register } from './live-calls.js';
import { Relay } from './relay.js';

/** The outermost stage: ends one subscription when it is cancelled, or its total timeout runs out. */
export class Supervisor extends Relay implements LiveCall {
  tag: unknown;
  readonly #inContext = runtime.captureContext();
  #timer: Subscription | undefined;
  #streamed: ResponseBody | undefined;
  #answered = false;
  #begun = false;
  #cancelled = false;
  #uploads = false;

  /** It stays in `register` for as long as it can be cancelled. */
  constructor(
    out: Subscriber<CallEvent>,
    readonly request: CallRequest,
    private readonly register?: Register,
  ) {
    super(out);
  }

  run(handler: Handler): void {
    const { request } = this;
    const { signal, timeout } = request.options;
    if (this.closed) return;
    if (signal?.aborted) return cancelCalls([this], ABORTED, signal.reason);
    this.register?.add(this);
    if (signal) watchSignal(signal, this);
    const { total } = timeout;
    if (total) this.#timer = after(total, () => this.stop(new CallTimeoutError('total', total, request)));
    this.#noteBody(request);
    handler(request).subscribe(this);
  }

  stop(error: CallError): void {
    this.#cancelled = true;
    // After the Response only its body can still fail, even if it is the subscriber's own handler that cancels.
    this.#inContext(() => (this.#answered ? this.#streamed?.close(() => error) : this.error(error)));
  }

  protected override teardown(): void {
    this.#timer?.unsubscribe();
    if (this.#uploads) noteUpload(this, false);
    if (!this.#streamed) this.#leave();
  }

  protected override onNext(event: CallEvent): void {
    if (event.type === 'response') {
      this.#answered = true;
      this.#timer?.unsubscribe();
      if (event.streamed) this.#outlive(event.streamed);
    }
    if (event.type === 'start' || event.type === 'queued') this.#announce(event);
    else this.out.next(event);
  }

  #announce(event: CallEvent): void {
    const isFirst = !this.#begun;
    this.#begun = true;
    // An interceptor may have given it another tag or body.
    this.tag = event.request.tag;
    this.#noteBody(event.request);
    this.out.next(event);
    if (!isFirst || !this.closed || this.#cancelled) return;
    const problem = `was unsubscribed at its first event, "${event.type}", as by firstValueFrom, so nothing was sent`;
    warnOnce('RXCALL_FIRST_EVENT', `${this.request.toString()} ${problem}; use execute(), or pipe through response()`);
  }

  #noteBody({ state: { body, options } }: CallRequest): void {
    if (!body || body.pieces) return;
    noteUpload(this, (this.#uploads = true));
    body.listen?.(this, options.maxBodyBufferBytes);
  }

  /** A streamed body belongs to the caller, and can be cancelled after the subscription has ended. */
  #outlive(body: ResponseBody): void {
    const { request } = this;
    const problem = `the streamed body was closed, as nobody began to read it in ${ABANDON_AFTER} ms`;
    this.#streamed = body;
    whenAbandoned(body, () => this.stop(new CallError('cancelled', problem, { request })));
    body.onDone(() => this.#leave());
  }

  #leave(): void {
    this.register?.delete(this);
    const { signal } = this.request.options;
    if (signal) unwatchSignal(signal, this);
  }
}
