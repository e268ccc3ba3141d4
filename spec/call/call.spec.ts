import { getEventListeners } from 'node:events';
import {
  Call,
  CallResponse,
  Dispatcher,
  intercept,
  response,
  retryCall,
  timeoutCall,
  type CallEvent,
  type Client,
  type ClientOptions,
  type Interceptor,
} from 'rxcall';
import type { MockTransport } from 'rxcall/testing';
import { firstValueFrom, NEVER, Observable, take, tap } from 'rxjs';
import { failureOf } from '../support/index.js';
import { answering, mocked, thrownBy, typesOf, watch } from '../testing/support.js';

const pass: Interceptor = (request, next) => next(request);

describe('a Call', () => {
  test('is a cold Observable: each subscription is a new call, interceptors included', () => {
    const interceptor = jest.fn(pass);
    const { client, transport } = answering({}, { interceptors: [interceptor] });
    const call = client.get('a');
    expect(call).toBeInstanceOf(Observable);
    expect([transport.match().length, interceptor.mock.calls.length]).toEqual([0, 0]);

    call.subscribe();
    call.subscribe();

    expect([transport.match().length, interceptor.mock.calls.length]).toEqual([2, 2]);
  });

  test('emits its events in order, each with its request, then the Response once, and completes', () => {
    const seen = watch(answering({ status: 201, headers: { a: 1 }, body: 'ok' }).client.put('a', { body: 'abc' }));

    expect(seen.values).toMatchObject([
      { type: 'start' },
      { type: 'upload-progress', loaded: 3, total: 3 },
      { type: 'headers', status: 201 },
      { type: 'download-progress', loaded: 2, total: 2 },
      expect.any(CallResponse),
    ]);
    expect(new Set(seen.values.map(({ request }) => String(request)))).toEqual(new Set(['PUT https://api.test/a']));
    expect(seen.completed).toBe(true);
  });

  test('announces only the final head, and a start for each exchange', () => {
    const seen = watch(answering([{ status: 302, headers: { location: '/b' } }, {}]).client.get('a'));

    expect(typesOf(seen)).toEqual(['start', 'redirect', 'start', 'headers', 'response']);
  });

  test('gives start to firstValueFrom, unless response() comes first', async () => {
    const call = answering().client.get('a');

    expect((await firstValueFrom(call)).type).toBe('start');
    expect((await firstValueFrom(call.pipe(response()))).status).toBe(200);
  });

  test('reports bad input through the Observable, each time, and throws it from request', async () => {
    const { client, transport } = mocked();
    const call = client.get('a', { headers: { bad: 'a\r\nb' } });

    for (const error of [thrownBy(() => call.request), await failureOf(call), await failureOf(call.execute())]) {
      expect(error).toMatchObject({ kind: 'invalid-request', message: expect.stringMatching(/^GET a: header "bad"/) });
    }
    expect(watch(call.pipe(intercept(pass), retryCall(), timeoutCall(5))).error?.kind).toBe('invalid-request');
    transport.verify();
  });
});

describe('execute and enqueue', () => {
  test('execute gives the Response, or rejects, and runs anew each time', async () => {
    const call = answering([{ body: 'one' }, { status: 404 }]).client.get('a');

    expect((await call.execute()).text()).toBe('one');
    await expect(call.execute()).rejects.toMatchObject({ kind: 'status' });
  });

  test('enqueue reports progress in both directions, then the Response or the failure', () => {
    const call = answering([{ body: 'ab' }, { status: 500 }]).client.put('a', { body: 'abc' });
    const log: unknown[] = [];
    const callbacks = {
      onResponse: ({ status }: CallResponse) => log.push(status),
      onFailure: ({ name }: Error) => log.push(name),
    };

    call.enqueue({ ...callbacks, onProgress: ({ type }) => log.push(type) });
    call.enqueue(callbacks);

    expect(log).toEqual(['upload-progress', 'download-progress', 200, 'StatusError']);
  });

  test("enqueue's Subscription stops the call silently", () => {
    const { client, transport } = mocked();
    const callback = jest.fn();

    client.get('a').enqueue({ onResponse: callback, onFailure: callback }).unsubscribe();

    expect(transport.expectOne().cancelled).toBe(true);
    expect(callback).not.toHaveBeenCalled();
  });

  test.each([
    [{ onSuccess: () => 1 }, 'unknown enqueue option "onSuccess"'],
    [{ onResponse: 1, onFailure: () => 1 }, '"onResponse" must be a function'],
    [{ onFailure: () => 1 }, 'onResponse'],
  ])('enqueue refuses %p before anything is sent', (callbacks, message) => {
    const { client, transport } = mocked({ timeout: false });

    expect(() => client.get('a').enqueue(callbacks as never)).toThrow(message);
    transport.verify();
  });
});

