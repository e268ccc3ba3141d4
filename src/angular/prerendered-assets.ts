import * as core from '@angular/core';
import { inject } from '@angular/core';
import { Client, fetchTransport, type CallEvent, type CallRequest, type Feature } from 'rxcall';
import { filter, map, type Observable } from 'rxjs';
import { injectPageBase } from './page-base.js';

/** Where the Angular CLI puts a page that it prerenders: without a server of the app's own, and with one. */
const BUILD_ORIGIN = /^http:\/\/(ng-localhost|localhost:\d+)(?=\/)/;

/**
 * While the CLI prerenders, no server has the files of `public/`: it serves them by wrapping the global fetch. This
 * gives the feature that reads from the page's origin by that fetch, if this is such a render.
 */
export function injectPrerenderedAssets(): Feature[] {
  const origin = BUILD_ORIGIN.exec(injectPageBase()() ?? '')?.[0];
  if (!origin || inject(core.REQUEST, { optional: true }) || fetch.name === 'fetch') return [];
  const plain = new Client({ transport: fetchTransport(), redirects: false, acceptStatus: () => true });
  const isAsset = ({ method, target }: CallRequest): boolean => /^(GET|HEAD)$/.test(method) && target.origin === origin;
  return [
    {
      name: 'angular-assets',
      rank: 100,
      stages: () => ({ exchange: (request, next) => (isAsset(request) ? send(plain, request) : next(request)) }),
    },
  ];
}

/** As an exchange does, it gives `start`, then the Response with its body unread. */
function send(plain: Client, request: CallRequest): Observable<CallEvent> {
  const { method, url, headers, options } = request;
  const timeout = { read: options.timeout.read };
  return plain.newCall({ method, url, headers: headers.delete('host'), timeout, stream: true }).pipe(
    filter(({ type }) => type === 'start' || type === 'response'),
    map((event): CallEvent => (event.type === 'response' ? event.with({ request }) : { type: 'start', request })),
  );
}
