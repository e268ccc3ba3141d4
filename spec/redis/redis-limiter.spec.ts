import { config } from 'rxjs';
import { Client, Dispatcher, type CallError } from 'rxcall';
import { redisLimiter, type RedisLimiterOptions } from 'rxcall/redis';
import { MockTransport, type MockExchange } from 'rxcall/testing';
import { withWarnings } from '../support/warnings.js';

// A worker's side, against a stand-in that answers as it is told. spec/interop/ runs the scripts on a real Redis.

const FULL = -1;
const silence = () => new Promise<never>(() => {});
const refusal = () => Promise.reject(new Error('Connection is closed.'));
const pass = (ms = 0) => jest.advanceTimersByTimeAsync(ms);

const clients: Client[] = [];
beforeEach(() => jest.useFakeTimers());
afterEach(async () => {
  await Promise.all(clients.splice(0).map((client) => client.close()));
  await pass(2010);
  expect(jest.getTimerCount()).toBe(0);
  jest.useRealTimers();
});

function setUp(options: Partial<RedisLimiterOptions> = {}) {
  const commands: { name: 'take' | 'renew' | 'giveBack'; ids: unknown[] }[] = [];
  const redis = {
    status: 'ready',
    answer: (): unknown => 0,
    async eval(_script: string, keyCount: number, ...rest: (string | number)[]) {
      const [first, ...others] = rest.slice(keyCount);
      if (typeof first === 'number') commands.push({ name: 'renew', ids: others });
      else commands.push({ name: others.length > 0 ? 'take' : 'giveBack', ids: [first] });
      return this.answer();
    },
  };
  const sent: MockExchange[] = [];
  const errors: CallError[] = [];
  const client = new Client({
    baseUrl: 'https://api.example.com',
    transport: new MockTransport({ onRequest: (exchange) => sent.push(exchange) }),
    dispatcher: new Dispatcher({ limiter: redisLimiter(redis, { key: 'api', maxConcurrent: 5, ...options }) }),
  });
  clients.push(client);
  return {
    redis,
    sent,
    errors,
    call: (path = '', priority = 0) =>
      client.get(path, { priority }).subscribe({ error: (error) => errors.push(error) }),
    ids: (name: string) => commands.filter((command) => command.name === name).flatMap(({ ids }) => ids),
  };
}

test.each([
  ['ends', (exchange: MockExchange) => exchange.respond()],
  ['fails', (exchange: MockExchange) => exchange.fail()],
])('an exchange starts when Redis grants it, and gives its slot back when it %s', async (_how, end) => {
  const { call, sent, ids } = setUp();
  call();
  expect(sent).toHaveLength(0);
  await pass();
  expect(ids('giveBack')).toEqual([]);
  end(sent[0]!);
  expect(ids('giveBack')).toEqual(ids('take'));
});

test('many waiting calls poll as one, less often as time goes on, and start by priority', async () => {
  const { redis, call, sent, ids } = setUp();
  redis.answer = () => FULL;
  call('a');
  call('b');
  call('urgent', 1);
  call('c');
  await pass(2000);
  const before = ids('take').length;
  await pass(1000);
  expect(ids('take').length - before).toBe(10);
  expect(new Set(ids('take')).size).toBe(1);
  redis.answer = () => '0';
  await pass(100);
  expect(sent.map(({ request }) => new URL(request.url).pathname)).toEqual(['/urgent', '/a', '/b', '/c']);
});

test('a call that waits for the rate asks again when Redis said to, and has no slot to give back', async () => {
  const { redis, call, sent, ids } = setUp({ maxConcurrent: undefined, rate: { calls: 1, perMs: 1000 } });
  redis.answer = () => 200;
  call();
  await pass();
  redis.answer = () => 0;
  await pass(199);
  expect(sent).toHaveLength(0);
  await pass(1);
  sent[0]!.respond();
  expect([ids('take').length, ids('giveBack').length]).toEqual([2, 0]);
});

