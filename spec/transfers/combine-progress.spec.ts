import { Client, combineProgress, Dispatcher, resumableUpload, retryCall } from 'rxcall';
import { file } from 'rxcall/node';
import { MockTransport } from 'rxcall/testing';
import { of, Subject } from 'rxjs';
import { record, serve, tempFolder, until } from '../support/index.js';

test('files that still wait count toward the total, and no body function is run for it', async () => {
  const folder = tempFolder();
  const server = await serve((_request, response) => response.end());
  const client = new Client({ baseUrl: server.url });
  const make = jest.fn(() => of('abc'));
  client.dispatcher.pause();
  const files = [1000, 3000].map((size) => client.put('/', { body: file(folder.write(`${size}`, 'x'.repeat(size))) }));
  const states = [];
  combineProgress([...files, client.put('/', { body: make })]).subscribe((state) => states.push(state));

  await until(() => states.at(-1).calls[0].total && states.at(-1).calls[1].total);
  expect(states.at(-1).calls.map(({ total }) => total)).toEqual([1000, 3000, undefined]);
  expect(states.at(-1).total).toBeUndefined();
  expect(make).not.toHaveBeenCalled();
  client.dispatcher.resume();
  await until(() => states.at(-1).done === 3);
  expect(states.at(-1)).toMatchObject({ loaded: 4003, total: 4003, fraction: 1 });
});

test('resumable uploads that still wait count toward the total', async () => {
  const client = new Client({ baseUrl: 'http://api.test', transport: new MockTransport() });
  const source = file(tempFolder().write('a', 'x'.repeat(1000)));
  client.dispatcher.pause();
  const calls = [{}, { uploadUrl: 'http://api.test/1' }].map((options) => resumableUpload(client, '', source, options));
  let state;
  const subscription = combineProgress(calls).subscribe((each) => (state = each));
  await until(() => state.total);
  expect(state).toMatchObject({ loaded: 0, total: 2000 });
  subscription.unsubscribe();
});

describe('with progressInterval: 0', () => {
  function settleInTurn(count, onState) {
    const calls = Array.from({ length: count }, () => new Subject<never>());
    combineProgress(calls, { progressInterval: 0 }).subscribe(onState);
    for (const call of calls) call.complete();
  }

  test('each state keeps its calls as they were, however late they are read', () => {
    const states = [];
    settleInTurn(5, (state) => states.push(state));
    const counts = states.map(({ calls }) => calls.filter(({ status }) => status === 'done').length);
    expect(counts).toEqual([0, 1, 2, 3, 4, 5]);
    expect(states[2].calls).toBe(states[2].calls);
  });

  test('the time is linear in the number of calls', () => {
    const cpuFor = (count) => {
      const before = process.cpuUsage();
      settleInTurn(count, () => undefined);
      return process.cpuUsage(before).user;
    };
    const [, small, large] = [cpuFor(2500), cpuFor(2500), cpuFor(40_000)];
    // Linear work takes 16 times as long, and quadratic work 256 times.
    expect(large).toBeLessThan(64 * Math.max(small, 20_000));
  });
});

test('an empty batch gives one state', async () => {
  expect(await record(combineProgress([]))).toMatchObject({ events: [{ calls: [], done: 0, fraction: 1 }] });
});

test.each([
  [() => combineProgress([Promise.resolve()] as never), 'takes a list of calls'],
  [() => combineProgress(new Client().get('http://api.test') as never), 'takes a list of calls'],
  [() => combineProgress([], { failfast: true } as never), 'unknown combineProgress option'],
])('bad input is refused: %#', (make, problem) => {
  expect(make).toThrow(problem);
});

describe('in virtual time', () => {
  beforeEach(() => jest.useFakeTimers({ doNotFake: ['nextTick'] }));
  afterEach(() => jest.useRealTimers());

  function start(makeCalls, options = {}, limits = {}) {
    const transport = new MockTransport();
    const client = new Client({ baseUrl: 'http://api.test', transport, dispatcher: new Dispatcher(limits) });
    const batch = { transport, states: [], error: undefined, complete: false };
    const subscription = combineProgress(makeCalls(client), options).subscribe({
      next: (state) => batch.states.push(state),
      error: (error) => (batch.error = error),
      complete: () => (batch.complete = true),
    });
    const statuses = () => batch.states.at(-1).calls.map(({ status }) => status);
    return Object.assign(batch, { subscription, statuses });
  }
  const uploads = (client) => ['a', 'b'].map((name) => client.put(name, { body: new Uint8Array(1000) }));

  test('it sums bytes, and gives the speed and the time left', () => {
    const { transport, states, statuses, subscription } = start(uploads, {}, { maxConcurrent: 1 });
    expect(statuses()).toEqual(['running', 'queued']);
    jest.advanceTimersByTime(1000);
    transport.expectOne('PUT /a').upload(500);
    expect(states.at(-1)).toMatchObject({ loaded: 500, total: 2000, bytesPerSecond: 500, secondsLeft: 3 });
    expect(states.at(-1).calls[0]).toMatchObject({ fraction: 0.5 });
    expect(states.at(-1).calls[1]).toBe(states[0].calls[1]);
    expect(states[0].loaded).toBe(0);

    jest.advanceTimersByTime(6000);
    expect(states.at(-1)).toMatchObject({ bytesPerSecond: 0, secondsLeft: undefined });
    subscription.unsubscribe();
    expect(jest.getTimerCount()).toBe(0);
  });

  test('one failure does not stop the rest, and the last state is not held back', () => {
    const batch = start(uploads);
    batch.transport.expectOne('PUT /a').fail();
    batch.transport.expectOne('PUT /b').respond({ json: 'a long answer' });
    expect(batch.states).toHaveLength(2);
    expect(batch.states[1]).toMatchObject({ done: 1, failed: 1, loaded: 1000, total: 2000, secondsLeft: 0 });
    expect(batch.states[1].calls).toMatchObject([{ error: { kind: 'network' } }, { response: { status: 200 } }]);
    expect(batch.complete).toBe(true);
    expect(jest.getTimerCount()).toBe(0);
  });

  test('failFast cancels the rest', () => {
    const batch = start(uploads, { failFast: true });
    batch.transport.expectOne('PUT /a').fail();
    expect(batch.statuses()).toEqual(['failed', 'running']);
    expect(batch.error).toMatchObject({ kind: 'network' });
    expect(batch.transport.expectOne('PUT /b').cancelled).toBe(true);
  });

  test('a retry shows, and its bytes are not counted twice', () => {
    const batch = start((client) => [uploads(client)[0].pipe(retryCall({ delay: 100 }))], { progressInterval: 0 });
    batch.transport.expectOne('PUT /a').respond({ status: 503 });
    expect(batch.statuses()).toEqual(['retrying']);
    jest.advanceTimersByTime(100);
    batch.transport.expectOne('PUT /a').respond();
    expect(Math.max(...batch.states.map(({ loaded }) => loaded))).toBe(1000);
    expect(batch.statuses()).toEqual(['done']);
  });

  test('downloads have a total once each has one, and direction picks the answer to a POST', () => {
    const batch = start((client) => [client.get('a'), client.post('b', { json: 1 })], { direction: 'download' });
    batch.transport.expectOne('GET /a').respond({ body: 'abc' });
    jest.advanceTimersByTime(50);
    expect(batch.states.at(-1).total).toBeUndefined();
    batch.transport.expectOne('POST /b').respond({ body: 'defg' });
    expect(batch.states.at(-1)).toMatchObject({ loaded: 7, total: 7, done: 2 });
  });
});
