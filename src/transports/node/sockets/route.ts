import { invalid } from '../../../errors/call-error.js';
import type { CallRequest } from '../../../messages/call-request.js';
import type { NodeOptions } from '../node-options.js';
import { chooseProxy, type Proxy } from '../proxy/choose-proxy.js';

/** How a request gets to its origin. Requests with the same `key` may share a connection. */
export interface Route {
  readonly key: string;
  readonly target: URL;
  readonly proxy: Proxy | undefined;
  /** Plain http goes to an HTTP proxy as it is; CONNECT is for https only. */
  readonly forwarded: boolean;
}

export function routeOf(
  { target, options, headers }: CallRequest,
  { socketPath }: Pick<NodeOptions, 'socketPath'>,
): Route {
  // The environment's proxy is the way to the network, which a local socket does not need.
  const proxy = options.proxy
    ? chooseProxy(options.proxy, target, headers.get('proxy-authorization'), socketPath ? {} : process.env)
    : undefined;
  if (proxy && socketPath) throw invalid('options "socketPath" and "proxy" cannot be used together');
  const forwarded = target.protocol === 'http:' && (proxy?.protocol === 'http:' || proxy?.protocol === 'https:');
  return { key: proxy ? `${target.origin} ${proxy.key}` : target.origin, target, proxy, forwarded };
}
