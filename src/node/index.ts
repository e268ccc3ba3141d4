// Each by name, from the file that has it, so that a bundler can leave out what is not imported.

export { digestAuth } from '../features/auth/node/digest-auth.js';
export { file, type FileOptions } from '../body/node/file.js';

export type { CacheOptions, CacheStore } from '../features/cache/node/cache-store.js';
export { diskCache } from '../features/cache/node/disk-cache.js';
export { memoryCache } from '../features/cache/node/memory-cache.js';

export { cookieJar } from '../features/cookies/node/index.js';
export type { Cookie, CookieJar, CookieJarOptions, CookiePolicy, CookieStore } from '../features/cookies/node/index.js';

export type { Checksum } from '../transfers/node/download/checksum.js';
export { download, type DownloadOptions } from '../transfers/node/download/download.js';
