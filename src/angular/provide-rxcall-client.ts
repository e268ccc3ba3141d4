import type { Provider } from '@angular/core';
import { CallError, Client, type ClientOptions } from 'rxcall';
import { checkVersion } from './check-version.js';
import { createClient } from './create-client.js';
import { injectAngularInterceptors } from './interceptors/angular-interceptors.js';
import { injectPageBase } from './page-base.js';
import { isRelative, PageClient } from './page-client.js';
import { readOptions } from './read-options.js';

/** What `provideRxcallClient` takes. */
export interface AngularClientOptions extends ClientOptions {
  /** Passes each call through the app's interceptors, XSRF protection and transfer cache. Default: false. */
  angularInterceptors?: boolean;
}

/**
 * Makes a `Client` of its own injectable in a route, a component or the application, and leaves `HttpClient` as it is.
 * A function that gives the options may use `inject()`, and runs once for each injector, on first use.
 *
 * @example { path: '', component: Uploads, providers: [provideRxcallClient({ baseUrl: '/api' })] }
 */
export function provideRxcallClient(options: AngularClientOptions | (() => AngularClientOptions) = {}): Provider[] {
  checkVersion();
  return [{ provide: Client, useFactory: () => clientFor(readOptions(options, 'provideRxcallClient')) }];
}

function clientFor({ angularInterceptors = false, ...options }: AngularClientOptions): Client {
  if (typeof angularInterceptors !== 'boolean') {
    throw new CallError('invalid-request', 'provideRxcallClient option "angularInterceptors" must be true or false');
  }
  const pageBase = injectPageBase();
  const relative = options.baseUrl === undefined || isRelative(options.baseUrl);
  const features = angularInterceptors ? [injectAngularInterceptors(relative)] : [];
  return createClient(options, features, (all) => new PageClient(all, pageBase));
}
