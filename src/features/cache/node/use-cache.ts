import { defer, of } from 'rxjs';
import type { Feature } from '../../../call/feature.js';
import type { CallRequest } from '../../../messages/call-request.js';
import type { Interceptor } from '../../../call/interceptor.js';
import { onResponse } from '../../../call/on-response.js';
import type { Background } from '../../../call/background.js';
import { invalid } from '../../../errors/call-error.js';
import { aCount, hasMethod } from '../../../errors/check-options.js';
import { announceMode } from './announce-mode.js';
import type { CacheStore } from './cache-store.js';
import { wishesOf, type Wishes } from './freshness.js';
import { Lookup } from './lookup.js';
import { Resource } from './resource.js';
import { identityOf, type Identity } from './selector.js';
import { invalidatedUrls } from './storage-policy.js';
import { notStored } from './stored-response.js';

/** One client's cache. */
export interface Cache {
  readonly store: CacheStore;
  readonly background: Background;
  readonly identity: Identity;
}

/** A private HTTP cache (RFC 9111). */
export function useCache(store: CacheStore, jar: object | false | undefined, socketPath?: string): Feature {
  checkStore(store);
  return {
    name: 'cache',
    stages: ({ background }) => ({ cache: consult({ store, background, identity: identityOf(jar, socketPath) }) }),
  };
}

function consult(cache: Cache): Interceptor {
  const { store, background, identity } = cache;
  return (request, next) => {
    const wishes = wishesOf(request.headers, request.options.cacheMode);
    if (takesPart(request, wishes)) return defer(() => new Lookup(cache, announceMode(request), wishes, next).run());
    if (wishes.offline) return of(notStored(request));
    return onResponse(next(announceMode(request)), (response) => {
      for (const url of invalidatedUrls(request.method, request.target, response.status, response.headers)) {
        background.track(Resource.of(store, identity.place + url).invalidate());
      }
      return response;
    });
  };
}

/** If-Match and If-Unmodified-Since are for the origin server alone to judge (RFC 9111 §4.3.2). */
function takesPart({ method, headers, state }: CallRequest, { mode, directives }: Wishes): boolean {
  // An answer may depend on a GET's body, which no key holds.
  if (state.body || mode === 'no-store' || directives.has('no-store')) return false;
  return (method === 'GET' || method === 'HEAD') && !headers.has('if-match') && !headers.has('if-unmodified-since');
}

function checkStore(store: CacheStore): void {
  const missing = ['set', 'delete'].find((name) => !hasMethod(store, name));
  if (missing) throw invalid(`client option "cache" must be a CacheStore, but has no ${missing} method`);
  const [expected, test] = aCount;
  if (!test(store.maxEntryBytes ?? 0)) throw invalid(`a CacheStore's maxEntryBytes must be ${expected}`);
}
