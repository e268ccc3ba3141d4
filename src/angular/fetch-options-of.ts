import type { HttpRequest } from '@angular/common/http';
import type { FetchOptions } from 'rxcall';

/** Those that the request sets. Outside a browser, `integrity` and the referrer are not left to the transport. */
export function fetchOptionsOf(request: HttpRequest<unknown>, inBrowser: boolean): FetchOptions {
  const { mode, priority, referrer, referrerPolicy, integrity } = request;
  const credentials = request.withCredentials ? 'include' : request.credentials;
  const keepalive = request.keepalive || undefined;
  const all: Record<string, unknown> = {
    ...{ credentials, keepalive, mode, priority },
    ...(inBrowser && { referrer, referrerPolicy, integrity }),
  };
  return Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
}
