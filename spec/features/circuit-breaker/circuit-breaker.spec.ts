import { bearerAuth, circuitBreaker, Dispatcher, eventSource, type ClientOptions } from 'rxcall';
import { memoryCache } from 'rxcall/node';
import { concatMap, NEVER, of, onErrorResumeNextWith, range } from 'rxjs';
import { failureOf } from '../../support/index.js';
import { answering, marbles, outline, scriptedClient, thrownBy, watch } from '../../testing/support.js';
import { at, load, lost, modelled, type Ending, type Reply, type Visit } from '../hard-times/support.js';

const touchy = (options?: ClientOptions) => ({
  features: [circuitBreaker({ failures: 1, probeEvery: 5 })],
  ...options,
});

test('it opens, fails calls at once, probes with one at a time, and closes', () => {
  marbles(({ cold, expectObservable }) => {
    const breaker = circuitBreaker({ failures: 2, probeEvery: 5 });
    const client = scriptedClient([cold('-b'), cold('-x'), cold('--b'), cold('--r')], { features: [breaker] });
    const call = outline(client.get('a'));
    const state = (circuit: string) => ({ origin: 'https://api.test', circuit });

    expectObservable(call, '^').toBe('s#', undefined, 'status');
    expectObservable(call, '--^').toBe('--s#', undefined, 'network');
    expectObservable(call, '7ms ^').toBe('7ms #', undefined, 'limit');
    expectObservable(call, '8ms ^').toBe('8ms s-#', undefined, 'status');
    expectObservable(call, '9ms ^').toBe('9ms #', undefined, 'limit');
    expectObservable(call, '15ms ^').toBe('15ms s-(r|)');
    expectObservable(call, '18ms ^').toBe('18ms s-(r|)');
    expectObservable(breaker.state$).toBe('---o----h-o----h-c', {
      o: state('open'),
      h: state('half-open'),
      c: state('closed'),
    });
  }, 20);
});

test('of 100 calls in turn to a failing host 10 are sent, retries included, and another host is not affected', async () => {
  const { client, transport } = answering({ status: 500 }, { retry: { delay: 0 }, features: [circuitBreaker()] });
  marbles(() => void watch(range(100).pipe(concatMap(() => client.get('a').pipe(onErrorResumeNextWith())))));

  expect(transport.match()).toHaveLength(10);
  marbles(() => {
    expect(watch(client.extend({}).post('b')).error).toMatchObject({
      kind: 'limit',
      code: 'ERR_CIRCUIT_OPEN',
      message: 'POST https://api.test/b: not sent, as the circuit is open: the origin keeps failing (status 500)',
    });
    expect(watch(client.post('https://other.test')).error).toMatchObject({ kind: 'status' });
  });
});

test.each<[string, Reply[], boolean]>([
  ['500 and 502', [{ status: 500 }, { status: 502 }], true],
  ['two timeouts', [{ after: 99 }, { after: 99 }], true],
  ['two failures with a 429 between them', [{ status: 504 }, { status: 429 }, { status: 503 }], true],
  ['two failures with a 404 between them', [{ status: 500 }, { status: 404 }, { status: 500 }], false],
  ['429s', [{ status: 429 }, { status: 429 }], false],
  ['501s', [{ status: 501 }, { status: 501 }], false],
])('whether it opens after %s', (_, replies, opens) => {
  const breaker = circuitBreaker({ failures: 2 });
  const states = watch(breaker.state$);
  marbles(() => {
    const { client } = modelled((_request, index) => replies[index]!, { features: [breaker], timeout: { attempt: 5 } });
    load(replies.length, 10, () => client.get('a'));
  });

  expect(states.values).toHaveLength(opens ? 1 : 0);
});

