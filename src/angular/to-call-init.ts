import { HttpErrorResponse, type HttpRequest } from '@angular/common/http';
import { CallHeaders, type CallRequestInit, type ClientOptions, type SharedOptions } from 'rxcall';
import { classOf } from '../errors/check-options.js';
import { UNWATCHED } from '../transports/browser/xhr-rules.js';
import { callOptionsOf } from './call-options.js';
import { AS_BLOB } from './collect-blob.js';
import { favourUpload } from './favour-upload.js';
import { fetchOptionsOf } from './fetch-options-of.js';
import { isBrowser, isDropped } from './fetch-rules.js';
import { REFERRER, type Referrer } from './referrer.js';
import { isSuccess } from './to-http-response.js';
import { wantedProgress } from './wanted-progress.js';

/** All of the call for an Angular request but its URL. A limit that neither `options` nor Angular set is lifted. */
export function toCallInit(
  request: HttpRequest<unknown>,
  options: ClientOptions,
  maxBodySize: number | undefined,
): Omit<CallRequestInit, 'url'> {
  const inBrowser = isBrowser();
  const own = callOptionsOf(request.context);
  const { upload, uploadFirst, download, partialText } = wantedProgress(request);
  const headers = reported(request, () => headersOf(request, options));
  const body = reported(request, () => bodyOf(request, headers, own.stringifyJson ?? options.stringifyJson));
  // A server keeps the client's caps, as one answer could take the memory of all its users.
  const cap = (bytes: number | undefined): number | undefined =>
    maxBodySize === undefined
      ? (bytes ?? (inBrowser ? Infinity : undefined))
      : Math.min(bytes ?? Infinity, maxBodySize);
  const { referrer, referrerPolicy } = request;
  const wishes = {
    cacheMode: request.cache,
    fetchOptions: { ...options.fetchOptions, ...fetchOptionsOf(request, inBrowser) },
  };
  return {
    ...own,
    ...(inBrowser && uploadFirst ? favourUpload(wishes) : wishes),
    method: request.method,
    headers,
    body,
    timeout: own.timeout ?? options.timeout ?? false,
    acceptStatus: isSuccess,
    maxResponseBytes: cap(options.maxResponseBytes),
    maxErrorBytes: cap(options.maxErrorBytes),
    // The request's wish for progress wins over a client that has it off.
    progressInterval: (upload || download) && (options.progressInterval === false ? 0 : options.progressInterval),
    stream: partialText,
    holdSlot: partialText,
    redirects: request.redirect === 'manual' ? false : request.redirect === 'error' ? { max: 0 } : undefined,
    context: {
      ...own.context,
      ...(download && !upload && { [UNWATCHED]: true }),
      ...(request.responseType === 'blob' && inBrowser && { [AS_BLOB]: true }),
      ...(referrer && !inBrowser && { [REFERRER]: { url: referrer, policy: referrerPolicy } satisfies Referrer }),
    },
  };
}

function headersOf(request: HttpRequest<unknown>, options: ClientOptions): CallHeaders {
  const given = request.headers;
  const lines = given.keys().map((name) => [name, given.getAll(name)?.join(',').trim() ?? ''] as const);
  let headers = new CallHeaders(lines.filter((line) => !isDropped(...line)));
  if (!headers.has('accept') && !new CallHeaders(options.headers).has('accept')) {
    headers = headers.set('Accept', 'application/json, text/plain, */*');
  }
  return headers.has('content-type')
    ? headers
    : headers.set('Content-Type', request.detectContentTypeHeader() ?? undefined);
}

function bodyOf(
  request: HttpRequest<unknown>,
  headers: CallHeaders,
  stringifyJson: SharedOptions['stringifyJson'],
): CallRequestInit['body'] {
  // XHR drops the body of these, and services have come to rely on it.
  if (request.method === 'GET' || request.method === 'HEAD') return undefined;
  const body = serialize(request, stringifyJson);
  // The client would write a space as %20, which breaks a signature over the text.
  if (classOf(body) === 'URLSearchParams') return (body as URLSearchParams).toString();
  // Angular sends text as UTF-8 whatever the Content-Type says, where the client would encode it to match.
  const mislabelled = /charset=(?!"?utf-8)/i.test(headers.get('content-type') ?? '');
  return mislabelled && typeof body === 'string' ? new Blob([body]) : body;
}

function serialize(
  request: HttpRequest<unknown>,
  stringifyJson: SharedOptions['stringifyJson'],
): CallRequestInit['body'] {
  const { body } = request;
  // Angular labels a URLSearchParams as JSON too, and a Blob may say so of itself.
  const isValue = !/^(Blob|File|URLSearchParams)$/.test(classOf(body));
  if (!stringifyJson || !isValue || request.detectContentTypeHeader() !== 'application/json') {
    return request.serializeBody();
  }
  const text = stringifyJson(body);
  if (typeof text !== 'string') throw new TypeError('stringifyJson must return a string');
  return text;
}

/** A header or a body that cannot be sent has status 0, as from Angular's fetch backend. */
function reported<T>(request: HttpRequest<unknown>, make: () => T): T {
  try {
    return make();
  } catch (error) {
    // eslint-disable-next-line @typescript-eslint/only-throw-error -- Angular's HttpErrorResponse does not extend Error
    throw new HttpErrorResponse({ error, url: request.urlWithParams });
  }
}
