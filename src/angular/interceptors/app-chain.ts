import {
  HttpHandler,
  ɵHTTP_ROOT_INTERCEPTOR_FNS as ROOT_INTERCEPTORS,
  type HttpBackend,
  type HttpEvent,
  type HttpHandlerFn,
  type HttpRequest,
} from '@angular/common/http';
import {
  createEnvironmentInjector,
  DestroyRef,
  EnvironmentInjector,
  inject,
  runInInjectionContext,
} from '@angular/core';
import { CallError } from 'rxcall';
import type { Observable } from 'rxjs';

/** Angular's own HttpHandler. It has no public way to end its interceptors anywhere but in the app's backend. */
interface InterceptingHandler extends HttpHandler {
  readonly backend: HttpBackend;
  readonly injector: EnvironmentInjector;
  readonly constructor: new (backend: HttpBackend, injector: EnvironmentInjector) => HttpHandler;
}

type AppChain = (request: HttpRequest<unknown>, end: HttpHandlerFn) => Observable<HttpEvent<unknown>>;

/** Gives the interceptors that `HttpClient` has in this injector, XSRF's included, without Angular's root ones. */
export function injectAppChain(): AppChain {
  const handler = inject(HttpHandler, { optional: true });
  if (!isIntercepting(handler)) {
    const problem = handler ? "the app's HttpHandler is not one that it knows" : 'add provideHttpClient()';
    throw new CallError('invalid-request', `option "angularInterceptors" needs Angular's interceptors; ${problem}`);
  }
  return chainOf(handler);
}

function chainOf(handler: InterceptingHandler): AppChain {
  const { backend } = handler;
  const injector = createEnvironmentInjector([{ provide: ROOT_INTERCEPTORS, useValue: [] }], handler.injector);
  inject(DestroyRef).onDestroy(() => injector.destroy());
  // By `withRequestsMadeViaParent()`, the backend is the parent's handler.
  // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- it is an HttpHandler, as just checked
  const parent = isIntercepting(backend) ? chainOf(backend) : undefined;
  return (request, end) => {
    const handle: HttpHandlerFn = parent ? (changed) => parent(changed, end) : end;
    // Of the same class as the app's backend, which Angular checks on a server. Nothing else of it is used.
    const ending = Object.create(backend, { handle: { value: handle } }) as HttpBackend;
    // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- an EnvironmentInjector is an Injector
    const copy = runInInjectionContext(injector, () => new handler.constructor(ending, injector));
    // The call has its own pending task.
    return Object.assign(copy, { contributeToStability: false }).handle(request);
  };
}

function isIntercepting(handler: HttpHandler | null): handler is InterceptingHandler {
  return (
    !!handler &&
    'backend' in handler &&
    'chain' in handler &&
    Reflect.get(handler, 'injector') instanceof EnvironmentInjector
  );
}
