import { Observable, type Subscriber } from 'rxjs';
import { chain, type Handler, type Interceptor } from '../../call/interceptor.js';
import { Relay } from '../../call/relay.js';
import type { CallEvent } from '../../messages/call-event.js';
import type { CallRequest } from '../../messages/call-request.js';
import { Slot, type Claim, type Entrance } from './slot.js';

/**
 * Passes a request through the `preparing` stages, and runs each exchange that they ask for in one of the dispatcher's
 * slots. A token or a cookie may go stale in the queue. So if `perishes(request)`, a request that has waited goes round
 * those stages again, holding its slot: their events are subscribed to anew.
 */
export function dispatch(
  entrance: Entrance,
  perishes: (request: CallRequest) => boolean,
  preparing: readonly Interceptor[],
): Interceptor {
  let direct: Handler | undefined;
  return (request, next) => {
    if (perishes(request)) return new Observable((out) => new Turn(out, entrance, request, preparing, next).goRound());
    // A pipeline's `next` never changes.
    direct ??= chain(preparing, (ready) => new Observable((out) => new Slot(out, ready, next).enter(entrance)));
    return direct(request);
  };
}

/** One request's way to the wire, in one round of the preparing stages or several. */
class Turn {
  /** How many exchanges the round has asked for and not yet ended. */
  asked = 0;
  readonly #events: Observable<CallEvent>;
  #round: Round | undefined;
  /** The slot that came free for the last round, until this one uses it. */
  #held: Claim | undefined;
  #waited = false;

  constructor(
    private readonly out: Subscriber<CallEvent>,
    private readonly entrance: Entrance,
    request: CallRequest,
    preparing: readonly Interceptor[],
    send: Handler,
  ) {
    this.#events = chain(preparing, (ready) => new Observable((inner) => this.#take(inner, ready, send)))(request);
  }

  goRound(): void {
    this.#events.subscribe((this.#round = new Round(this.out, this)));
  }

  /** Gives whether there was a slot to give up. */
  giveUp(): boolean {
    const held = this.#held;
    this.#held = undefined;
    held?.release();
    return held !== undefined;
  }

  /** An exchange that outlives its call, or runs beside another, goes out as it is. So does one that others share. */
  afterWait(slot: Slot): void {
    const { claim } = slot;
    const round = this.#round;
    if (!slot.closed && round?.closed === false && this.asked === 1) {
      this.#waited = true;
      slot.claim = undefined;
      round.unsubscribe();
      // eslint-disable-next-line @typescript-eslint/no-unnecessary-condition -- the round's end closes it
      if (slot.closed) this.#held = claim;
      else slot.claim = claim;
      this.goRound();
    }
    slot.proceed();
  }

  #take(out: Subscriber<CallEvent>, request: CallRequest, send: Handler): void {
    const slot = new TurnSlot(out, request, send, this);
    if (slot.closed) return;
    this.asked++;
    // An authenticator may have changed the host.
    if (this.#held?.ticket.host.name !== request.target.host) this.giveUp();
    [slot.claim, this.#held] = [this.#held, undefined];
    if (slot.claim) slot.proceed();
    else slot.enter(this.entrance, this.#waited || request.state.followUp);
  }
}

/** A stage that has to wait for something that may need the held slot says so by `queued`. */
class Round extends Relay {
  constructor(
    out: Subscriber<CallEvent>,
    private readonly turn: Turn,
  ) {
    super(out);
  }

  protected override onNext(event: CallEvent): void {
    // A Response that finds the slot still held came from the cache.
    if (event.type === 'response') this.turn.giveUp();
    if (event.type !== 'queued' || !this.turn.giveUp()) this.out.next(event);
  }

  protected override teardown(): void {
    this.turn.giveUp();
  }
}

class TurnSlot extends Slot {
  constructor(
    out: Subscriber<CallEvent>,
    request: CallRequest,
    send: Handler,
    private readonly turn: Turn,
  ) {
    super(out, request, send);
  }

  protected override afterWait(): void {
    this.turn.afterWait(this);
  }

  protected override teardown(): void {
    this.turn.asked--;
    super.teardown();
  }
}
