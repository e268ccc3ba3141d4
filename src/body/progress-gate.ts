import { uptime } from '../runtime/timer.js';

/** Thins out the progress of one body: the first count passes, then one in each interval. */
export class ProgressGate {
  #loaded = 0;
  #time = -Infinity;

  constructor(private readonly interval: number | false) {}

  /** Whether to report this count. One that is `due` passes unless it was reported already. */
  admits(loaded: number, due: boolean): boolean {
    if (this.interval === false || loaded <= this.#loaded) return false;
    const time = uptime();
    if (!due && time - this.#time < this.interval) return false;
    this.#loaded = loaded;
    this.#time = time;
    return true;
  }
}
