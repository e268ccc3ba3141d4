import { AsyncResource } from 'node:async_hooks';
import { aBoolean, aCount, aFunction, either, having, off, oneOf, shaped, type Rule } from '../errors/check-options.js';
import type { Platform } from '../runtime/platform.js';
import { followRedirects } from '../features/redirects/follow-redirects.js';
import { adaptBody } from '../body/node/adapt-body.js';
import { withoutCache } from '../features/cache/node/without-cache.js';
import { createDecoder, encodeText } from '../runtime/node/charsets/index.js';
import { decompress } from '../features/compression/node/decompress.js';
import { framePart } from '../body/node/frame-part.js';
import { lazy } from '../runtime/node/lazy.js';
import { aProxy } from '../transports/node/proxy/choose-proxy.js';
import { TLS_RULES } from '../transports/node/tls/tls-rules.js';
import { UndiciTransport } from '../transports/node/http1/undici-transport.js';

const cookieStages = lazy(
  () => require('../features/cookies/node/use-cookies.js') as typeof import('../features/cookies/node/use-cookies.js'),
);
const cacheStage = lazy(
  () => require('../features/cache/node/use-cache.js') as typeof import('../features/cache/node/use-cache.js'),
);
const http2 = lazy(
  () =>
    require('../transports/node/http2/http2-transport.js') as typeof import('../transports/node/http2/http2-transport.js'),
);

const anInt32: Rule = [
  'a whole number from 1 to 2147483647',
  (value) => Number.isInteger(value) && Number(value) > 0 && Number(value) < 2 ** 31,
];

/** Node, with undici as its transport. */
export const nodePlatform: Platform = {
  clientRules: {
    tls: shaped('tls', TLS_RULES),
    cookies: either(having('getCookieHeader', 'a cookieJar()'), off),
    cache: either(having('get', 'a CacheStore, such as memoryCache()'), off),
    keepAlive: either(aBoolean, shaped('keepAlive', { idleTimeout: anInt32, maxIdle: aCount })),
    http2: either(aBoolean, oneOf('prior-knowledge')),
    proxy: aProxy,
    lookup: aFunction,
    maxHeaderBytes: anInt32,
  },
  stages: {
    redirects: followRedirects,
    decompress,
    sendCookies: (jar) => cookieStages().sendCookies(jar),
    keepCookies: (jar, background) => cookieStages().keepCookies(jar, background),
    cache: ({ cache, cookies }, background) =>
      cache ? cacheStage().useCache(cache, cookies, background) : withoutCache,
  },
  createTransport(options) {
    const http1 = new UndiciTransport(options);
    return options.http2 ? new (http2().Http2Transport)(options, http1) : http1;
  },
  createDecoder,
  encodeText,
  framePart,
  adaptBody,
  warn: (message, code) => process.emitWarning(message, { code }),
  captureContext() {
    const resource = new AsyncResource('rxcall');
    return (work) => resource.runInAsyncScope(work);
  },
};
