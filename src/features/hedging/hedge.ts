import { Observable, Subscription, type Subscriber } from 'rxjs';
import { SAFE_METHODS } from '../../http/methods.js';
import type { CallEvent } from '../../messages/call-event.js';
import type { CallRequest } from '../../messages/call-request.js';
import { pageAddress } from '../../runtime/page-address.js';
import { after, uptime } from '../../runtime/timer.js';

/** The key in the context of a request that `hedgeCall` sends. Its value tells the two copies apart. */
export const HEDGED = Symbol('hedged by hedgeCall');

/** When to send a second copy, and how. */
export interface HedgePlan {
  /** Asked as an exchange starts: how long it may go unanswered, or `undefined` for no limit. */
  delay(request: CallRequest): number | undefined;
  /** The second copy, if there is to be one. */
  again(): Observable<CallEvent> | undefined;
  /** A good answer came this long after the first copy's exchange began. */
  answered?(ms: number, byHedge: boolean): void;
}

/** Idempotent is not enough: a PUT that lost may land after the next write, and a second DELETE answers 404. */
export function isSafeToHedge({ method, state: { body } }: CallRequest): boolean {
  return SAFE_METHODS.includes(method) && (!body || body.pieces !== undefined);
}

/** The second copy, which goes to the front of a queue, as the first has waited its turn. */
export function copyOf(request: CallRequest): CallRequest {
  // Chromium's cache holds a request back until an earlier one for the same URL has its answer.
  const passesCache = pageAddress() !== undefined && request.options.cacheMode !== 'only-if-cached';
  return (passesCache ? request.with({ cacheMode: 'no-store' }) : request).copy({ followUp: true });
}

/**
 * Races `first` against a copy that is sent if it is slow. The first good answer wins, and the other is cancelled.
 * One that fails drops out if the other has been sent. The subscriber sees the first's events, then the winner's answer.
 */
export function hedge(first: Observable<CallEvent>, plan: HedgePlan): Observable<CallEvent> {
  return new Observable((out) => new Race(out, plan).enter(first, false));
}

interface Runner {
  readonly isHedge: boolean;
  readonly subscription: Subscription;
  started: boolean;
}

class Race {
  readonly #runners = new Set<Runner>();
  /** Those of the hedge, kept back until it wins. */
  readonly #redirects: CallEvent[] = [];
  #shownRedirects = 0;
  #winner: Runner | undefined;
  #timer: Subscription | undefined;
  #hedged = false;
  #began: number | undefined;

  constructor(
    private readonly out: Subscriber<CallEvent>,
    private readonly plan: HedgePlan,
  ) {}

  enter(events: Observable<CallEvent>, isHedge: boolean): void {
    const runner: Runner = { isHedge, subscription: new Subscription(), started: false };
    this.#runners.add(runner);
    this.out.add(runner.subscription);
    // Linked before it runs, so that an unsubscribe during a synchronous event reaches the transport.
    new Observable<CallEvent>((inner) => {
      runner.subscription.add(inner);
      events.subscribe(inner);
    }).subscribe({
      next: (event) => this.#onEvent(runner, event),
      error: (error: unknown) => this.#dropsOut(runner) || this.out.error(error),
      complete: () => this.#dropsOut(runner) || this.out.complete(),
    });
  }

  #onEvent(runner: Runner, event: CallEvent): void {
    if (event.type === 'headers' || event.type === 'response') return this.#onAnswer(runner, event, event.status);
    if (event.type === 'start') runner.started = true;
    if (runner.isHedge && runner !== this.#winner) {
      if (event.type === 'redirect') this.#redirects.push(event);
      return;
    }
    if (event.type === 'redirect') this.#shownRedirects++;
    if (event.type === 'start') this.#arm(event.request);
    else if (event.type === 'queued' || event.type === 'retry') this.#timer?.unsubscribe();
    this.out.next(event);
  }

  #onAnswer(runner: Runner, event: CallEvent, status: number): void {
    const isGood = status < 500 && status !== 429;
    const discard = (): void => (event.type === 'response' ? event.close() : undefined);
    this.#timer?.unsubscribe();
    if (runner !== this.#winner) {
      if (!isGood && this.#dropsOut(runner)) return discard();
      // After a bad answer to a lone first copy, its own retry may follow, and be slow.
      if (isGood || this.#hedged) this.#crown(runner);
      if (isGood && this.#began !== undefined) this.plan.answered?.(uptime() - this.#began, runner.isHedge);
    }
    if (this.out.closed) discard();
    else this.out.next(event);
  }

  #arm(request: CallRequest): void {
    if (this.#hedged || this.#winner) return;
    this.#began = uptime();
    this.#timer?.unsubscribe();
    const delay = this.plan.delay(request);
    if (delay === undefined) return;
    this.#timer = after(delay, () => {
      const again = this.plan.again();
      if (!again || this.out.closed) return;
      this.#hedged = true;
      this.enter(again, true);
    });
    this.out.add(this.#timer);
  }

  #crown(winner: Runner): void {
    this.#winner = winner;
    for (const runner of this.#runners) if (runner !== winner) this.#remove(runner);
    if (winner.isHedge) for (const event of this.#redirects.slice(this.#shownRedirects)) this.out.next(event);
  }

  /** Gives whether another carries on. A hedge that is still in the queue does not: it would be a retry. */
  #dropsOut(runner: Runner): boolean {
    const hasRival = [...this.#runners].some((other) => other !== runner && other.started);
    if (hasRival) this.#remove(runner);
    return hasRival;
  }

  #remove(runner: Runner): void {
    this.#runners.delete(runner);
    runner.subscription.unsubscribe();
  }
}
