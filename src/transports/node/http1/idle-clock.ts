import type { Client } from 'undici';
import { realNow } from '../../../runtime/node/real-time.js';

const USUAL_LIMIT = 4000;
const LONGEST_LIMIT = 600_000;
/** The server began its count first, and a request takes time to reach it. */
const MARGIN = 2000;

/** The same limits for undici, whose timer closes an idle socket. */
export function keepAliveOptions(idleTimeout: number | undefined): Client.Options {
  return {
    keepAliveTimeout: idleTimeout ?? USUAL_LIMIT,
    keepAliveMaxTimeout: idleTimeout ?? LONGEST_LIMIT,
    keepAliveTimeoutThreshold: MARGIN,
  };
}

/**
 * Tells whether a socket has been idle for too long to be used. A timer cannot: in a process that was blocked or
 * frozen, the next call may begin before any timer runs.
 */
export class IdleClock {
  #hint: string | string[] | undefined;
  #limit: number;
  #deadline = Infinity;

  constructor(private readonly idleTimeout: number | undefined) {
    this.#limit = idleTimeout ?? USUAL_LIMIT;
  }

  get expired(): boolean {
    return realNow() >= this.#deadline;
  }

  /** A response has ended, which had this Keep-Alive header. */
  start(hint: string | string[] | undefined): void {
    if (hint !== this.#hint) {
      this.#hint = hint;
      const seconds = /timeout=(\d+)/.exec(String(hint))?.[1];
      const allowed = seconds ? Number(seconds) * 1000 - MARGIN : (this.idleTimeout ?? USUAL_LIMIT);
      this.#limit = Math.min(allowed, this.idleTimeout ?? LONGEST_LIMIT);
    }
    this.#deadline = realNow() + this.#limit;
  }
}
