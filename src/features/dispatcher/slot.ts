import { defer, type Subscriber, type Subscription } from 'rxjs';
import type { Gate } from '../../call/feature.js';
import type { Handler } from '../../call/interceptor.js';
import { letGo } from '../../call/let-go.js';
import { Relay } from '../../call/relay.js';
import { failure } from '../../errors/call-error.js';
import type { CallEvent } from '../../messages/call-event.js';
import type { CallRequest } from '../../messages/call-request.js';
import { runtime, type InContext } from '../../runtime/runtime.js';
import type { Dispatcher, Limiter, Ticket } from './dispatcher.js';

/** A client's way into a dispatcher, which others may share. */
export interface Entrance {
  readonly dispatcher: Dispatcher;
  readonly gate?: Gate;
}

/** A slot of the dispatcher's and, if it has a limiter, that one's permit. */
export class Claim {
  permit: Subscription | undefined;
  permitted = false;
  sent = false;

  constructor(
    readonly dispatcher: Dispatcher,
    readonly ticket: Ticket,
  ) {}

  release(): void {
    letGo(this.permit);
    this.dispatcher.leave(this.ticket, this.sent);
  }
}

/** One exchange, which waits for a slot and then runs in it. */
export class Slot extends Relay {
  /** Whoever takes this away must release it. */
  claim: Claim | undefined;
  #inContext: InContext | undefined;

  constructor(
    out: Subscriber<CallEvent>,
    readonly request: CallRequest,
    private readonly send: Handler,
  ) {
    super(out);
  }

  /** Takes a free slot, or queues. */
  enter({ dispatcher, gate }: Entrance, followUp = this.request.state.followUp): void {
    if (this.closed) return;
    const ticket = dispatcher.enter(this, gate, followUp);
    const waits = ticket.status === 'queued';
    this.claim = new Claim(dispatcher, ticket);
    if (waits) this.#inContext = runtime.captureContext();
    dispatcher.announce();
    if (waits) this.next({ type: 'queued', request: this.request });
    else this.proceed();
  }

  /** The dispatcher calls this when the wait is over, from the context of some other call. */
  start(): void {
    this.#inContext?.(() => this.afterWait());
  }

  /** Goes on with the slot that it has. */
  proceed(): void {
    const { claim } = this;
    if (this.closed || !claim) return;
    const { limiter } = claim.dispatcher;
    if (limiter && !claim.permitted) return this.#askLimiter(limiter, claim);
    claim.sent = true;
    this.send(this.request).subscribe(this);
  }

  /** Runs in the call's own context, after a wait for the dispatcher or its limiter. */
  protected afterWait(): void {
    this.proceed();
  }

  protected override onNext(event: CallEvent): void {
    if (event.type === 'response') {
      const { claim } = this;
      const { stream, holdSlot } = this.request.options;
      this.claim = undefined;
      // The caller paces a streamed body, and could hold the slot for ever.
      if (stream && !holdSlot) claim?.release();
      else event.onArrived(() => claim?.release());
    }
    this.out.next(event);
  }

  protected override onError(error: unknown): void {
    // Freed first, for a retry that starts at once.
    this.claim?.release();
    super.onError(error);
  }

  protected override teardown(): void {
    this.claim?.release();
  }

  #askLimiter(limiter: Limiter, claim: Claim): void {
    const { request } = this;
    const inContext = runtime.captureContext();
    const refuse = (cause: unknown): void => {
      if (claim.permitted) return;
      inContext(() => this.error(failure(request, 'limit', "the dispatcher's limiter failed", cause)));
    };
    claim.permit = defer(() => limiter.acquire(request)).subscribe({
      next: () => {
        if (claim.permitted) return;
        claim.permitted = true;
        inContext(() => (claim.permit ? this.afterWait() : this.proceed()));
      },
      error: refuse,
      complete: () => refuse('it completed without a permit'),
    });
    if (claim.ticket.status === 'over') letGo(claim.permit);
  }
}