test("a cancellation, a total timeout and a full queue are not the server's failure", () => {
  const breaker = circuitBreaker({ failures: 1 });
  marbles(({ expectObservable }) => {
    const dispatcher = new Dispatcher({ maxConcurrent: 2, maxQueued: 0 });
    const client = scriptedClient([NEVER], { features: [breaker], dispatcher });

    expectObservable(outline(client.get('a', { timeout: 2 }))).toBe('s-#', undefined, 'total');
    expectObservable(outline(client.get('b'))).toBe('s--#', undefined, 'cancelled');
    expectObservable(outline(client.get('c'))).toBe('#', undefined, 'limit');
    at(3, () => client.cancelAll());
    expectObservable(breaker.state$).toBe('');
  });
});

test.each([
  ['a slot', () => new Dispatcher({ maxPerHost: 2 })],
  ['a limiter', () => new Dispatcher({ limiter: { acquire: ({ url }) => (/\/[01]$/.test(url) ? of(1) : NEVER) } })],
])('calls that wait for %s fail as it opens, and one that has left goes on', (_, dispatcher) => {
  let [visits, endings]: [Visit[], Ending[]] = [[], []];
  marbles(() => {
    const reply = (_request: unknown, index: number) => (index === 0 ? { status: 500 } : { after: 3 });
    const server = modelled(reply, touchy({ dispatcher: dispatcher() }));
    [visits, endings] = [server.visits, load(50, 0, (index) => server.client.get(String(index)))];
    at(4, () => expect(watch(server.client.get('0')).error).toMatchObject({ code: 'ERR_CIRCUIT_OPEN' }));
  });

  expect(visits).toHaveLength(2);
  expect(lost(endings).filter(({ at, error }) => at === 1 && error?.code === 'ERR_CIRCUIT_OPEN')).toHaveLength(48);
  expect(endings.at(-1)).toEqual({ began: 0, at: 3, error: undefined });
});

test('a probe that hangs does not keep the circuit open', () => {
  marbles(({ cold, expectObservable }) => {
    const call = outline(scriptedClient([cold('-b'), NEVER, cold('-r')], touchy()).get('a'));
    watch(call);

    expectObservable(call, '6ms ^ 20ms !').toBe('6ms s');
    expectObservable(call, '11ms ^').toBe('11ms s(r|)');
  });
});

test('a probe that waits in the queue, and so gets its token afresh, is still the probe', () => {
  marbles(({ cold, expectObservable }) => {
    const options = touchy({ auth: bearerAuth({ token: 't' }), dispatcher: new Dispatcher({ maxConcurrent: 1 }) });
    const client = scriptedClient([cold('-b'), cold('---r')], options);
    watch(client.get('a'));
    at(5, () => watch(client.get('https://other.test')));

    expectObservable(outline(client.get('a')), '6ms ^').toBe('6ms q-s--(r|)');
  });
});

test('an open circuit lets cache hits and stale-if-error through', async () => {
  const cached = (control: string) => ({ headers: { 'cache-control': control }, body: 'kept' });
  const answers = [cached('max-age=60'), cached('max-age=0, stale-if-error=60'), { status: 500 }];
  const { client, transport } = answering(answers, {
    cache: memoryCache(),
    features: [circuitBreaker({ failures: 1, probeEvery: 60_000 })],
  });
  for (const path of ['fresh', 'stale']) await client.get(path).execute();
  await failureOf(client.get('broken'));

  for (const path of ['fresh', 'stale']) expect((await client.get(path).execute()).text()).toBe('kept');
  expect(await failureOf(client.get('other'))).toMatchObject({ code: 'ERR_CIRCUIT_OPEN' });
  expect(transport.match()).toHaveLength(3);
});

test('an event source outlasts an open circuit', () => {
  const stream = { headers: { 'content-type': 'text/event-stream' }, body: 'data: back\n\n' };
  const features = [circuitBreaker({ failures: 1, probeEvery: 20_000 })];
  const { client } = answering([{ status: 503 }, stream, { status: 204 }], { features });
  let seen!: ReturnType<typeof watch>;
  marbles(() => void (seen = watch(eventSource(client, 'events'))));

  expect(seen).toMatchObject({ values: [{ data: 'back' }], completed: true });
});

test('a bad option is named', () => {
  expect(thrownBy(() => circuitBreaker({ failures: 0 })).message).toContain('circuitBreaker option "failures" must be');
});
