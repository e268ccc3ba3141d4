import type { Subscriber, Subscription } from 'rxjs';
import { ResponseBody } from '../body/response-body.js';
import { CallError } from '../errors/call-error.js';
import { CallTimeoutError } from '../errors/call-timeout-error.js';
import { platform } from '../runtime/platform.js';
import { after } from '../runtime/timer.js';
import type { CallEvent } from '../messages/call-event.js';
import type { CallRequest } from '../messages/call-request.js';
import type { Handler } from './interceptor.js';
import { ABORTED, cancelCalls, unwatchSignal, watchSignal, type LiveCall } from './live-calls.js';
import { Relay } from './relay.js';

const ABANDON_AFTER = 60_000;

/** The outermost stage: ends one subscription when it is cancelled, or its total timeout runs out. */
export class Supervisor extends Relay implements LiveCall {
  readonly #inContext = platform.captureContext();
  #timer: Subscription | undefined;
  #streamed: ResponseBody | undefined;
  #answered = false;

  /** It stays in each of `registers` for as long as it can be cancelled. */
  constructor(
    out: Subscriber<CallEvent>,
    readonly request: CallRequest,
    private readonly registers: readonly Set<LiveCall>[],
  ) {
    super(out);
  }

  run(handler: Handler): void {
    const { request } = this;
    const { signal, timeout } = request.options;
    if (this.closed) return;
    if (signal?.aborted) return cancelCalls([this], ABORTED, signal.reason);
    for (const register of this.registers) register.add(this);
    if (signal) watchSignal(signal, this);
    const { total } = timeout;
    if (total) this.#timer = after(total, () => this.stop(new CallTimeoutError('total', total, request)));
    handler(request).subscribe(this);
  }

  stop(error: CallError): void {
    // After the Response only its body can still fail, even if it is the subscriber's own handler that cancels.
    this.#inContext(() => (this.#answered ? this.#streamed?.close(() => error) : this.error(error)));
  }

  protected override teardown(): void {
    this.#timer?.unsubscribe();
    if (!this.#streamed) this.#leave();
  }

  protected override onNext(event: CallEvent): void {
    if (event.type === 'response') {
      this.#answered = true;
      this.#timer?.unsubscribe();
      const { body } = event.state;
      if (body instanceof ResponseBody) this.#outlive(body);
    }
    this.out.next(event);
  }

  /** A streamed body belongs to the caller, and can be cancelled after the subscription has ended. */
  #outlive(body: ResponseBody): void {
    const { request } = this;
    const problem = `the streamed body was closed, as nobody began to read it in ${ABANDON_AFTER} ms`;
    // Not on a scheduler, as housekeeping must not keep a process alive.
    const timer = setTimeout(
      () => body.begun || this.stop(new CallError('cancelled', problem, { request })),
      ABANDON_AFTER,
    );
    (timer as { unref?(): void }).unref?.();
    this.#streamed = body;
    body.onDone(() => {
      clearTimeout(timer);
      this.#leave();
    });
  }

  #leave(): void {
    for (const register of this.registers) register.delete(this);
    const { signal } = this.request.options;
    if (signal) unwatchSignal(signal, this);
  }
}
