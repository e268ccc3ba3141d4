import { Observable } from 'rxjs';
import { isRealTime } from '../../runtime/timer.js';

/** A timer fires up to about this many ms off, so a request gets its slot that much before its turn. */
const LEAD = 1.2;
/** Rates, in requests a second. Below the first, a timer is exact enough. Above the second, turns would overlap. */
const SLOWEST = 60;
const FASTEST = 800;

/** Browsers have no `setImmediate`, and a test's fake one would never call back. */
function canSpin(): boolean {
  return (
    typeof setImmediate === 'function' &&
    setImmediate.name === 'setImmediate' &&
    !('clock' in setImmediate) &&
    isRealTime()
  );
}

/**
 * Spaces requests more exactly than timers can, for a server that refuses one that is a fraction of a ms early.
 * The last ms before each turn is spent going round the event loop, which blocks nothing but keeps a core busy.
 */
export class Beat {
  #turn = -Infinity;

  static suits(rate: number): boolean {
    return rate > SLOWEST && rate < FASTEST && canSpin();
  }

  /** The ms until the next request should get its slot. */
  wait(rate: number): number {
    return Math.max(0, this.#turn + 1000 / rate - LEAD - performance.now());
  }

  /** Also told of those at other rates, since the rate may suit by the next. */
  pass(rate: number): void {
    const now = performance.now();
    this.#turn = Beat.suits(rate) ? Math.max(this.#turn + 1000 / rate, now) : now;
  }

  /** Completes at the turn of the request that passed last. */
  turn(): Observable<never> {
    const turn = this.#turn;
    return new Observable((out) => {
      const look = (before: number): void => {
        if (out.closed) return;
        const now = performance.now();
        // On some edge runtimes the clock stands still until there is I/O.
        if (now < turn && now > before && canSpin()) return void setImmediate(look, now);
        // One that leaves late takes the next with it.
        this.#turn = Math.max(this.#turn, now);
        out.complete();
      };
      look(-Infinity);
    });
  }
}
