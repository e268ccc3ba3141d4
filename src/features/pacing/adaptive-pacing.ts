import { concat, defer, Observable, type Subscriber } from 'rxjs';
import type { Gate, StatefulFeature } from '../../call/feature.js';
import type { Interceptor } from '../../call/interceptor.js';
import { Origins } from '../../call/origins.js';
import { Relay } from '../../call/relay.js';
import { anAmount, checkOptions } from '../../errors/check-options.js';
import type { CallEvent } from '../../messages/call-event.js';
import { Pacer, type Trip } from './pacer.js';

/** How far a server may slow a client down. */
export interface AdaptivePacingOptions {
  /** The longest that a Retry-After or a RateLimit header holds the queue, in ms. Default: 60 s. */
  maxWait?: number;
}

/** How fast requests go to an origin. */
export interface PacingState {
  readonly origin: string;
  /** Requests a second. `Infinity` while the origin refuses none. */
  readonly rate: number;
  /** For how many ms from now none is sent, as the server has asked. */
  readonly hold: number;
}

/**
 * Finds the pace that a server allows, and keeps to it. On a 429, a Retry-After, a spent RateLimit quota or a run of
 * 503s it holds that origin's calls in the dispatcher's queue. Use it with `retry`, which sends the refused again.
 *
 * @example new Client({ retry: 5, features: [adaptivePacing()] })
 */
export function adaptivePacing(options: AdaptivePacingOptions = {}): StatefulFeature<PacingState> {
  checkOptions('adaptivePacing', options, { maxWait: anAmount });
  const { maxWait = 60_000 } = options;
  const pacers = new Origins<PacingState, Pacer>((origin) => new Pacer(origin, maxWait));
  const gate: Gate = {
    wait: ({ target }) => pacers.find(target.origin)?.wait() ?? 0,
    pass: ({ target }) => pacers.of(target.origin).pass(),
  };
  const listen: Interceptor = (request, next) =>
    new Observable((out) => {
      const pacer = pacers.of(request.target.origin);
      const turn$ = pacer.turn();
      const send = (): Observable<CallEvent> => next(request);
      (turn$ ? concat(turn$, defer(send)) : send()).subscribe(new Listener(out, pacer, () => pacers.announce(pacer)));
    });
  return {
    name: 'adaptivePacing',
    state$: pacers.state$,
    stages(host) {
      host.gate = gate;
      // In the slot, so that the gate knows of a refusal before the slot goes to another.
      return { slot: listen };
    },
  };
}

/** Tells the pacer how one exchange ended. */
class Listener extends Relay {
  readonly #rateBefore: number;
  #trip: Trip | undefined;

  constructor(
    out: Subscriber<CallEvent>,
    private readonly pacer: Pacer,
    private readonly announce: () => void,
  ) {
    super(out);
    this.#rateBefore = pacer.state.rate;
    this.#trip = pacer.depart();
  }

  protected override onNext(event: CallEvent): void {
    const { pacer } = this;
    const trip = this.#trip;
    if (event.type !== 'response' || !trip) return this.out.next(event);
    this.#trip = undefined;
    const before = pacer.state;
    const paced = pacer.answered(trip, event);
    const { rate, hold } = pacer.state;
    const hasLapsed = trip.rate !== this.#rateBefore;
    if (rate !== before.rate || hold > before.hold || hasLapsed) this.announce();
    // A subscriber to the state may have cancelled the call.
    if (this.closed) event.close();
    else this.out.next(paced ? event.copy({ paced }) : event);
  }

  protected override onError(error: unknown): void {
    this.teardown();
    super.onError(error);
  }

  protected override teardown(): void {
    if (this.#trip) this.pacer.unanswered();
    this.#trip = undefined;
  }
}
