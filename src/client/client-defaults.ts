import { mergeOptions } from '../messages/merge-options.js';
import { DEFAULT_OPTIONS } from '../messages/request-options.js';
import type { Defaults } from '../messages/request-state.js';
import { CallHeaders } from '../http/call-headers.js';
import { listFields, urlEncode } from '../http/fields.js';
import { parseUrl, splitUrl } from '../http/url.js';
import type { ClientOptions } from './client-options.js';

/** What a client with these options gives to each request. Throws on a bad `baseUrl` or `query`. */
export function defaultsOf(options: ClientOptions): Defaults {
  const base = options.baseUrl === undefined ? undefined : parseUrl(options.baseUrl.toString());
  const query = listFields(options.query ?? [], 'query');
  urlEncode(query, undefined);
  const inBase = [...(base?.searchParams ?? [])].filter(([name]) => !query.some(([other]) => other === name));
  return {
    baseUrl: base && splitUrl(base.href)[0],
    origin: base?.origin,
    query: [...inBase, ...query],
    headers: new CallHeaders(options.headers),
    options: mergeOptions(DEFAULT_OPTIONS, options),
  };
}
