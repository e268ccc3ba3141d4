import { createHash } from 'node:crypto';
import { now } from '../../../runtime/timer.js';
import { decodeEntries, type CacheEntry } from './cache-entry.js';

/** A store that is down fails for every URL, so the keys that are remembered need a bound. */
const MAX_KEYS = 10_000;

interface Doubt {
  /** Of the one value that may be believed. */
  digest: string;
  failedAt: number;
  /** A `set` that was given up on may still land, on top of any later change. */
  lateSets: number;
}

/** The keys under which a store may hold something outdated, because a write failed. */
export class Doubts {
  /** The oldest first. */
  readonly #byKey = new Map<string, Doubt>();
  /** Stands in for the keys that were forgotten: no entry from until then is believed, under any key. */
  #until = -Infinity;

  /** The entries in what the store gave, without any that a failed write was to replace. */
  believe(key: string, value: unknown): CacheEntry[] {
    const doubt = this.#byKey.get(key);
    if (doubt && !(ArrayBuffer.isView(value) && digestOf(value) === doubt.digest)) return [];
    return decodeEntries(value).filter(({ receivedAt }) => receivedAt > this.#until);
  }

  /** The store should hold `value`, but may not. `late` is its answer to a `set`, if that is still to come. */
  failed(key: string, value: Uint8Array, late?: Promise<unknown>): void {
    const doubt = Object.assign(this.#byKey.get(key) ?? { lateSets: 0 }, { digest: digestOf(value), failedAt: now() });
    this.#byKey.delete(key);
    this.#byKey.set(key, doubt);
    if (late) {
      doubt.lateSets++;
      void Promise.allSettled([late]).then(() => doubt.lateSets--);
    }
    for (const [oldest, { failedAt }] of this.#byKey) {
      if (this.#byKey.size <= MAX_KEYS) break;
      this.#byKey.delete(oldest);
      this.#until = Math.max(this.#until, failedAt);
    }
  }

  /** The store has taken `value`. */
  written(key: string, value: Uint8Array): void {
    const doubt = this.#byKey.get(key);
    if (doubt?.lateSets) doubt.digest = digestOf(value);
    else this.#byKey.delete(key);
  }
}

function digestOf({ buffer, byteOffset, byteLength }: ArrayBufferView): string {
  return createHash('sha256')
    .update(new Uint8Array(buffer, byteOffset, byteLength))
    .digest('base64');
}
