import { isPlatformServer } from '@angular/common';
import {
  HttpEventType,
  HttpResponse,
  ɵHTTP_ROOT_INTERCEPTOR_FNS as ROOT_INTERCEPTORS,
  type HttpEvent,
  type HttpHandlerFn,
  type HttpRequest,
} from '@angular/common/http';
import { EnvironmentInjector, inject, PLATFORM_ID, runInInjectionContext } from '@angular/core';
import { CallResponse, type CallEvent, type CallRequest } from 'rxcall';
import { map, type Observable } from 'rxjs';
import { toBase64 } from '../../http/bytes.js';
import { toHttpHead } from '../to-http-head.js';
import { exactText } from './exact-text.js';
import { headersFrom } from './headers-from.js';

/**
 * What the page carries of a response: the exact bytes, as nothing tells how the caller will read them, and the
 * headers that the client itself reads. Angular carries the others if `includeHeaders` names them.
 */
type Packed = { readonly headers: Record<string, string | undefined> } & ({ text: string } | { base64: string });

/** A call's own event, on its way out through Angular's root interceptors. */
interface Passing {
  readonly type: HttpEventType.User;
  readonly event: CallEvent;
}

type ThroughCache = (
  shown: HttpRequest<unknown>,
  request: CallRequest,
  events: Observable<CallEvent>,
) => Observable<CallEvent>;

/** Gives a function that puts Angular's root interceptors, of which the transfer cache is one, around a call's events. */
export function injectTransferCache(): ThroughCache {
  const injector = inject(EnvironmentInjector);
  const interceptors = [...new Set(injector.get(ROOT_INTERCEPTORS, []))];
  const onServer = isPlatformServer(inject(PLATFORM_ID));

  return (shown, request, events) => {
    if (interceptors.length === 0 || !isTransferable(shown, request)) return events;
    let live: CallResponse | undefined;
    const toHttpEvent = (event: CallEvent): HttpEvent<unknown> => {
      if (event.type !== 'response' || !isPublic(event, request)) return { type: HttpEventType.User, event } as Passing;
      live = event;
      return new HttpResponse({ ...toHttpHead(event), body: onServer ? pack(event) : null });
    };
    const chain = interceptors.reduceRight<HttpHandlerFn>(
      // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- an EnvironmentInjector is an Injector
      (next, interceptor) => (changed) => runInInjectionContext(injector, () => interceptor(changed, next)),
      () => events.pipe(map(toHttpEvent)),
    );
    // The parameter is never sent. It keeps this entry apart from HttpClient's for the same URL.
    return chain(shown.clone({ setParams: { rxcall: '' } })).pipe(
      map((event) => (event instanceof HttpResponse ? (live ?? unpack(event, request)) : (event as Passing).event)),
    );
  };
}

/** Angular would take one range for another, and one binary body for another. It cannot see what `auth` adds. */
function isTransferable({ body }: HttpRequest<unknown>, { options, state }: CallRequest): boolean {
  const hasKey = !state.body || state.body.json !== undefined || typeof body === 'string';
  return hasKey && !options.stream && !options.auth && !state.given.has('range');
}

/** Angular keeps out what was asked for with credentials, but has not seen those of a cookie jar or a later stage. */
function isPublic(response: CallResponse, { headers }: CallRequest): boolean {
  const isAdded = (name: string): boolean => response.request.headers.has(name) && !headers.has(name);
  return response.ok && !response.streamed && !isAdded('authorization') && !isAdded('cookie');
}

function pack(response: CallResponse): Packed {
  const headers = { 'content-type': response.headers.get('content-type'), link: response.headers.get('link') };
  const text = exactText(response.buffered);
  return text === undefined ? { headers, base64: toBase64(response.buffered) } : { headers, text };
}

function unpack(event: HttpResponse<unknown>, request: CallRequest): CallResponse {
  // eslint-disable-next-line @typescript-eslint/no-deprecated -- a CallResponse has one too
  const { status, statusText, headers, body } = event;
  const packed = body as Packed;
  const bytes =
    'text' in packed
      ? new TextEncoder().encode(packed.text)
      : Uint8Array.from(atob(packed.base64), (character) => character.charCodeAt(0));
  const all = headersFrom(headers).merge(packed.headers);
  return new CallResponse({ request, status, statusText, headers: all, body: bytes }).copy({ source: 'cache' });
}
