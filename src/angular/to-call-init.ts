import type { HttpRequest } from '@angular/common/http';
import { CallHeaders, type CallRequestInit, type ClientOptions, type FetchOptions } from 'rxcall';
import { callOptionsOf } from './call-options.js';
import { isSuccess } from './to-http-response.js';
import { wantedProgress } from './wanted-progress.js';

/** Fetch §2.2.2. A browser drops these from Angular's requests, where the client would refuse the request. */
const FORBIDDEN_HEADER =
  /^((accept-(charset|encoding)|access-control-request-(headers|method)|connection|content-length|cookie2?|date|dnt|expect|host|keep-alive|origin|referer|set-cookie|te|trailer|transfer-encoding|upgrade|user-agent|via)$|proxy-|sec-)/i;

/** All of the call for an Angular request but its URL. A limit that `options` do not set is lifted. */
export function toCallInit(
  request: HttpRequest<unknown>,
  options: ClientOptions,
  inBrowser: boolean,
): Omit<CallRequestInit, 'url'> {
  const own = callOptionsOf(request.context);
  const { upload, download, partialText } = wantedProgress(request);
  const headers = headersOf(request, options, inBrowser);
  // A server keeps the client's caps, as one answer could take the memory of all its users.
  const noCap = inBrowser ? Infinity : undefined;
  return {
    ...own,
    method: request.method,
    headers,
    body: bodyOf(request, headers),
    timeout: own.timeout ?? options.timeout ?? false,
    acceptStatus: isSuccess,
    maxResponseBytes: options.maxResponseBytes ?? noCap,
    maxErrorBytes: options.maxErrorBytes ?? noCap,
    // The request's wish for progress wins over a client that has it off.
    progressInterval: (upload || download) && (options.progressInterval === false ? 0 : options.progressInterval),
    stream: partialText,
    holdSlot: partialText,
    redirects: request.redirect === 'manual' ? false : request.redirect === 'error' ? { max: 0 } : undefined,
    cacheMode: request.cache,
    fetchOptions: { ...options.fetchOptions, ...fetchOptionsOf(request) },
  };
}

function headersOf(request: HttpRequest<unknown>, options: ClientOptions, inBrowser: boolean): CallHeaders {
  const given = request.headers;
  const names = given.keys().filter((name) => !(inBrowser && FORBIDDEN_HEADER.test(name)));
  let headers = new CallHeaders(names.map((name) => [name, given.getAll(name)?.join(',').trim()] as const));
  if (!headers.has('accept') && !new CallHeaders(options.headers).has('accept')) {
    headers = headers.set('Accept', 'application/json, text/plain, */*');
  }
  return headers.has('content-type')
    ? headers
    : headers.set('Content-Type', request.detectContentTypeHeader() ?? undefined);
}

function bodyOf(request: HttpRequest<unknown>, headers: CallHeaders): CallRequestInit['body'] {
  // XHR drops the body of these, and services have come to rely on it.
  if (request.method === 'GET' || request.method === 'HEAD') return undefined;
  const body = request.serializeBody();
  // The client would write a space as %20, which breaks a signature over the text.
  if (body instanceof URLSearchParams) return body.toString();
  // Angular sends text as UTF-8 whatever the Content-Type says, where the client would encode it to match.
  const mislabelled = /charset=(?!"?utf-8)/i.test(headers.get('content-type') ?? '');
  return mislabelled && typeof body === 'string' ? new Blob([body]) : body;
}

function fetchOptionsOf(request: HttpRequest<unknown>): FetchOptions {
  const { mode, priority, referrer, referrerPolicy, integrity } = request;
  const credentials = request.withCredentials ? 'include' : request.credentials;
  const keepalive = request.keepalive || undefined;
  const all: Record<string, unknown> = { credentials, keepalive, mode, priority, referrer, referrerPolicy, integrity };
  return Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
}
