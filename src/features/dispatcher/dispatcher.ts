import {
  asapScheduler,
  BehaviorSubject,
  distinctUntilChanged,
  map,
  merge,
  of,
  Subject,
  type Observable,
  type SchedulerLike,
  type Subscription,
} from 'rxjs';
import type { Gate } from '../../call/feature.js';
import type { CallRequest } from '../../messages/call-request.js';
import { aScheduler } from '../../messages/request-rules.js';
import { CallError } from '../../errors/call-error.js';
import {
  aCount,
  aDuration,
  aPositiveCount,
  checkOptions,
  either,
  having,
  off,
  shaped,
  withoutUndefined,
  type Rule,
  type Rules,
} from '../../errors/check-options.js';
import { afterShared, uptime } from '../../runtime/timer.js';
import { Heap, type HeapItem } from './heap.js';
import { RateWindow, type Rate } from './rate-window.js';

/** The limits that `configure` can change. */
export interface DispatcherLimits {
  /** Exchanges at once. Default: 64. */
  maxConcurrent?: number;
  /** Exchanges at once to one host and port. Default: 16. */
  maxPerHost?: number;
  /** A call that finds this many waiting fails with a `limit` error. Default: 1,000,000. */
  maxQueued?: number;
  /** At most `calls` exchanges start in any `perMs` milliseconds. Default: off. */
  rate?: Rate | false;
}

/** What a Dispatcher is made from. */
export interface DispatcherOptions extends DispatcherLimits {
  /** Queued calls start, and rate limits wait, on this. Default: `asapScheduler`. */
  scheduler?: SchedulerLike;
  /** A further limit, such as one that several machines share. Default: none. */
  limiter?: Limiter;
}

/** A limit kept outside the dispatcher. It is asked once an exchange has its local slot. */
export interface Limiter {
  /** Emits when the exchange may start. It is unsubscribed when the exchange is over, or no longer wants to start. */
  acquire(request: CallRequest): Observable<unknown>;
}

/** How many exchanges hold a slot, and how many wait for one. */
export interface DispatcherState {
  readonly running: number;
  readonly queued: number;
}

/** @internal One exchange's claim to a slot. */
export interface Ticket extends HeapItem {
  readonly host: Host;
  readonly priority: number;
  readonly order: number;
  readonly holder: { readonly request: CallRequest; start(): void };
  readonly gate: Gate | undefined;
  status: 'queued' | 'running' | 'over';
  /** When it was counted toward the rate, if it was. */
  counted: number | undefined;
}

/** @internal */
export interface Host extends HeapItem {
  readonly name: string;
  readonly waiting: Heap<Ticket>;
  running: number;
  /** Runs while a gate holds the first that waits. */
  hold?: Subscription;
}

const aSpan: Rule = [aDuration[0], (value) => Number.isFinite(value) && aDuration[1](value)];
const rateShape = shaped('rate', { calls: aPositiveCount, perMs: aSpan });
const LIMIT_RULES: Rules = {
  maxConcurrent: aPositiveCount,
  maxPerHost: aPositiveCount,
  maxQueued: aCount,
  rate: either(
    ['{ calls, perMs }', (rate) => rateShape[1](rate) && Object.keys(withoutUndefined(rate as Rate)).length === 2],
    off,
  ),
};

function outranks(first: Ticket | undefined, second: Ticket | undefined): boolean {
  if (!first || !second) return !second;
  return first.priority === second.priority ? first.order < second.order : first.priority > second.priority;
}

function heldFor({ gate, holder }: Ticket): number {
  return gate ? gate.wait(holder.request) : 0;
}

/**
 * Bounds how many exchanges run, and how fast they start. Higher `priority` goes first, then first come first
 * served, and a full host never blocks another. Clients may share one.
 */
export class Dispatcher {
  /** The current state first, then each change. */
  readonly state$: Observable<DispatcherState>;
  /** @internal */
  readonly limiter: Limiter | undefined;
  /** @internal */
  readonly paused$ = new BehaviorSubject(false);
  readonly #scheduler: SchedulerLike;
  readonly #changes = new Subject<void>();
  /** Only those with an exchange that runs or waits. */
  readonly #hosts = new Map<string, Host>();
  /** Hosts that have both room and a waiting exchange, ranked by that exchange. */
  readonly #ready = new Heap<Host>((first, second) => outranks(first.waiting.top, second.waiting.top));
  readonly #window = new RateWindow();
  #limits: Required<DispatcherLimits>;
  #running = 0;
  #queued = 0;
  /** How many of the queued have a slot that was freed for them, and only wait for the scheduler. */
  #due = 0;
  #issued = 0;
  #wakeUp: Subscription | undefined;

