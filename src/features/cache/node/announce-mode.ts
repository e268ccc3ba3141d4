import { forOneSend } from '../../../messages/for-one-send.js';
import type { CallRequest } from '../../../messages/call-request.js';

/** Tells the caches further on of the request's `cacheMode`, as fetch does. A header set or declined by hand wins. */
export function announceMode(request: CallRequest): CallRequest {
  const { cacheMode } = request.options;
  if (cacheMode !== 'no-cache' && cacheMode !== 'no-store' && cacheMode !== 'reload') return request;
  const { given } = request.state;
  const isFree = (name: string): boolean => !given.has(name) && !given.declines(name);
  if (!isFree('cache-control')) return request;
  const headers =
    cacheMode === 'no-cache'
      ? { 'cache-control': 'max-age=0' }
      : { 'cache-control': 'no-cache', ...(isFree('pragma') && { pragma: 'no-cache' }) };
  return forOneSend(request, request.with({ headers }));
}
