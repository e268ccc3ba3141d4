import { bytesBody } from '../../body/body.js';
import { isChunkSource } from '../../body/chunk-source.js';
import { publish } from '../../body/to-body.js';
import { classOf, withoutUndefined } from '../../errors/check-options.js';
import { isRetriedStatus } from '../../features/retry/retry-policy.js';
import { viewBytes } from '../../http/bytes.js';
import { CallHeaders } from '../../http/call-headers.js';
import { encodeText } from '../../http/text.js';
import type { CallRequestInit } from '../../messages/call-request.js';
import type { FetchOptions } from '../../messages/request-options.js';
import { warnOnce } from '../../runtime/warn-once.js';
import type { ClientOptions } from '../client-options.js';
import type { Client } from '../client.js';

/** What a Request has when nobody chose. */
const UNCHOSEN = ['same-origin', 'cors', 'about:client', 'default', '', false];

/** The call that fetch's arguments ask for, but for its URL, its signal and the body of a Request. */
export function fromFetch(
  client: Client,
  request: Request | undefined,
  init: RequestInit,
): Omit<CallRequestInit, 'url'> {
  const { settings } = client;
  const chosen = <Name extends keyof RequestInit & keyof Request>(name: Name): RequestInit[Name] | undefined =>
    init[name] ?? (UNCHOSEN.includes(request?.[name] as string) ? undefined : request?.[name]);
  const redirect = chosen('redirect') ?? 'follow';
  if (!['follow', 'manual', 'error'].includes(redirect)) throw new TypeError(`"${redirect}" is not a redirect mode`);
  if (Reflect.get(init, 'dispatcher') || Reflect.get(init, 'agent')) {
    warnOnce('RXCALL_FETCH_AGENT', "toFetch does not use a dispatcher or an agent; set the client's proxy or tls");
  }
  const shown = client.transport.abilities?.honours.includes('redirects') ?? true;
  const fetchOptions = withoutUndefined({
    credentials: chosen('credentials'),
    mode: chosen('mode'),
    keepalive: chosen('keepalive'),
    referrer: chosen('referrer'),
    referrerPolicy: chosen('referrerPolicy'),
    priority: init.priority,
  });
  return {
    method: init.method ?? request?.method,
    headers: headersOf(client, init.headers ?? request?.headers),
    body: bodyOf(init.body),
    stream: true,
    acceptStatus: (status) => status < 400 || !mayActOn(settings, status),
    redirects: redirect === 'follow' ? settings.redirects || true : redirect === 'manual' && shown ? false : { max: 0 },
    cacheMode: chosen('cache'),
    fetchOptions: { ...settings.fetchOptions, ...(fetchOptions as FetchOptions) },
  };
}

/** Whether something in the client looks for this status as a StatusError. If nothing does, its body need not be buffered. */
function mayActOn({ acceptStatus, retry, interceptors = [], features = [] }: ClientOptions, status: number): boolean {
  return !acceptStatus?.(status) && (interceptors.length + features.length > 0 || isRetriedStatus(retry, status));
}

function headersOf({ settings, transport }: Client, given: HeadersInit | undefined): [string, string][] {
  const headers = new Headers(given);
  const defaults = new CallHeaders(settings.headers);
  if (!headers.has('accept') && !defaults.has('accept') && !defaults.declines('accept')) headers.set('accept', '*/*');
  // Fetch drops these without a word, and code that passes another request's headers on counts on that.
  headers.delete('host');
  return [...headers].filter((line) => !transport.abilities?.forbiddenHeaders?.test(line.join(':')));
}

function bodyOf(body: RequestInit['body']): CallRequestInit['body'] {
  if (body === undefined || body === null) return undefined;
  if (isChunkSource(body) || /^(Blob|File|FormData)$/.test(classOf(body))) return body;
  // Fetch takes a copy of bytes, and makes text of all else. That is UTF-8 whatever Content-Type says.
  const bytes = viewBytes(body);
  if (bytes) return bytes.slice();
  const type = classOf(body) === 'URLSearchParams' ? 'application/x-www-form-urlencoded' : 'text/plain';
  return publish(bytesBody(encodeText((body as string | URLSearchParams).toString()), `${type};charset=UTF-8`));
}
