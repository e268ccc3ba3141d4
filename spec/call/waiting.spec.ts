import { Readable } from 'node:stream';
import { Dispatcher, type CallInit, type CallResponse, type Interceptor } from 'rxcall';
import { asapScheduler } from 'rxjs';
import { cleanUpLater, until } from '../support/index.js';
import { answering, mocked, watch } from '../testing/support.js';

const HOUR = 3_600_000;

describe('in fake time', () => {
  beforeEach(() => jest.useFakeTimers());
  afterEach(() => jest.useRealTimers());

  async function streamed() {
    const { client, transport } = mocked();
    const response = client.get('source', { stream: true }).execute();
    transport.expectOne().respond({ body: 'payload' });
    return { client, transport, source: await response };
  }

  test.each<[string, (source: CallResponse) => CallInit]>([
    ['itself', (source) => ({ body: source })],
    ['its stream', (source) => ({ body: source.stream() })],
    ['a function', (source) => ({ body: () => Readable.from(source.stream() as never) })],
    ['a part', (source) => ({ multipart: { source } })],
  ])('a streamed Response is sent as %s after a long wait in the queue', async (_, initOf) => {
    const { client, transport, source } = await streamed();
    client.dispatcher.pause();
    const call = watch(client.put('copy', initOf(source)));

    await jest.advanceTimersByTimeAsync(HOUR);
    client.dispatcher.resume();
    await jest.advanceTimersByTimeAsync(1);
    jest.useRealTimers();
    const exchange = await transport.expectOne().read();
    exchange.respond();

    expect([exchange.text(), call.completed]).toEqual([expect.stringContaining('payload'), true]);
  });

  test('a streamed Response is closed once the upload that waited has left without it', async () => {
    const { client, source } = await streamed();
    client.dispatcher.pause();
    const call = watch(client.put('copy', { body: source }));

    await jest.advanceTimersByTimeAsync(HOUR);
    call.subscription.unsubscribe();
    await jest.advanceTimersByTimeAsync(60_000);

    await expect(source.stream().getReader().read()).rejects.toThrow('nobody began to read it');
  });

  test.each([HOUR, -HOUR])('a step of the clock by %d ms moves no timeout', (step) => {
    const { client, transport } = mocked({ timeout: { read: 1000 } });
    const call = watch(client.get('a'));
    const exchange = transport.expectOne();

    jest.advanceTimersByTime(500);
    exchange.write('a');
    jest.setSystemTime(Date.now() + step);
    jest.advanceTimersByTime(999);
    expect(call.error).toBeUndefined();

    jest.advanceTimersByTime(1);
    expect(call.error).toMatchObject({ phase: 'read' });
  });

  test.each([HOUR, -HOUR])('a step of the clock by %d ms moves no rate', (step) => {
    const { client } = answering({}, { dispatcher: new Dispatcher({ rate: { calls: 1, perMs: 1000 } }) });
    watch(client.get('a'));

    jest.advanceTimersByTime(400);
    jest.setSystemTime(Date.now() + step);
    const second = watch(client.get('b'));
    jest.advanceTimersByTime(599);
    expect(second.completed).toBe(false);

    jest.advanceTimersByTime(1);
    expect(second.completed).toBe(true);
  });

  describe("an interceptor's change", () => {
    const changing = (changes: CallInit): Interceptor[] => [(request, next) => next(request.with(changes))];

    test('to the total timeout applies', () => {
      const call = watch(mocked({ interceptors: changing({ timeout: 100 }) }).client.get('a'));

      jest.advanceTimersByTime(100);

      expect(call.error).toMatchObject({ phase: 'total' });
    });

    test('to the signal applies', () => {
      const stopper = new AbortController();
      const call = watch(mocked({ interceptors: changing({ signal: stopper.signal }) }).client.get('a'));

      stopper.abort();

      expect(call.error?.kind).toBe('cancelled');
    });

    test('to the tag applies', () => {
      const { client } = mocked({ interceptors: changing({ tag: 'search' }) });
      const call = watch(client.get('a'));

      client.cancelAll('search');

      expect(call.error?.kind).toBe('cancelled');
    });
  });
});

test('a step of the real clock opens no rate', () => {
  const { client } = answering({}, { dispatcher: new Dispatcher({ rate: { calls: 1, perMs: 60_000 } }) });
  watch(client.get('a'));
  const spy = jest.spyOn(Date, 'now').mockReturnValue(Date.now() + HOUR);
  cleanUpLater(() => spy.mockRestore());

  const second = watch(client.get('b'));
  second.subscription.unsubscribe();

  expect(second.values.map(({ type }) => type)).toEqual(['queued']);
});

test("the queue puts nothing on asapScheduler, where others' work could drop it", async () => {
  const schedule = jest.spyOn(asapScheduler, 'schedule');
  cleanUpLater(() => schedule.mockRestore());
  const { client } = answering();
  client.dispatcher.pause();
  const call = watch(client.get('a'));

  client.dispatcher.resume();
  await until(() => call.completed);

  expect(schedule).not.toHaveBeenCalled();
});
