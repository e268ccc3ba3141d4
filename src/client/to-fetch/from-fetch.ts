import { bytesBody } from '../../body/body.js';
import { isChunkSource } from '../../body/chunk-source.js';
import { publish } from '../../body/to-body.js';
import { classOf, withoutUndefined } from '../../errors/check-options.js';
import { isRetriedStatus } from '../../features/retry/retry-policy.js';
import { viewBytes } from '../../http/bytes.js';
import { encodeText } from '../../http/text.js';
import type { CallRequestInit } from '../../messages/call-request.js';
import type { FetchOptions } from '../../messages/request-options.js';
import type { Client } from '../client.js';
import { contentOf } from './request-content.js';

/** What a Request has when nobody chose. */
const UNCHOSEN = ['same-origin', 'cors', 'about:client', 'default', '', false];

/** The call that fetch's arguments ask for, but for its URL and signal. */
export async function fromFetch(
  client: Client,
  request: Request | undefined,
  init: RequestInit,
): Promise<Omit<CallRequestInit, 'url'>> {
  const { abilities } = client.transport;
  const { redirects, retry, interceptors = [] } = client.settings;
  const chosen = <Name extends keyof RequestInit & keyof Request>(name: Name): RequestInit[Name] | undefined =>
    init[name] ?? (UNCHOSEN.includes(request?.[name] as string) ? undefined : request?.[name]);
  const redirect = chosen('redirect') ?? 'follow';
  if (!['follow', 'manual', 'error'].includes(redirect)) throw new TypeError(`"${redirect}" is not a redirect mode`);
  // A browser's fetch drops these without a word, and SDKs count on that.
  const headers = [...new Headers(init.headers ?? request?.headers)].filter(
    (line) => !abilities?.forbiddenHeaders?.test(line.join(':')),
  );
  const shown = abilities?.honours.includes('redirects') ?? true;
  const [credentials, mode, keepalive] = [chosen('credentials'), chosen('mode'), chosen('keepalive')];
  const [referrer, referrerPolicy] = [chosen('referrer'), chosen('referrerPolicy')];
  const fetchOptions = withoutUndefined({
    credentials,
    mode,
    keepalive,
    referrer,
    referrerPolicy,
    priority: init.priority,
  });
  const body = await bodyOf(request, init);
  return {
    method: init.method ?? request?.method,
    headers,
    body,
    stream: true,
    // An error status is buffered and raised only where something in the client may act on it.
    acceptStatus: (status) => status < 400 || (interceptors.length === 0 && !isRetriedStatus(retry, status)),
    redirects: redirect === 'follow' ? redirects || true : redirect === 'manual' && shown ? false : { max: 0 },
    cacheMode: chosen('cache'),
    fetchOptions: { ...client.settings.fetchOptions, ...(fetchOptions as FetchOptions) },
  };
}

async function bodyOf(request: Request | undefined, { body }: RequestInit): Promise<CallRequestInit['body']> {
  if (body === undefined || body === null) return request && contentOf(request);
  if (isChunkSource(body) || /^(Blob|File|FormData)$/.test(classOf(body))) return body;
  // Fetch takes a copy of bytes, and makes text of all else. That is UTF-8 whatever Content-Type says.
  const bytes = viewBytes(body);
  if (bytes) return bytes.slice();
  const type = classOf(body) === 'URLSearchParams' ? 'application/x-www-form-urlencoded' : 'text/plain';
  return publish(bytesBody(encodeText((body as string | URLSearchParams).toString()), `${type};charset=UTF-8`));
}
