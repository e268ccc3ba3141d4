import type { CallRequest } from '../../../messages/call-request.js';
import { chooseProxy, type Proxy } from '../proxy/choose-proxy.js';

/** How a request gets to its origin. Requests with the same `key` may share a connection. */
export interface Route {
  readonly key: string;
  readonly target: URL;
  readonly proxy: Proxy | undefined;
  /** Plain http goes to an HTTP proxy as it is; CONNECT is for https only. */
  readonly forwarded: boolean;
}

export function routeOf({ target, options, headers }: CallRequest): Route {
  const proxy = options.proxy ? chooseProxy(options.proxy, target, headers.get('proxy-authorization')) : undefined;
  const forwarded = target.protocol === 'http:' && (proxy?.protocol === 'http:' || proxy?.protocol === 'https:');
  return { key: proxy ? `${target.origin} ${proxy.key}` : target.origin, target, proxy, forwarded };
}
