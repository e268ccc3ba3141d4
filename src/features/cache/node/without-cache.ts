import { of } from 'rxjs';
import type { Feature } from '../../../call/feature.js';
import type { Interceptor } from '../../../call/interceptor.js';
import type { RequestOptions } from '../../../messages/request-options.js';
import { announceMode } from './announce-mode.js';
import { notStored } from './stored-response.js';

const UNASKED = Symbol('a no-store that the caller did not ask for');

/** Stands in for the cache of a client that has none, where `cacheMode` still speaks to proxies and CDNs. */
export const withoutCache: Feature = { name: 'cache', stages: () => ({ cache: passOn }) };

const passOn: Interceptor = (request, next) => {
  const { cacheMode, context } = request.options;
  if (cacheMode === 'only-if-cached') return of(notStored(request));
  return next(cacheMode === 'no-store' && context[UNASKED] ? request : announceMode(request));
};

/** Keeps a request out of its client's cache. On a client that has none, a proxy's copy is still welcome. */
export const PAST_OWN_CACHE: RequestOptions = { cacheMode: 'no-store', context: { [UNASKED]: true } };
