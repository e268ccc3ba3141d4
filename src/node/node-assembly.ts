import { isIP } from 'node:net';
import type { Assembly } from '../client/assembly.js';
import {
  aBoolean,
  aCount,
  aFunction,
  either,
  having,
  isRecord,
  off,
  oneOf,
  shaped,
  type Rule,
} from '../errors/check-options.js';
import { withoutCache } from '../features/cache/node/without-cache.js';
import { decompression } from '../features/compression/node/decompress.js';
import { redirecting } from '../features/redirects/follow-redirects.js';
import { lazy } from '../runtime/node/lazy.js';
import { UndiciTransport } from '../transports/node/http1/undici-transport.js';
import { aProxy } from '../transports/node/proxy/choose-proxy.js';
import { TLS_RULES } from '../transports/node/tls/tls-rules.js';
import { warnOfUnusedOptions } from './unused-options.js';

// A store may be the user's own plain object, so unlike a jar it cannot bring its stage along.
const caching = lazy(
  () => require('../features/cache/node/use-cache.js') as typeof import('../features/cache/node/use-cache.js'),
);
const http2 = lazy(
  () =>
    require('../transports/node/http2/http2-transport.js') as typeof import('../transports/node/http2/http2-transport.js'),
);

const aJar: Rule = ['a cookieJar()', (value) => isRecord(value) && 'feature' in value];
const anInt32: Rule = [
  'a whole number from 1 to 2147483647',
  (value) => Number.isInteger(value) && Number(value) > 0 && Number(value) < 2 ** 31,
];

/** The build for Node. */
export const nodeAssembly: Assembly = {
  rules: {
    tls: shaped('tls', TLS_RULES),
    cookies: either(aJar, off),
    cache: either(having('get', 'a CacheStore, such as memoryCache()'), off),
    keepAlive: either(aBoolean, shaped('keepAlive', { idleTimeout: anInt32, maxIdle: aCount })),
    http2: either(aBoolean, oneOf('prior-knowledge')),
    proxy: aProxy,
    lookup: aFunction,
    socketPath: ['the path of a socket', (value) => typeof value === 'string' && value !== ''],
    localAddress: ['an IP address', (value) => typeof value === 'string' && isIP(value) !== 0],
    maxHeaderBytes: anInt32,
  },
  createTransport(options) {
    const http1 = new UndiciTransport(options);
    return options.http2 ? new (http2().Http2Transport)(options, http1) : http1;
  },
  features(options) {
    const { cache, cookies, socketPath } = options;
    warnOfUnusedOptions(options);
    return [
      redirecting,
      decompression,
      cache ? caching().useCache(cache, cookies, socketPath) : withoutCache,
      ...(cookies ? [cookies.feature] : []),
    ];
  },
};
