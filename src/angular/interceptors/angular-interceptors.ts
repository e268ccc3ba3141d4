import { PlatformLocation } from '@angular/common';
import { HttpEventType, type HttpEvent, type HttpRequest } from '@angular/common/http';
import { inject, NgZone } from '@angular/core';
import type { CallEvent, CallRequest, Feature, Handler } from 'rxcall';
import { catchError, concatMap, defer, Observable, tap, throwError } from 'rxjs';
import { injectOutsideZone } from '../call-scope.js';
import { injectPageBase, onPage } from '../page-base.js';
import { injectAppChain } from './app-chain.js';
import { ShownRequest } from './shown-request.js';
import { ShownResponses } from './shown-responses.js';
import { injectTransferCache } from './transfer-cache.js';

/**
 * Runs the app's interceptors, and then its transfer cache, around each call. They end in the rest of this client's
 * pipeline, and not in the app's backend. So they run once, and before the call takes a slot that they could need.
 * `relative` tells whether the app writes the URLs of the page's origin as relative ones.
 */
export function injectAngularInterceptors(relative: boolean): Feature {
  const throughApp = injectAppChain();
  const throughCache = injectTransferCache();
  const outsideZone = injectOutsideZone<CallEvent>();
  const ngZone = inject(NgZone);
  const location = inject(PlatformLocation);
  const pageBase = injectPageBase();

  /** A page may be rendered at another origin than it is shown at, and the transfer cache goes by the URL as written. */
  function asWritten({ url, target }: CallRequest): string {
    const path = url.slice(target.origin.length);
    const isPages = relative && location.href.startsWith(`${target.origin}/`) && onPage(path, pageBase) === url;
    return isPages ? path : url;
  }

  function angularInterceptors(request: CallRequest, next: Handler): Observable<CallEvent> {
    return new Observable((out) => {
      const shown = new ShownRequest(request, asWritten(request));
      const responses = new ShownResponses(request);
      // The call's own events have no place among Angular's, so they go round the interceptors.
      const send = (changed: CallRequest): Observable<CallEvent> =>
        outsideZone(next(changed).pipe(tap((event) => event.type === 'response' || out.next(event))));
      const end = (httpRequest: HttpRequest<unknown>): Observable<HttpEvent<unknown>> =>
        defer(() => {
          const changed = shown.apply(httpRequest, pageBase);
          return responses.show(throughCache(httpRequest, changed, send(changed)), httpRequest);
        });
      // Interceptors navigate and show messages, which needs change detection.
      ngZone.run(() =>
        defer(() => throughApp(shown.request, end))
          .pipe(
            catchError((error: unknown) => throwError(() => responses.restoreError(error))),
            concatMap((event) => (event.type === HttpEventType.Response ? [responses.restore(event)] : [])),
          )
          .subscribe(out),
      );
    });
  }

  return { name: 'angularInterceptors', stages: () => ({ intercept: angularInterceptors }) };
}
