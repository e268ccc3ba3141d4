// The page's side of spec/browser/angular-backend.spec.ts.

import 'zone.js';
import '@angular/compiler';
import {
  FetchBackend,
  HttpClient,
  HttpEventType,
  HttpRequest,
  HttpResponse,
  HttpXhrBackend,
  provideHttpClient,
  withInterceptors,
} from '@angular/common/http';
import { createEnvironmentInjector, NgZone, provideZoneChangeDetection } from '@angular/core';
import { createApplication } from '@angular/platform-browser';
import { Client } from 'rxcall';
import { firstValueFrom, lastValueFrom, tap, toArray } from 'rxjs';
import { provideRxcall, provideRxcallClient } from '../../../src/angular/index.js';
import { observe, REQUESTS, type TestRequest } from './requests.js';

export type Backend = 'xhr' | 'fetch' | 'rxcall';
export type Probe = typeof probe;

const requests: Record<string, TestRequest> = {
  ...REQUESTS,
  'a path relative to <base>': ['GET', 'echo'],
  'a header that browsers drop': ['GET', '/echo', { headers: { Origin: 'null', 'X-Custom': 'kept' } }],
  'a method that browsers will not have overridden': ['GET', '/echo', { headers: { 'X-Method-Override': 'TRACE' } }],
  'JSON in its declared charset': ['GET', '/latin'],
  'UTF-8 JSON under another label': ['GET', '/mislabelled'],
  'a body on GET': ['GET', '/echo', { body: 'a' }],
  'a blob: URL': ['GET', URL.createObjectURL(new Blob(['[1]']))],
  'a file answered with text': ['POST', '/html', { body: new Blob(['a']), responseType: 'text', reportProgress: true }],
  'a manual redirect': ['GET', '/moved', { redirect: 'manual' }],
  'a forbidden redirect': ['GET', '/moved', { redirect: 'error' }],
  "fetch's options": [
    'POST',
    '/echo',
    { body: 'a', keepalive: true, priority: 'low', cache: 'no-store', credentials: 'omit' },
  ],
};

const started = createApplication({
  providers: [provideZoneChangeDetection(), provideHttpClient(), FetchBackend, provideRxcall()],
});

const probe = {
  async observe(backend: Backend, name: string) {
    const { injector } = await started;
    const theirs = backend === 'xhr' ? injector.get(HttpXhrBackend) : injector.get(FetchBackend);
    return observe(backend === 'rxcall' ? injector.get(HttpClient) : new HttpClient(theirs), requests[name]!);
  },

  /** Whether each notification came in Angular's zone. */
  async zonesOf(name: string): Promise<boolean[]> {
    const { injector } = await started;
    const [method, url, options] = requests[name]!;
    const zones: boolean[] = [];
    const note = () => zones.push(NgZone.isInAngularZone());
    const events = injector.get(HttpClient).request(method, url, { ...options, observe: 'events' });
    await injector.get(NgZone).run(() => events.forEach(note).catch(note));
    return zones;
  },

  /** The names of a POST's events. `fields` may have Angular 22's flags. */
  async post(url: string, size: number, fields: object): Promise<string[]> {
    // Or the XSRF interceptor would clone the request, and an older Angular drop the flags.
    document.cookie = 'XSRF-TOKEN=; max-age=0';
    const request = Object.assign(new HttpRequest('POST', url, 'a'.repeat(size)), fields);
    const events = await lastValueFrom((await started).injector.get(HttpClient).request(request).pipe(toArray()));
    return events.map(({ type }) => HttpEventType[type]);
  },

  async download(url: string) {
    const providers = [provideHttpClient(), provideRxcall({ retry: { delay: 0 } })];
    const http = createEnvironmentInjector(providers, (await started).injector).get(HttpClient);
    const events = await lastValueFrom(
      http.get(url, { responseType: 'blob', observe: 'events', reportProgress: true }).pipe(toArray()),
    );
    const blob = (events.at(-1) as HttpResponse<Blob>).body!;
    const hash = new Uint8Array(await crypto.subtle.digest('SHA-256', await blob.arrayBuffer()));
    return { type: blob.type, hash: [...hash], progress: events.at(-2) };
  },

  /** Whether an interceptor is in Angular's zone, for the request and for each event. */
  async postThroughInterceptors(): Promise<boolean[]> {
    const zones: boolean[] = [];
    const note = () => zones.push(NgZone.isInAngularZone());
    const http = provideHttpClient(
      withInterceptors([
        (request, next) => (note(), next(request.clone({ setHeaders: { Origin: 'null' } })).pipe(tap(note))),
      ]),
    );
    const providers = [http, provideRxcallClient({ angularInterceptors: true })];
    document.cookie = 'XSRF-TOKEN=secret';
    await createEnvironmentInjector(providers, (await started).injector)
      .get(Client)
      .post('/intercepted')
      .execute();
    return zones;
  },

  async postBothWays(): Promise<void> {
    const { injector } = await started;
    document.cookie = 'XSRF-TOKEN=secret';
    await firstValueFrom(injector.get(HttpClient).post('/via-http', null));
    await injector.get(Client).post('/direct').execute();
  },
};

Object.assign(globalThis, { probe });
