import { isPlatformServer } from '@angular/common';
import { DestroyRef, inject, PLATFORM_ID } from '@angular/core';
import type { CallEvent, Client, ClientOptions, Feature } from 'rxcall';
import { injectCallScope } from './call-scope.js';
import { injectPrerenderedAssets } from './prerendered-assets.js';

/** A client that lives as long as the current injector, and whose calls Angular waits for. */
export function createClient(
  options: ClientOptions,
  features: readonly Feature[],
  construct: (options: ClientOptions) => Client,
): Client {
  const onServer = isPlatformServer(inject(PLATFORM_ID));
  const inScope = injectCallScope<CallEvent>(() => client);
  const scope: Feature = {
    name: 'angular',
    rank: -100,
    stages: () => ({ call: (request, next) => inScope(next(request)) }),
  };
  const assets = onServer && !options.transport ? injectPrerenderedAssets() : [];
  const client: Client = construct({
    ...options,
    features: [...(options.features ?? []), scope, ...assets, ...features],
  });
  // Registered after the scope's hook, so that no call is left for `close` to cancel with an error.
  inject(DestroyRef).onDestroy(() => void client.close().catch(console.error));
  return client;
}
