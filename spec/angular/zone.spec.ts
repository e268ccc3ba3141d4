/** @jest-environment jsdom */

// zone.js patches the globals' prototypes, which only jsdom keeps apart from those of other specs.
import 'zone.js';
import '@angular/compiler';
import { HttpClient, provideHttpClient } from '@angular/common/http';
import { ChangeDetectionStrategy, Component, inject, NgZone, provideZoneChangeDetection } from '@angular/core';
import { createApplication } from '@angular/platform-browser';
import { Client, retryCall, text, type ClientOptions } from 'rxcall';
import { provideRxcall } from 'rxcall/angular';
import { MockTransport } from 'rxcall/testing';
import { firstValueFrom, type Observable } from 'rxjs';
import { cleanUpLater, serve } from '../support/index.js';

jest.mock('rxcall', () => jest.requireActual('../../src/index.browser.ts'));

/** Its first answer at /flaky is a 503. */
async function setUp(options: ClientOptions = {}) {
  const server = await serve((_, response, { url, index }) => {
    const status = url === '/flaky' && index === 0 ? 503 : 200;
    response.writeHead(status, { 'access-control-allow-origin': '*', connection: 'close' }).end(`got ${url}`);
  });
  document.head.innerHTML = `<base href="${server.url}/">`;
  const app = await createApplication({
    providers: [provideZoneChangeDetection(), provideHttpClient(), provideRxcall(options)],
  });
  cleanUpLater(() => app.destroy());
  const { injector } = app;
  return { server, app, ngZone: injector.get(NgZone), http: injector.get(HttpClient), client: injector.get(Client) };
}

type Setup = Awaited<ReturnType<typeof setUp>>;
const WAYS: [string, (setup: Pick<Setup, 'http' | 'client'>, url: string) => Observable<unknown>][] = [
  ['HttpClient', ({ http }, url) => http.get(url, { responseType: 'text' })],
  ['the Client', ({ client }, url) => client.get(url).pipe(text())],
];

/** Whether each notification came in Angular's zone. */
function zonesOf(source: Observable<unknown>): Promise<boolean[]> {
  const zones: boolean[] = [];
  const note = () => zones.push(NgZone.isInAngularZone());
  return new Promise((resolve) => {
    const end = () => (note(), resolve(zones));
    source.subscribe({ next: note, error: end, complete: end });
  });
}

beforeEach(() => void jest.spyOn(console, 'log').mockImplementation());
afterEach(() => jest.restoreAllMocks());

describe.each(WAYS)('with %s', (name, get) => {
  test('the work runs outside the zone, and values and errors arrive inside', async () => {
    const work: boolean[] = [];
    const setup = await setUp({
      networkInterceptors: [(request, next) => (work.push(NgZone.isInAngularZone()), next(request))],
    });

    expect(await setup.ngZone.run(() => zonesOf(get(setup, '/flaky')))).toEqual([true]);
    expect(await setup.ngZone.run(() => zonesOf(get(setup, '/')))).toEqual([true, true]);
    expect(work).toEqual([false, false]);
  });

  test('the application is stable while a mock waits for its test, but not while one answers by itself', async () => {
    const transport = new MockTransport();
    const byHand = await setUp({ transport });
    const answer = firstValueFrom(get(byHand, '/'));
    await byHand.app.whenStable();
    transport.expectOne().respond({ body: 'by hand' });
    expect(await answer).toBe('by hand');

    const late = new MockTransport({
      onRequest: (exchange) => setTimeout(() => exchange.respond({ body: 'late' }), 30),
    });
    const byItself = await setUp({ transport: late });
    const seen: unknown[] = [];
    get(byItself, '/').subscribe((text) => seen.push(text));
    await byItself.app.whenStable();
    expect(seen).toEqual(['late']);
  });

  test('a subscriber outside the zone stays outside', async () => {
    const setup = await setUp();
    expect(await setup.ngZone.runOutsideAngular(() => zonesOf(get(setup, '/')))).toEqual([false, false]);
  });

  test('the application is stable only once a plain field shows the answer, after a retry too', async () => {
    const { app } = await setUp({ retry: { delay: 50 } });
    const Page = Component({
      selector: 'app-page',
      host: { title: name },
      template: '{{ text }}',
      changeDetection: ChangeDetectionStrategy.Default,
    })(
      class {
        text: unknown = 'loading';

        constructor() {
          get({ http: inject(HttpClient), client: inject(Client) }, 'flaky').subscribe((text) => (this.text = text));
        }
      },
    );
    document.body.innerHTML = '<app-page></app-page>';
    app.injector.get(NgZone).run(() => app.bootstrap(Page));

    await app.whenStable();

    expect(document.body.textContent).toBe('got /flaky');
  });
});

test("a cancellation from outside the zone arrives in the subscriber's, during retryCall's wait too", async () => {
  const { client, ngZone } = await setUp();
  const call = client.get('/flaky').pipe(retryCall({ delay: 60_000 }));
  const inZone = new Promise((resolve) =>
    ngZone.run(() =>
      call.subscribe({
        next: ({ type }) => type === 'retry' && ngZone.runOutsideAngular(() => setTimeout(() => call.cancel())),
        error: () => resolve(NgZone.isInAngularZone()),
      }),
    ),
  );
  expect(await inZone).toBe(true);
});

test('a subscriber that leaves at the start event sends nothing', async () => {
  const send = jest.spyOn(XMLHttpRequest.prototype, 'send');
  const { client, ngZone } = await setUp();
  expect(await ngZone.run(() => firstValueFrom(client.post('/')))).toMatchObject({ type: 'start' });
  expect(send).not.toHaveBeenCalled();
});
