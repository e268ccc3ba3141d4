import { concatMap, defer, Observable, type Subscriber, type Subscription } from 'rxjs';
import { ResponseBody } from '../../body/response-body.js';
import type { CallEvent } from '../../messages/call-event.js';
import type { CallRequest } from '../../messages/call-request.js';
import type { Handler, Interceptor } from '../../call/interceptor.js';
import { letGo } from '../../call/let-go.js';
import { Relay } from '../../call/relay.js';
import { renewed } from '../../call/renewed.js';
import type { Dispatcher, Limiter, Ticket } from './dispatcher.js';
import { failure } from '../../errors/call-error.js';
import { platform, type InContext } from '../../runtime/platform.js';

/** Runs each exchange in one of the dispatcher's slots. */
export function dispatch(dispatcher: Dispatcher): Interceptor {
  return (request, next) => new Observable((out) => new Slot(out, dispatcher, request, next).enter());
}

class Slot extends Relay {
  #ticket: Ticket | undefined;
  #permit: Subscription | undefined;
  #inContext: InContext | undefined;
  #heldByBody = false;

  constructor(
    out: Subscriber<CallEvent>,
    private readonly dispatcher: Dispatcher,
    private readonly request: CallRequest,
    private readonly handler: Handler,
  ) {
    super(out);
  }

  enter(): void {
    const { dispatcher, request } = this;
    if (this.closed) return;
    const ticket = (this.#ticket = dispatcher.enter(request, this));
    const waits = ticket.status === 'queued';
    if (waits) this.#inContext = platform.captureContext();
    dispatcher.announce();
    if (waits) this.next({ type: 'queued', request });
    else this.#proceed(false);
  }

  /** The dispatcher calls this when the wait is over, from the context of some other call. */
  start(): void {
    this.#inContext?.(() => this.#proceed(true));
  }

  protected override teardown(): void {
    if (!this.#heldByBody) this.#release();
  }

  protected override onNext(event: CallEvent): void {
    if (event.type === 'response') {
      const { body } = event.state;
      const { stream, holdSlot } = this.request.options;
      // The caller paces a streamed body, and could hold the slot for ever.
      if (body instanceof ResponseBody && (!stream || holdSlot)) {
        this.#heldByBody = true;
        body.onArrived(() => this.#release());
      } else {
        this.#release();
      }
    }
    this.out.next(event);
  }

  protected override onError(error: unknown): void {
    // Freed first, for a retry that starts at once.
    if (!this.#heldByBody) this.#release();
    super.onError(error);
  }

  #proceed(waited: boolean): void {
    const { limiter } = this.dispatcher;
    if (this.closed) return;
    if (limiter) this.#askLimiter(limiter);
    else this.#send(waited);
  }

  #askLimiter(limiter: Limiter): void {
    const { request } = this;
    const inContext = platform.captureContext();
    let granted = false;
    const refuse = (cause: unknown): void => {
      if (!granted) inContext(() => this.error(failure(request, 'limit', "the dispatcher's limiter failed", cause)));
    };
    this.#permit = defer(() => limiter.acquire(request)).subscribe({
      next: () => {
        if (granted) return;
        granted = true;
        inContext(() => this.#send(true));
      },
      error: refuse,
      complete: () => refuse('it completed without a permit'),
    });
    if (this.#ticket?.status === 'over') letGo(this.#permit);
  }

  #send(waited: boolean): void {
    const { request, handler } = this;
    if (waited && request.state.renewals.length > 0) renewed(request).pipe(concatMap(handler)).subscribe(this);
    else handler(request).subscribe(this);
  }

  #release(): void {
    letGo(this.#permit);
    if (this.#ticket) this.dispatcher.leave(this.#ticket);
  }
}
