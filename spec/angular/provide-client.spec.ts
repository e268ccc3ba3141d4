import '@angular/compiler';
import { HttpBackend, HttpClient, provideHttpClient, withFetch } from '@angular/common/http';
import { Component, createComponent, createEnvironmentInjector, inject, VERSION } from '@angular/core';
import { CallRequest, Client, json } from 'rxcall';
import { provideRxcall, provideRxcallClient, type AngularClientOptions } from 'rxcall/angular';
import { firstValueFrom } from 'rxjs';
import { failureOf, serve, until } from '../support/index.js';
import { answer } from './support/answer.js';
import { startApp } from './support/start-app.js';

afterEach(() => jest.restoreAllMocks());

test("a route's client has its own dispatcher and calls, and leaves the app's backend alone", async () => {
  const server = await serve(answer);
  const { injector } = await startApp([provideHttpClient(), provideRxcall()], server.url);
  const route = createEnvironmentInjector([provideRxcallClient({ headers: { 'x-custom': 'route' } })], injector);
  const client = route.get(Client);
  client.dispatcher.pause();
  const held = failureOf(client.get('/echo'));
  const others = firstValueFrom(route.get(HttpClient).get('/echo'));

  client.cancelAll();

  expect(route.get(HttpBackend)).toBe(injector.get(HttpBackend));
  expect(await held).toMatchObject({ kind: 'cancelled' });
  expect(await others).not.toHaveProperty('custom');
});

test('beside provideRxcall in one injector, it does not get behind HttpClient', async () => {
  const { url } = await serve(answer);
  const { injector } = await startApp(
    [
      provideHttpClient(),
      provideRxcall({ headers: { 'x-custom': 'backend' } }),
      provideRxcallClient({ headers: { 'x-custom': 'own' } }),
    ],
    url,
  );
  expect(await firstValueFrom(injector.get(HttpClient).get('/echo'))).toMatchObject({ custom: 'backend' });
  expect(await firstValueFrom(injector.get(Client).get('/echo').pipe(json()))).toMatchObject({ custom: 'own' });
});

test("a component's client stops its calls silently when the component is destroyed", async () => {
  const server = await serve(() => {});
  const { injector } = await startApp([provideHttpClient(withFetch())], server.url);
  const Panel = Component({ template: '', providers: [provideRxcallClient({ angularInterceptors: true })] })(
    class {
      readonly client = inject(Client);
    },
  );
  const panel = createComponent(Panel, { environmentInjector: injector });
  const ended = jest.fn();
  panel.instance.client.get('/').subscribe({ error: ended, complete: ended });
  await until(() => server.requests.length === 1);

  panel.destroy();

  await until(() => server.openConnections === 0);
  expect(ended).not.toHaveBeenCalled();
});

test('on a server, relative URLs lead where they do in a browser', async () => {
  const { url } = await serve(answer);
  const client = (await startApp([provideRxcallClient()], `${url}/shop/cart`)).injector.get(Client);
  const calls = [
    client.get('/a', { query: { b: 1 } }),
    client.get('a'),
    client.newCall(new CallRequest({ url: 'a', query: { b: 1 } })),
    client.extend({}).get('a'),
    client.extend({ baseUrl: '/api' }).get('/a'),
  ];
  const echoes = await Promise.all(calls.map((call) => firstValueFrom(call.pipe(json<{ url: string }>()))));

  expect(echoes.map(({ url }) => url)).toEqual(['/a?b=1', '/shop/a', '/shop/a?b=1', '/shop/a', '/api/a']);
  expect((await failureOf(client.get('a\nb'))).kind).toBe('invalid-request');
});

test.each([
  [{ retries: 2 }, 'unknown Client option "retries"'],
  [{ angularInterceptors: 'yes' }, '"angularInterceptors" must be true or false'],
  [async () => ({}), 'provideRxcallClient takes options'],
])('the bad options %p are named', async (options, message) => {
  const { injector } = await startApp([provideRxcallClient(options as AngularClientOptions)]);
  expect(() => injector.get(Client)).toThrow(message);
});

test.each([provideRxcall, provideRxcallClient])('%p names the Angular that it needs', (provide) => {
  jest.replaceProperty(VERSION, 'major', '19');
  jest.replaceProperty(VERSION, 'full', '19.2.1');
  expect(() => provide()).toThrow('rxcall/angular needs Angular 20 or later, not 19.2.1');
});