type Stage = [name: string, options: () => ClientOptions, reach: (transport: MockTransport) => void];
const paused = (dispatcher = new Dispatcher()) => (dispatcher.pause(), dispatcher);
const idle = () => undefined;
const STAGES: Stage[] = [
  ['in an interceptor', () => ({ interceptors: [() => NEVER] }), idle],
  ['with its authenticator', () => ({ auth: { authorize: () => NEVER, authenticate: idle } }), idle],
  ['in the queue', () => ({ dispatcher: paused() }), idle],
  ['with the limiter', () => ({ dispatcher: new Dispatcher({ limiter: { acquire: () => NEVER } }) }), idle],
  ['in a network interceptor', () => ({ networkInterceptors: [() => NEVER] }), idle],
  ['connecting', () => ({}), (transport) => transport.expectOne()],
  ['sending', () => ({}), (transport) => transport.expectOne().upload(1)],
  ['receiving', () => ({ networkInterceptors: [pass] }), (transport) => transport.expectOne().write('a')],
  ['receiving an error', () => ({}), (transport) => transport.expectOne().writeHead({ status: 500 })],
  ['in a retry wait', () => ({ retry: { delay: 60_000 } }), (transport) => transport.expectOne().fail()],
];

describe.each(STAGES)('a call that is %s', (_, options, reach) => {
  type Parts = { call: Call; client: Client; controller: AbortController; seen: ReturnType<typeof watch> };

  test.each<[string, (parts: Parts) => unknown, string | undefined]>([
    ['unsubscribing', ({ seen }) => seen.subscription.unsubscribe(), undefined],
    ['cancel', ({ call }) => call.cancel(), 'cancelled'],
    ['cancelAll', ({ client }) => client.cancelAll(), 'cancelled'],
    ['its signal', ({ controller }) => controller.abort(), 'cancelled'],
    ['close', ({ client }) => client.close(), 'cancelled'],
  ])('is stopped by %s, and lets go of all that it holds', async (_, stop, kind) => {
    const { client, transport } = mocked(options(), { autoConnect: false });
    const controller = new AbortController();
    const call = client.put('a', { body: 'abc', signal: controller.signal, timeout: { attempt: 9e4, total: 9e4 } });
    const seen = watch(call);
    reach(transport);
    expect(seen.subscription.closed).toBe(false);

    await stop({ call, client, controller, seen });

    expect([seen.error?.kind, seen.completed]).toEqual([kind, false]);
    expect(watch(client.dispatcher.state$).values).toEqual([{ running: 0, queued: 0 }]);
    expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
    transport.verify();
  });
});

describe.each<[string, ClientOptions, (call: Call) => Observable<CallEvent>]>([
  ['a bare Call', {}, (call) => call],
  ['the retry option and an attempt timeout', { retry: 1, timeout: { attempt: 1000 } }, (call) => call],
  ['retryCall and timeoutCall', {}, (call) => call.pipe(timeoutCall(1000), retryCall())],
  ['a client interceptor', { interceptors: [pass] }, (call) => call],
  ['a network interceptor', { networkInterceptors: [pass] }, (call) => call],
  ['an authenticator', { auth: { authenticate: idle } }, (call) => call],
])('with %s', (_, options, operate) => {
  test('nothing is sent after an unsubscription or a cancel on the start event', () => {
    const { client, transport } = mocked(options);
    const call = client.post('a');

    watch(operate(call).pipe(take(1)));
    watch(operate(call).pipe(tap(() => call.cancel())));

    transport.expectNone();
  });

  test.each(['headers', 'download-progress'])('a cancel on the %s event stops the exchange', (type) => {
    const { client, transport } = mocked(options);
    const call = client.get('a');
    const seen = watch(operate(call).pipe(tap((event) => event.type === type && call.cancel())));
    const exchange = transport.expectOne();

    exchange.write('a');

    expect([seen.error?.kind, exchange.cancelled, typesOf(seen).includes('response')]).toEqual([
      'cancelled',
      true,
      false,
    ]);
  });
});