test.each([
  ['while it sleeps', 50],
  ['while its grant is on the way', undefined],
])('a call that is cancelled %s sends nothing, and leaves nothing in Redis', async (_when, ms) => {
  const { redis, call, sent, ids } = setUp();
  redis.answer = () => (ms ? FULL : 0);
  const subscription = call();
  if (ms) await pass(ms);
  subscription.unsubscribe();
  await pass();
  expect(sent).toHaveLength(0);
  expect(ids('giveBack')).toEqual(ids('take').slice(0, 1));
  expect(jest.getTimerCount()).toBe(0);
});

test('the slots of running exchanges are renewed together, three times a lease', async () => {
  const { call, sent, ids } = setUp({ leaseMs: 3000 });
  call();
  call();
  await pass(1000);
  const [first, second] = ids('take');
  sent[0]!.respond();
  await pass(1000);
  expect(ids('renew')).toEqual([first, second, second]);
});

describe('when Redis fails', () => {
  test('every waiting call gets a limit error, and the next call tries again', async () => {
    const { redis, call, sent, errors } = setUp();
    redis.answer = refusal;
    call();
    call();
    await pass();
    const message = expect.stringMatching(/^GET https:.*Redis failed.*Connection is closed.*set fallback/);
    expect(errors).toMatchObject([
      { kind: 'limit', message },
      { kind: 'limit', message },
    ]);
    redis.answer = () => 0;
    call();
    await pass();
    expect(sent).toHaveLength(1);
  });

  test('silence counts as failure after the timeout, and a grant that comes later is undone', async () => {
    const { redis, call, sent, errors, ids } = setUp({ timeout: 500 });
    redis.answer = () => new Promise((resolve) => setTimeout(resolve, 600, 0));
    call();
    await pass(499);
    expect(errors).toEqual([]);
    await pass(200);
    expect(errors).toMatchObject([{ kind: 'limit', message: expect.stringContaining('no answer in 500 ms') }]);
    expect(sent).toHaveLength(0);
    expect(ids('giveBack')).toEqual(ids('take'));
  });

  test.each(['reconnecting', 'ready'])('one that is %s and silent fails a long queue in one wait', async (status) => {
    const { redis, call, errors, ids } = setUp();
    Object.assign(redis, { status, answer: silence });
    for (let count = 0; count < 3000; count++) call();
    await pass(2100);
    expect([errors.length, ids('take').length]).toEqual([3000, 1]);
    expect(errors.at(-1)).toMatchObject({ kind: 'limit', message: expect.stringContaining('no answer in 2000 ms') });
  });

  test.each([
    ['once its late answer has come', () => new Promise((resolve) => setTimeout(resolve, 3000, 0)), 3000],
    ['after 5 s, if the answer never comes', silence, 7010],
  ])('one that was silent is asked again %s', async (_when, answer, ms) => {
    const { redis, call, sent, errors } = setUp();
    redis.answer = answer;
    call();
    await pass(ms - 1);
    redis.answer = () => 0;
    call();
    await pass(1);
    call();
    await pass();
    expect([errors.length, sent.length]).toEqual([2, 1]);
  });

  test('calls fail at once while it is disconnected, and go on as soon as it is back', async () => {
    const { redis, call, sent, errors, ids } = setUp();
    Object.assign(redis, { status: 'reconnecting', answer: refusal });
    call();
    await pass();
    call();
    expect([errors.length, ids('take').length]).toEqual([2, 1]);

    Object.assign(redis, { status: 'ready', answer: () => 0 });
    call();
    await pass();
    expect(sent).toHaveLength(1);
  });

  test('a running exchange goes on, and only onError hears of it', async () => {
    const onError = jest.fn();
    const { redis, call, sent, errors } = setUp({ leaseMs: 3000, onError });
    call();
    await pass();
    redis.answer = refusal;
    await pass(1000);
    expect(sent[0]!.cancelled).toBe(false);
    sent[0]!.respond();
    await pass();
    expect(errors).toEqual([]);
    expect(onError).toHaveBeenCalledTimes(2);
  });

  test('falling back warns once, unless onError hears of it', async () => {
    const { warnings, rxcall, answering, more } = withWarnings(() => jest.requireActual('rxcall/redis'));
    const counts = [];
    for (const onError of [() => {}, undefined, undefined]) {
      const limiter = more.redisLimiter(
        { status: 'ready', eval: refusal },
        { key: 'a', rate: { calls: 1, perMs: 1 }, fallback: {}, onError },
      );
      await answering({}, { dispatcher: new rxcall.Dispatcher({ limiter }) })
        .get('a')
        .execute();
      counts.push(warnings.length);
    }
    expect(counts).toEqual([0, 1, 1]);
    expect(warnings[0]).toMatch(/Connection is closed.*onError/);
  });

  test("the fallback's maxConcurrent applies, and counts what was running already", async () => {
    const { redis, call, sent, errors } = setUp({ fallback: { maxConcurrent: 2 } });
    call();
    await pass();
    redis.answer = refusal;
    call();
    call();
    await pass(1000);
    expect(sent).toHaveLength(2);
    sent[0]!.respond();
    await pass();
    expect([sent.length, errors]).toEqual([3, []]);
  });

  test("the fallback's rate applies, and counts the starts that Redis granted", async () => {
    const { redis, call, sent } = setUp({ fallback: { rate: { calls: 2, perMs: 1000 } } });
    call();
    await pass(400);
    redis.answer = refusal;
    for (let count = 0; count < 3; count++) call();
    const started = [];
    for (const ms of [599, 1, 399, 1]) started.push(await pass(ms).then(() => sent.length));
    expect(started).toEqual([2, 3, 3, 4]);
  });

  test('only the first call waits for it, and the shared quota applies again once it is back', async () => {
    const { redis, call, sent, ids } = setUp({ fallback: {} });
    Object.assign(redis, { status: 'reconnecting', answer: silence });
    call();
    await pass(20_000);
    call();
    expect([sent.length, ids('take').length, ids('renew').length]).toEqual([2, 1, 0]);

    Object.assign(redis, { status: 'ready', answer: () => FULL });
    call();
    await pass(3400);
    expect(sent).toHaveLength(2);
    expect(ids('renew')).toHaveLength(2);
  });

  test('one that is connected but failing is tried again after 5 s', async () => {
    const { redis, call, ids } = setUp({ fallback: {} });
    redis.answer = refusal;
    const asked = [];
    for (const ms of [4999, 1, 0]) {
      call();
      asked.push(ids('take').length);
      await pass(ms);
    }
    expect(asked).toEqual([1, 1, 2]);
  });

  test('an onError that throws is reported, and stops no call', async () => {
    const reported = (config.onUnhandledError = jest.fn());
    const { redis, call, sent } = setUp({ fallback: {}, onError: () => JSON.parse('{') });
    redis.answer = refusal;
    call();
    await pass(1);
    config.onUnhandledError = null;
    redis.answer = () => 0;
    expect(sent).toHaveLength(1);
    expect(reported).toHaveBeenCalled();
  });
});

