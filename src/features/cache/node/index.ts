export type { CacheOptions, CacheStore } from './cache-store.js';
export { diskCache } from './disk-cache.js';
export { memoryCache } from './memory-cache.js';
