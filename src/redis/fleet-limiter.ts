import { Observable, of, type Subscriber, type Subscription } from 'rxjs';
import type { CallRequest } from '../messages/call-request.js';
import type { Limiter } from '../features/dispatcher/dispatcher.js';
import { RateWindow } from '../features/dispatcher/rate-window.js';
import { CallError, messageOf } from '../errors/call-error.js';
import { after, uptime } from '../runtime/timer.js';
import { warnOnce } from '../runtime/warn-once.js';
import type { QuotaLimits } from './redis-limiter.js';
import type { SharedQuota } from './shared-quota.js';

/** Well within the time for which Redis keeps a place in the line. */
const LONGEST_SLEEP = 250;
/** After a failure, the longest that a connected Redis counts as down before a call is made to wait for it again. */
const RETRY_AFTER = 5000;

/** @internal */
export interface FleetSettings {
  readonly fallback: QuotaLimits | false;
  readonly timeout: number;
  /** Absent if there are no slots to lease. */
  readonly renewEvery: number | undefined;
  readonly onError: ((error: unknown) => void) | undefined;
}

interface Waiter {
  readonly priority: number;
  readonly out: Subscriber<void>;
}

/** One place in the fleet's line. It goes to whichever exchange is first here when it is granted. */
interface Claim {
  readonly id: string;
  readonly since: number;
}

/** @internal One worker's side of the quota. However many exchanges wait, it has one question open with Redis. */
export class FleetLimiter implements Limiter {
  /** The highest priority first. The dispatcher's own limits bound its length. */
  readonly #waiting: Waiter[] = [];
  readonly #running = new Set<string>();
  readonly #window = new RateWindow();
  #claim: Claim | undefined;
  #asking = false;
  #failure: { readonly at: number; readonly cause: unknown } | undefined;
  /** The last question, until Redis answers it, however late. */
  #unanswered: Claim | undefined;
  #sleep: Subscription | undefined;
  #renewal: Subscription | undefined;

  constructor(
    private readonly quota: SharedQuota,
    private readonly settings: FleetSettings,
  ) {}

