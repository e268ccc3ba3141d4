import { isPlatformServer } from '@angular/common';
import { FetchBackend, HttpBackend, HttpClient, HttpHandler, HttpXhrBackend } from '@angular/common/http';
import * as core from '@angular/core';
import {
  inject,
  InjectionToken,
  Injector,
  makeEnvironmentProviders,
  PLATFORM_ID,
  type EnvironmentProviders,
} from '@angular/core';
import { CallError, Client, Dispatcher, type ClientOptions } from 'rxcall';
import { isMockInUse } from '../client/mock-in-use.js';
import { checkVersion } from './check-version.js';
import { collectingBlobs } from './collect-blob.js';
import { createClient } from './create-client.js';
import { isBrowser } from './fetch-rules.js';
import { injectPageBase, onPage } from './page-base.js';
import { PageClient } from './page-client.js';
import { readOptions } from './read-options.js';
import { referring } from './referrer.js';
import { RxcallBackend } from './rxcall-backend.js';

/**
 * Makes `Client` injectable, and puts it behind `HttpClient`. List it after `provideHttpClient()`.
 * A function that gives the options may use `inject()`, and runs once for each injector, on first use.
 * `HttpClient` gains only the timeouts, retries, limits and auth that the options set. Default: none.
 *
 * @example providers: [provideHttpClient(), provideRxcall({ retry: 2 })]
 */
export function provideRxcall(options: ClientOptions | (() => ClientOptions) = {}): EnvironmentProviders {
  checkVersion();
  const OPTIONS = new InjectionToken<ClientOptions>('rxcall options');
  const OWN_CLIENT = new InjectionToken<Client>('rxcall client');
  return makeEnvironmentProviders([
    { provide: OPTIONS, useFactory: () => readOptions(options, 'provideRxcall') },
    { provide: OWN_CLIENT, useFactory: () => clientFor(inject(OPTIONS)) },
    { provide: Client, useExisting: OWN_CLIENT },
    {
      provide: HttpBackend,
      useFactory(): RxcallBackend {
        const injector = inject(Injector);
        // Not before the first request, as the options may need a service that itself injects HttpClient.
        return new RxcallBackend(() => {
          // A test may put another in its place. One from provideRxcallClient() is not meant for HttpClient.
          const client = injector.get(Client);
          return [client instanceof PageClient ? injector.get(OWN_CLIENT) : client, injector.get(OPTIONS)];
        });
      },
    },
    core.provideEnvironmentInitializer(checkProviders),
    core.provideEnvironmentInitializer(spareTests),
  ]);
}

function clientFor(options: ClientOptions): Client {
  const onServer = isPlatformServer(inject(PLATFORM_ID));
  const { baseUrl, dispatcher } = options;
  const settled = {
    ...options,
    // In a browser the client does this by itself.
    baseUrl: onServer && typeof baseUrl === 'string' ? onPage(baseUrl, injectPageBase()) : baseUrl,
    // Calls that Angular ran all at once, such as long polls, must not begin to wait for each other unasked.
    dispatcher: dispatcher ?? new Dispatcher({ maxConcurrent: Infinity, maxPerHost: Infinity }),
  };
  return createClient(settled, isBrowser() ? collectingBlobs(options) : [referring], (all) => new Client(all));
}

/** A testing backend, or one of the user's own, replaces ours on purpose. Angular's own does so by accident. */
function checkProviders(): void {
  const backend = inject(HttpBackend);
  const lost =
    backend instanceof RxcallBackend
      ? !inject(HttpClient, { self: true, optional: true })
      : backend instanceof FetchBackend ||
        backend instanceof HttpXhrBackend ||
        backend === inject(HttpHandler, { skipSelf: true, optional: true });
  if (!lost) return;
  throw new CallError(
    'invalid-request',
    'HttpClient would not use rxcall; list provideRxcall() after provideHttpClient() or HttpClientModule, in the same providers',
  );
}

/**
 * Angular's handler keeps the application unstable for each request, unless a private token says otherwise, as that of
 * its testing backend does. The token is read before the options may be, so this answers in the field that holds it.
 */
function spareTests(): void {
  const backend = inject(HttpBackend);
  if (!(backend instanceof RxcallBackend)) return;
  const handler = inject(HttpHandler);
  if (Reflect.get(handler, 'contributeToStability') !== true) return;
  // Outside tests, the options must not be read before the interceptors have run.
  Object.defineProperty(handler, 'contributeToStability', { get: () => !isMockInUse() || backend.isAwaited() });
}
