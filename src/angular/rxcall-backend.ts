import { FetchBackend, type HttpEvent, type HttpRequest } from '@angular/common/http';
import type { Client, ClientOptions } from 'rxcall';
import { defer, type Observable } from 'rxjs';
import { injectCallScope, injectIsAwaited } from './call-scope.js';
import { isBrowser } from './fetch-rules.js';
import { injectPageBase, onPage } from './page-base.js';
import { toCallInit } from './to-call-init.js';
import { toHttpEvents } from './to-http-events.js';

const OTHER_SCHEME = /^(?!https?:)[a-z][a-z\d+.-]*:/;
/** Angular 22's limit on a server, when the app sets none. The client's own takes its place. */
const DEFAULT_BODY_SIZE = 1024 * 1024;

/**
 * Sends HttpClient's requests through a Client. It leaves what a Client refuses, such as a `blob:` URL, to the backend
 * that it extends. Being a FetchBackend also spares a server Angular's advice to switch to one (NG02801).
 */
export class RxcallBackend extends FetchBackend {
  readonly #inScope = injectCallScope<HttpEvent<unknown>>(() => this.#setup()[0]);
  readonly #isAwaited = injectIsAwaited();
  readonly #pageBase = injectPageBase();
  readonly #setup: () => [Client, ClientOptions];

  constructor(setup: () => [Client, ClientOptions]) {
    super();
    this.#setup = setup;
  }

  override handle(request: HttpRequest<unknown>): Observable<HttpEvent<unknown>> {
    return defer(() => {
      // Against the page, not `baseUrl`: Angular's XSRF interceptor has taken a relative URL for the page's origin,
      // and on a server Angular has resolved it already.
      const url = onPage(request.urlWithParams, this.#pageBase);
      if (OTHER_SCHEME.test(url) || (isBrowser() && isOpaque(request))) return super.handle(request);
      const [client, options] = this.#setup();
      const init = toCallInit(request, options, this.#maxBodySize());
      // The client's own scope ends at the head of a streamed response.
      return toHttpEvents(client.newCall({ url, ...init }), request).pipe(this.#inScope);
    });
  }

  /** Whether the application is to be unstable while a request runs. */
  isAwaited(): boolean {
    return this.#isAwaited(this.#setup()[0]);
  }

  /** Angular hands `maxResponseBodySize` to its fetch backend alone, by a token that older versions lack. */
  #maxBodySize(): number | undefined {
    const size: unknown = Reflect.get(this, 'maxResponseSize');
    return typeof size === 'number' && size !== DEFAULT_BODY_SIZE ? size : undefined;
  }
}

/** Whether it asks for an answer that a browser may hide from the page. */
function isOpaque({ mode, redirect }: HttpRequest<unknown>): boolean {
  return mode === 'no-cors' || redirect === 'manual' || redirect === 'error';
}