  acquire({ priority }: CallRequest): Observable<void> {
    return new Observable((out) => {
      const waiter = { priority, out };
      this.#waiting.splice(this.#waiting.findLastIndex((other) => other.priority >= priority) + 1, 0, waiter);
      out.add(() => this.#withdraw(waiter));
      if (!this.#sleep) this.#advance();
    });
  }

  #advance(): void {
    const { fallback } = this.settings;
    this.#wake();
    if (this.#asking || this.#waiting.length === 0) return;
    if (fallback && this.#isDown()) this.#grantLocally(fallback);
    // A question would only wait behind the last one, or for the connection.
    else if (this.#isDown() && (this.#unanswered || !this.quota.connected)) this.#refuseAll();
    else this.#ask((this.#claim ??= { id: crypto.randomUUID(), since: uptime() }));
  }

  #ask(claim: Claim): void {
    const { timeout } = this.settings;
    let open = (this.#asking = true);
    const settle = (proceed: () => void): void => {
      if (!open) return;
      open = this.#asking = false;
      deadline.unsubscribe();
      proceed();
    };
    // ioredis holds a command for over a minute while it reconnects, and for ever if the server hangs.
    let deadline = after(timeout, () => {
      // If it was this process that stalled, the answer is here but unread, as timers run before sockets.
      deadline = after(10, () => settle(() => this.#fail(new Error(`no answer in ${timeout} ms`))));
    });
    const heard = (proceed: () => void): void => {
      if (this.#unanswered === claim) this.#unanswered = undefined;
      settle(proceed);
    };
    this.#unanswered = claim;
    this.quota.take(claim.id).then(
      (wait) => heard(() => this.#answered(claim, wait)),
      (error: unknown) => heard(() => this.#fail(error)),
    );
  }

  #answered({ id, since }: Claim, wait: number): void {
    this.#failure = undefined;
    if (this.#waiting.length === 0) return this.#dropClaim();
    if (wait === 0) {
      this.#claim = undefined;
      this.#grant(id);
      return this.#advance();
    }
    // Nothing announces another worker's free slot. The longer the wait has been, the less a late look costs.
    this.#advanceIn(wait > 0 ? wait : Math.min(2 + (uptime() - since) / 8, 100));
  }

  #fail(cause: unknown): void {
    this.#failure = { at: uptime(), cause };
    // The command may yet run. This one is behind it, and undoes it.
    this.#dropClaim();
    this.#report(cause);
    const { fallback, onError } = this.settings;
    if (!fallback) return this.#refuseAll();
    const problem = `Redis failed, so calls go on under redisLimiter's fallback: ${messageOf(cause)}`;
    if (!onError) warnOnce('RXCALL_REDIS_FALLBACK', `${problem}; to hear of each failure, set onError`);
    this.#advance();
  }

  #refuseAll(): void {
    const cause = this.#failure?.cause;
    const problem = `Redis failed, so the shared quota is unknown: ${messageOf(cause)}; to go on without it, set fallback`;
    for (const { out } of this.#waiting.splice(0)) out.error(new CallError('limit', problem, { cause }));
  }

  #isDown(): boolean {
    return this.#failure !== undefined && (!this.quota.connected || uptime() - this.#failure.at < RETRY_AFTER);
  }

  #grantLocally({ maxConcurrent = Infinity, rate }: QuotaLimits): void {
    while (this.#waiting.length > 0) {
      const wait = this.#running.size >= maxConcurrent ? Infinity : rate ? this.#window.wait(rate, uptime()) : 0;
      if (wait > 0) return this.#advanceIn(wait);
      this.#grant(crypto.randomUUID());
    }
  }

  #grant(id: string): void {
    const { fallback } = this.settings;
    const waiter = this.#waiting.shift();
    this.#running.add(id);
    // Also those that Redis grants, so that falling back brings no burst.
    if (fallback && fallback.rate) this.#window.record(fallback.rate, uptime());
    this.#renewal ??= this.#renewLater();
    waiter?.out.add(() => this.#release(id));
    waiter?.out.next();
  }

  #renewLater(): Subscription | undefined {
    const { renewEvery } = this.settings;
    if (!renewEvery) return undefined;
    return after(renewEvery, () => {
      this.#renewal = this.#renewLater();
      if (this.quota.connected) this.#tell(this.quota.renew(this.#running));
    });
  }

  #release(id: string): void {
    this.#running.delete(id);
    if (this.#running.size === 0) {
      this.#renewal?.unsubscribe();
      this.#renewal = undefined;
    }
    // In an outage these would pile up in ioredis, and the lease runs out anyway.
    if (this.settings.renewEvery && (this.quota.connected || !this.#failure)) {
      this.#tell(this.quota.giveBack(id));
    }
    // Not on the spot: when a batch is unsubscribed, the slot that its first call frees must not start its second.
    if (this.#waiting.length > 0 && !this.#asking) this.#advanceIn(0);
  }

  #withdraw(waiter: Waiter): void {
    const index = this.#waiting.indexOf(waiter);
    if (index < 0) return;
    this.#waiting.splice(index, 1);
    if (this.#waiting.length > 0 || this.#asking) return;
    this.#wake();
    this.#dropClaim();
  }

  #dropClaim(): void {
    if (this.#claim) this.#tell(this.quota.giveBack(this.#claim.id));
    this.#claim = undefined;
  }

  #advanceIn(ms: number): void {
    this.#wake();
    this.#sleep = after(Math.min(ms, LONGEST_SLEEP), () => this.#advance());
  }

  #wake(): void {
    this.#sleep?.unsubscribe();
    this.#sleep = undefined;
  }

  /** No call depends on these commands: what they would have freed runs out by itself. */
  #tell(command: Promise<void>): void {
    command.catch((error: unknown) => this.#report(error));
  }

  /** Through a subscription, so that RxJS reports what the callback throws, and the line goes on. */
  #report(error: unknown): void {
    of(error).subscribe(this.settings.onError);
  }
}
