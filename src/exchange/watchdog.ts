import type { Subscription } from 'rxjs';
import type { Timeouts } from '../messages/request-options.js';
import { after, uptime } from '../runtime/timer.js';

export type SilencePhase = 'connect' | 'write' | 'read';

const LAST_LOOK = 5;

/**
 * The connect, write and read timeouts of one exchange, on one timer. Activity only notes the time; the timer
 * looks at that when it fires, so a busy transfer does not set a timer for each chunk.
 */
export class Watchdog {
  #phase: SilencePhase | undefined;
  #since = 0;
  #timer: Subscription | undefined;
  #due = Infinity;
  #active = false;

  constructor(
    private limits: Timeouts,
    private readonly owner: { expire(phase: SilencePhase, ms: number): void },
  ) {}

  get phase(): SilencePhase | undefined {
    return this.#phase;
  }

  /** Notes activity, and starts the count again. With no phase the clock stands still. */
  watch(phase: SilencePhase | undefined): void {
    this.#phase = phase;
    const limit = phase && this.limits[phase];
    if (!limit) return;
    this.#since = uptime();
    this.#active = true;
    if (this.#since + limit < this.#due) this.#arm(limit, this.#since);
  }

  /** Replaces some limits. */
  override(limits: Timeouts): void {
    this.limits = { ...this.limits, ...limits };
    this.watch(this.#phase);
  }

  stop(): void {
    this.#phase = undefined;
    this.#timer?.unsubscribe();
    this.#due = Infinity;
  }

  #arm(ms: number, armed: number, isLastLook = false): void {
    this.#timer?.unsubscribe();
    this.#active = false;
    const due = (this.#due = armed + ms);
    this.#timer = after(ms, () => {
      this.#due = Infinity;
      const phase = this.#phase;
      const limit = phase && this.limits[phase];
      if (!limit) return;
      // The timer says how long it ran. The clock only places the last activity within that.
      const silence = this.#since < armed ? 0 : Math.max(0, due - this.#since);
      const left = this.#active ? limit - silence : 0;
      const time = uptime();
      if (left > 0) this.#arm(left, time);
      // Timers run before sockets are read, so after the event loop was blocked, news may be waiting there.
      else if (time > due + 1 && !isLastLook) this.#arm(LAST_LOOK, time, true);
      else this.owner.expire(phase, limit);
    });
  }
}
