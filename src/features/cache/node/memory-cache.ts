import { aPositiveCount, checkOptions } from '../../../errors/check-options.js';
import { MAX_ENTRY_BYTES, type CacheOptions, type CacheStore } from './cache-store.js';

/**
 * A store for the `cache` option that lives as long as the process. Clients may share one.
 *
 * @example new Client({ cache: memoryCache({ maxBytes: 10_000_000 }) })
 */
export function memoryCache(options: CacheOptions = {}): CacheStore {
  checkOptions('memoryCache', options, { maxBytes: aPositiveCount });
  const { maxBytes = 64 * 1024 * 1024 } = options;
  /** A Map keeps the order of insertion, so the least recently used comes first. */
  const values = new Map<string, Uint8Array>();
  let size = 0;

  const remove = (key: string): void => {
    size -= values.get(key)?.length ?? 0;
    values.delete(key);
  };

  return {
    maxEntryBytes: Math.min(maxBytes, MAX_ENTRY_BYTES),
    get(key) {
      const value = values.get(key);
      if (value && values.delete(key)) values.set(key, value);
      return value;
    },
    set(key, value) {
      remove(key);
      if (value.length > maxBytes) return;
      values.set(key, value);
      size += value.length;
      for (const oldest of values.keys()) {
        if (size <= maxBytes) break;
        remove(oldest);
      }
    },
    delete: remove,
  };
}
