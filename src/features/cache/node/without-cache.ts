import { of } from 'rxjs';
import type { Interceptor } from '../../../call/interceptor.js';
import { notStored } from './stored-response.js';

/** Stands in for the cache of a client that has none, as `only-if-cached` must not reach the network even then. */
export const withoutCache: Interceptor = (request, next) =>
  request.options.cacheMode === 'only-if-cached' ? of(notStored(request)) : next(request);
