import { forOneSend } from '../../../messages/for-one-send.js';
import type { CallRequest } from '../../../messages/call-request.js';

/** Tells the caches further on of the request's `cacheMode`, as fetch does. A Cache-Control set by hand wins. */
export function announceMode(request: CallRequest): CallRequest {
  const { cacheMode } = request.options;
  if (cacheMode !== 'no-cache' && cacheMode !== 'no-store' && cacheMode !== 'reload') return request;
  if (request.headers.has('cache-control')) return request;
  const headers =
    cacheMode === 'no-cache'
      ? { 'cache-control': 'max-age=0' }
      : { 'cache-control': 'no-cache', pragma: request.headers.get('pragma') ?? 'no-cache' };
  return forOneSend(request, request.with({ headers }));
}
