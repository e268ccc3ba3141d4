import { uptime } from '../../runtime/timer.js';
import type { CircuitBreakerOptions, CircuitState } from './circuit-breaker.js';

/** Whether one origin is taken for dead. */
export class Circuit {
  isOpen = false;
  lastFailure = '';
  #failures = 0;
  #probeAt = 0;
  /** The latest probe, until it ends. */
  #probe: object | undefined;

  constructor(
    private readonly origin: string,
    private readonly options: Required<CircuitBreakerOptions>,
  ) {}

  get state(): CircuitState {
    return { origin: this.origin, circuit: !this.isOpen ? 'closed' : this.#probe ? 'half-open' : 'open' };
  }

  get troubled(): boolean {
    return this.isOpen;
  }

  /** Lets an exchange through the open circuit, if it is time. A probe that hangs does not hold up the next. */
  admit(probe: object): boolean {
    if (uptime() < this.#probeAt) return false;
    this.#putOff();
    this.#probe = probe;
    return true;
  }

  /** A probe has ended with no verdict. If it was never sent, the next call may take its place. */
  release(probe: object, wasSent: boolean): boolean {
    if (this.#probe !== probe) return false;
    this.#probe = undefined;
    if (!wasSent) this.#probeAt = 0;
    return true;
  }

  /** Counts how an exchange ended, and gives whether the state has changed. */
  count(failure: string | undefined, isProbe: boolean): boolean {
    // One that left before the circuit opened is old news.
    if (this.isOpen && !isProbe) return false;
    const before = this.state.circuit;
    this.#failures = failure === undefined ? 0 : this.#failures + 1;
    this.lastFailure = failure ?? '';
    this.isOpen = this.#failures >= this.options.failures;
    this.#probe = undefined;
    this.#putOff();
    return this.state.circuit !== before;
  }

  #putOff(): void {
    this.#probeAt = uptime() + this.options.probeEvery;
  }
}
