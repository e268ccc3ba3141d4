import { DestroyRef, inject } from '@angular/core';
import { Client, Dispatcher, type CallEvent, type ClientOptions, type Feature } from 'rxcall';
import { injectCallScope } from './call-scope.js';

/** A client that lives as long as the current injector, and whose calls Angular waits for. */
export function createClient(options: ClientOptions): Client {
  const inScope = injectCallScope<CallEvent>();
  const scope: Feature = {
    name: 'angular',
    rank: -100,
    stages: () => ({ call: (request, next) => inScope(next(request)) }),
  };
  const client = new Client({
    ...options,
    // Calls that Angular ran all at once, such as long polls, must not begin to wait for each other unasked.
    dispatcher: options.dispatcher ?? new Dispatcher({ maxConcurrent: Infinity, maxPerHost: Infinity }),
    features: [...(options.features ?? []), scope],
  });
  // Registered after the scope's hook, so that no call is left for `close` to cancel with an error.
  inject(DestroyRef).onDestroy(() => void client.close().catch(console.error));
  return client;
}