test.each([
  [undefined, /options must be an object/],
  [{ maxConcurrent: 1 }, /"key" is missing/],
  [{ key: '', maxConcurrent: 1 }, /"key" must be a name/],
  [{ key: 'a' }, /needs "maxConcurrent", "rate" or both/],
  [{ key: 'a', maxConcurrent: 0 }, /"maxConcurrent" must be a whole number from 1/],
  [{ key: 'a', rate: { calls: 5 } }, /"rate" must be { calls, perMs }/],
  [{ key: 'a', rate: { calls: 5, perMs: Infinity } }, /"perMs" must be a whole number/],
  [{ key: 'a', maxConcurrent: 1, fallback: true }, /"fallback" must be an object, or false/],
  [{ key: 'a', maxConcurrent: 1, fallback: { max: 1 } }, /unknown fallback option "max"/],
  [{ key: 'a', maxConcurrent: 1, lease: 1 }, /unknown redisLimiter option "lease"/],
])('the options %j are refused', (options, message) => {
  expect(() => redisLimiter(setUp().redis, options as never)).toThrow(message);
});

test.each([[undefined], ['redis://localhost'], [{ eval() {}, isReady: true }]])(
  '%p as the client gives an error that names ioredis',
  (redis) => expect(() => redisLimiter(redis as never, { key: 'a', maxConcurrent: 1 })).toThrow(/npm install ioredis/),
);
