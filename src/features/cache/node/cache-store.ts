/**
 * Where a cache keeps its bytes. The client applies HTTP's rules, so a store only maps keys to values, and may drop
 * any of them at any time. Each method may answer at once or with a promise, which has 10 s to settle. A key is a
 * hash, and shows no URL.
 */
export interface CacheStore {
  /** The value that was set, or nothing. An error counts as nothing. */
  get(key: string): Uint8Array | null | undefined | PromiseLike<Uint8Array | null | undefined>;
  /** The store may keep `value` itself, which never changes. */
  set(key: string, value: Uint8Array): unknown;
  /** The key need not be there. */
  delete(key: string): unknown;
  /** No larger value is set, and no more than this of a body is held for the store. Default: 64 MiB. */
  readonly maxEntryBytes?: number;
}

/** For `memoryCache` and `diskCache`. */
export interface CacheOptions {
  /** Past this, the least recently used entries go. Default: 64 MiB in memory, 256 MiB on disk. */
  maxBytes?: number;
}

export const MAX_ENTRY_BYTES = 64 * 1024 * 1024;

/** @internal Stores that write in turn, so that after a burst they are late though nothing is wrong. */
export const writingInTurn = new WeakSet<CacheStore>();