describe('cancel', () => {
  test('ends every live subscription, also of Calls piped from it, and no other call', () => {
    const { client, transport } = mocked();
    const call = client.get('a');
    const seen = [watch(call), watch(call.pipe(retryCall())), watch(client.get('a'))];

    call.cancel();
    transport.match()[2].respond();

    expect(seen.map(({ error }) => error?.message)).toEqual([
      'GET https://api.test/a: cancelled',
      'GET https://api.test/a: cancelled',
      undefined,
    ]);
  });

  test('on a piped Call leaves the subscriptions of its source', () => {
    const call = mocked().client.get('a');
    const piped = call.pipe(timeoutCall(9000));
    const [outer, inner] = [watch(piped), watch(call)];

    piped.cancel();

    expect([outer.error?.kind, inner.subscription.closed]).toEqual(['cancelled', false]);
    call.cancel();
  });

  test('leaves the Call usable, also from the error callback', () => {
    const { client, transport } = mocked();
    const call = client.get('a');
    call.cancel();
    call.subscribe({ error: () => call.subscribe() });

    call.cancel();

    const exchanges = transport.match();
    expect(exchanges.map(({ cancelled }) => cancelled)).toEqual([true, false]);
    exchanges[1].respond();
  });

  test.each<[string, (call: Call, client: Client, controller: AbortController) => unknown]>([
    ['cancel', (call) => call.cancel()],
    ['cancelAll', (_, client) => client.cancelAll()],
    ['close', (_, client) => client.close()],
    ['a signal', (_, __, controller) => controller.abort()],
  ])("%s reaches a streamed body, which the subscription's end does not", async (_, stop) => {
    const { client, transport } = mocked({ interceptors: [pass] });
    const controller = new AbortController();
    const call = client.get('a', { stream: true, signal: controller.signal });
    const answered = firstValueFrom(call.pipe(response()));
    const exchange = transport.expectOne();
    exchange.writeHead();
    const reader = (await answered).stream().getReader();
    expect(exchange.cancelled).toBe(false);

    await stop(call, client, controller);

    await expect(reader.read()).rejects.toMatchObject({ kind: 'cancelled' });
    expect([exchange.cancelled, getEventListeners(controller.signal, 'abort')]).toEqual([true, []]);
  });
});

describe('a signal', () => {
  test('that has aborted runs and sends nothing, and its reason is the cause', () => {
    const interceptor = jest.fn(pass);
    const { client } = mocked({ interceptors: [interceptor] });

    const { error } = watch(client.get('a', { signal: AbortSignal.abort('left the page') }));

    expect(error).toMatchObject({ kind: 'cancelled', cause: 'left the page' });
    expect(interceptor).not.toHaveBeenCalled();
  });

  test('that 1,000 calls share has one listener, and stops them all with none of the queue sent', async () => {
    const { client, transport } = mocked();
    const controller = new AbortController();
    const seen = Array.from({ length: 1000 }, () => watch(client.get('a', { signal: controller.signal })));
    expect(getEventListeners(controller.signal, 'abort')).toHaveLength(1);

    controller.abort();
    await new Promise(setImmediate);

    expect(seen.filter(({ error }) => error?.kind === 'cancelled')).toHaveLength(1000);
    expect(transport.match()).toHaveLength(16);
  });

  test('has no listener left once its calls have succeeded or failed', () => {
    const { signal } = new AbortController();
    const call = answering([{}, { status: 500 }]).client.get('a', { signal });

    expect([watch(call).completed, watch(call).error?.kind]).toEqual([true, 'status']);
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });
});