  /** Throws an `invalid-request` error on a bad or unknown option. */
  constructor(options: DispatcherOptions = {}) {
    const limiterRule = having('acquire', 'an object with an acquire method');
    checkOptions('Dispatcher', options, { ...LIMIT_RULES, scheduler: aScheduler, limiter: limiterRule });
    const { scheduler = asapScheduler, limiter, ...limits } = options;
    this.#scheduler = scheduler;
    this.limiter = limiter;
    this.#limits = {
      maxConcurrent: 64,
      maxPerHost: 16,
      maxQueued: 1_000_000,
      rate: false,
      ...withoutUndefined(limits),
    };
    this.state$ = merge(this.#changes, of(undefined)).pipe(
      map(() => ({ running: this.#running, queued: this.#queued })),
      distinctUntilChanged((last, state) => last.running === state.running && last.queued === state.queued),
    );
  }

  /** Starts no more exchanges. Those that run go on. */
  pause(): void {
    this.paused$.next(true);
    this.#plan();
  }

  /** Undoes `pause`. */
  resume(): void {
    this.paused$.next(false);
    this.#plan();
  }

  /** Changes some limits. A lower one stops nothing that runs. */
  configure(limits: DispatcherLimits): void {
    checkOptions('Dispatcher', limits, LIMIT_RULES);
    this.#limits = { ...this.#limits, ...withoutUndefined(limits) };
    for (const host of this.#hosts.values()) this.#rank(host);
    this.#sleep();
    this.#plan();
  }

  /** @internal Takes a free slot, or queues: then `holder` is started later. Call `announce` next, and `leave` in the end. */
  enter(holder: Ticket['holder'], gate: Gate | undefined, followUp: boolean): Ticket {
    const { request } = holder;
    const name = request.target.host;
    const host = this.#hosts.get(name) ?? { name, waiting: new Heap<Ticket>(outranks), running: 0, place: -1 };
    // A follow-up has waited its turn once, so it goes before all others of its priority.
    const order = this.#issued++ - (followUp ? Number.MAX_SAFE_INTEGER : 0);
    const ticket: Ticket = {
      host,
      priority: request.priority,
      order,
      holder,
      gate,
      status: 'queued',
      counted: undefined,
      place: -1,
    };
    const { maxPerHost, maxQueued } = this.#limits;
    const isNext = outranks(ticket, host.waiting.top) && outranks(ticket, this.#ready.top?.waiting.top);
    if (host.running < maxPerHost && isNext && this.#wait() === 0 && heldFor(ticket) === 0) {
      this.#admit(ticket);
    } else if (this.#queued - this.#due < maxQueued || followUp) {
      host.waiting.put(ticket);
      this.#queued++;
    } else {
      throw new CallError('limit', `the dispatcher's queue is full; raise maxQueued (${maxQueued})`, { request });
    }
    this.#hosts.set(name, host);
    this.#rank(host);
    this.#plan();
    return ticket;
  }

  /** @internal Gives up a slot or a place in the queue. Only what was `sent` counts toward the rate. */
  leave(ticket: Ticket, sent: boolean): void {
    const { host, status } = ticket;
    if (status === 'over') return;
    ticket.status = 'over';
    if (!sent && ticket.counted !== undefined) {
      this.#window.refund(ticket.counted);
      this.#sleep();
    }
    if (status === 'running') {
      host.running--;
      this.#running--;
    } else {
      host.waiting.remove(ticket);
      this.#queued--;
    }
    this.#rank(host);
    if (status === 'running' && this.#ready.top && this.#wait() === 0) this.#due++;
    this.#plan();
    this.announce();
  }

  /** @internal Runs the subscribers to `state$`, which may do anything, so all must be in order first. */
  announce(): void {
    if (this.#changes.observed) this.#changes.next();
  }

  /** How long until one more exchange may start: Infinity if no amount of time will do. */
  #wait(): number {
    const { maxConcurrent, rate } = this.#limits;
    if (this.paused$.value || this.#running >= maxConcurrent) return Infinity;
    return rate ? this.#window.wait(rate, uptime(this.#scheduler)) : 0;
  }

  #admit(ticket: Ticket): void {
    ticket.status = 'running';
    ticket.host.running++;
    this.#running++;
    ticket.gate?.pass(ticket.holder.request);
    if (this.#limits.rate) this.#window.record(this.#limits.rate, (ticket.counted = uptime(this.#scheduler)));
  }

  #rank(host: Host): void {
    const first = host.waiting.top;
    const wait = first && host.running < this.#limits.maxPerHost ? heldFor(first) : Infinity;
    host.hold?.unsubscribe();
    if (wait === 0) this.#ready.put(host);
    else this.#ready.remove(host);
    if (wait > 0 && wait < Infinity) {
      host.hold = afterShared(wait, () => {
        this.#rank(host);
        this.#plan();
      });
    }
    if (!first && host.running === 0) this.#hosts.delete(host.name);
  }

  /**
   * Schedules the next start. It is never done on the spot: when a batch is unsubscribed, the slot that its first
   * call frees must not start its second.
   */
  #plan(): void {
    const wait = this.#ready.top ? this.#wait() : Infinity;
    if (wait === Infinity) return this.#sleep();
    if (this.#wakeUp) return;
    const wakeUp = afterShared(wait, () => this.#drain(), this.#scheduler);
    // A synchronous scheduler has run it already.
    if (wakeUp.closed) return;
    this.#wakeUp = wakeUp;
    // Someone else's action that throws on a shared scheduler cancels ours.
    wakeUp.add(() => {
      if (this.#wakeUp !== wakeUp) return;
      this.#wakeUp = undefined;
      this.#plan();
    });
  }

  #sleep(): void {
    const wakeUp = this.#wakeUp;
    this.#wakeUp = undefined;
    this.#due = 0;
    wakeUp?.unsubscribe();
  }

  #drain(): void {
    this.#sleep();
    for (let ticket; (ticket = this.#ready.top?.waiting.top) && this.#wait() === 0;) {
      // Its gate may have shut since it was ranked.
      if (heldFor(ticket) > 0) {
        this.#rank(ticket.host);
        continue;
      }
      ticket.host.waiting.remove(ticket);
      this.#queued--;
      this.#admit(ticket);
      this.#rank(ticket.host);
      this.announce();
      ticket.holder.start();
    }
    this.#plan();
  }
}
