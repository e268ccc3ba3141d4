import { aFunction, checkOptions } from '../../errors/check-options.js';
import type { Transport } from '../../exchange/transport.js';
import { runtimeName } from '../../runtime/runtime-name.js';
import { browserTransport } from '../browser/browser-transport.js';
import { serverFetch } from './server-fetch.js';
import type { Fetch } from './transfer.js';

/** What `fetchTransport` takes. */
export interface FetchTransportOptions {
  /** Default: the global one, looked up for each exchange, so that a mock that replaces it is seen. */
  fetch?: (input: string | Request, init?: RequestInit) => Promise<Response>;
}

/**
 * A transport on the runtime's fetch. Where that allows Cookie, User-Agent, manual redirects or streamed bodies, they
 * work. An option that it cannot honour, such as `tls` or `proxy`, is an error.
 *
 * @example new Client({ transport: fetchTransport() })
 */
export function fetchTransport(options: FetchTransportOptions = {}): Transport {
  checkOptions('fetchTransport', options, { fetch: aFunction });
  const { fetch: given } = options;
  return runtimeTransport((...parameters) => (given ?? fetch)(...parameters));
}

/** @internal What suits the rules that fetch follows here. Without `send`, it may use XHR where that shows more. */
export function runtimeTransport(send?: Fetch): Transport {
  if (runtimeName() === 'react-native') {
    // Its fetch is built on XHR, so it streams nothing and hides redirects. But it takes any header.
    return { ...browserTransport(send), abilities: { name: 'React Native', honours: [] } };
  }
  return isRestricted() ? browserTransport(send) : serverFetch(send ?? ((...parameters) => fetch(...parameters)));
}

/** Whether fetch follows a browser's rules here. A global such as `document` would not tell: test runners fake those. */
function isRestricted(): boolean {
  return typeof Request === 'function' && !new Request('http://a/', { headers: { cookie: 'a' } }).headers.has('cookie');
}
