import { CallTimeoutError, Dispatcher, response, type Interceptor } from 'rxcall';
import { concatMap, NEVER, timer } from 'rxjs';
import { marbles, mocked, outline, scriptedClient, watch } from '../testing/support.js';

const body = '0123456789';
const waiting =
  (ms: number): Interceptor =>
  (request, next) =>
    timer(ms).pipe(concatMap(() => next(request)));

describe('the defaults', () => {
  test.each([
    ['connect', '-', 10_000],
    ['write', 'c', 60_000],
    ['read', 's', 60_000],
  ])('%s fires on "%s" after %i ms, and stops the exchange', (phase, script, ms) => {
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const server = cold(script);

      expectObservable(outline(scriptedClient([server]).put('a', { body }))).toBe(`s ${ms - 1}ms #`, undefined, phase);
      expectSubscriptions(server.subscriptions).toBe(`^ ${ms - 1}ms !`);
    }, ms);
  });

  test('set no limit on a transfer that moves', () => {
    marbles(({ cold, expectObservable }) => {
      const server = cold(`h ${'59s d '.repeat(100)} e`);

      expectObservable(outline(scriptedClient([server]).get('a'))).toBe('s 5900100ms (r|)');
    });
  });
});

describe('each phase', () => {
  // prettier-ignore
  test.each([
    // The limit      The server          The call
    [{ connect: 4 }, '---c--------r',    's-----------(r|)'],
    [{ connect: 4 }, '-----c',           's---#'],
    [{ write: 4 },   '------c--u--u--s------r', 's---------------------(r|)'],
    [{ write: 4 },   '-c--u------s',     's-------#'],
    [{ read: 4 },    'c--u--u--u--s--r', 's--------------(r|)'],
    [{ read: 4 },    'c-----s',          's---------#'],
    [{ read: 4 },    's--h--d--d--d--e', 's--------------(r|)'],
    [{ read: 4 },    's--h',             's------#'],
    [{ read: 4 },    's--h--d',          's---------#'],
    [{ attempt: 8 }, '-c-s-h-e',         's------(r|)'],
    [{ attempt: 8 }, '-',                's-------#'],
    [{ attempt: 8 }, 'shddddddddde',     's-------#'],
    [{ total: 8 },   '-c-s-h-e',         's------(r|)'],
    [{ total: 8 },   '-',                's-------#'],
    [{ total: 8 },   'shddddddddde',     's-------#'],
  ])('under %j, the exchange %s gives %s and leaves nothing running', (timeout, script, expected) => {
    const end = expected.search(/[#(]/);
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const server = cold(script);
      const call = scriptedClient([server]).put('a', { body, timeout });

      expectObservable(outline(call)).toBe(expected, undefined, Object.keys(timeout)[0]);
      expectSubscriptions(server.subscriptions).toBe(`^ ${end - 1}ms !`);
    }, Math.max(end, script.length));
  });

  test('has an error that names the request, the time and the option', () => {
    let seen!: ReturnType<typeof watch>;
    marbles(() => void (seen = watch(mocked().client.get('a?key=secret', { timeout: { read: 5 } }))));

    expect(seen.error).toBeInstanceOf(CallTimeoutError);
    expect(seen.error).toMatchObject({
      kind: 'timeout',
      phase: 'read',
      message: 'GET https://api.test/a?key=***: timed out after 5 ms; raise timeout.read to wait longer',
    });
  });

  test('is dropped on unsubscription', () => {
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const server = cold('s');
      const call = scriptedClient([server]).get('a', { timeout: { attempt: 50, total: 90 } });

      expectObservable(outline(call), '---!').toBe('s');
      expectSubscriptions(server.subscriptions).toBe('^--!');
    }, 3);
  });
});

describe('the options', () => {
  // prettier-ignore
  test.each([
    [{ read: 3 },           undefined,       's--#',       'read'],
    [{ read: 3 },           { read: 5 },     's----#',     'read'],
    [{ read: 3 },           { connect: 1 },  's--#',       'read'],
    [{ read: 3 },           { read: undefined }, 's--#',   'read'],
    [{ read: 3 },           9,               's--#',       'read'],
    [{ read: 3, total: 7 }, { read: false }, 's------#',   'total'],
    [3,                     6,               's-----#',    'total'],
    [{ read: 3, total: 7 }, false,           's 99999ms (r|)', undefined],
    [{ read: Infinity },    2 ** 40,         's 99999ms (r|)', undefined],
  ] as const)("a client's %j under a request's %j gives %s %s", (shared, own, expected, phase) => {
    marbles(({ cold, expectObservable }) => {
      const client = scriptedClient([cold('s 99999ms r')], { timeout: shared });

      expectObservable(outline(client.get('a', { timeout: own }))).toBe(expected, undefined, phase);
    });
  });
});

describe('what a timeout covers', () => {
  test('a wait in the queue counts toward total only', () => {
    marbles(({ cold, expectObservable }) => {
      const dispatcher = new Dispatcher({ maxConcurrent: 1 });
      const client = scriptedClient([cold('s--------r'), cold('sr')], { dispatcher });
      const short = { connect: 2, write: 2, read: 2, attempt: 2 };

      expectObservable(outline(client.get('a'))).toBe('s--------(r|)');
      expectObservable(outline(client.get('b', { timeout: short }))).toBe('q--------s(r|)');
      expectObservable(outline(client.get('c', { timeout: 5 }))).toBe('q----#', undefined, 'total');
    });
  });

  test('total covers client interceptors, and attempt does not', () => {
    marbles(({ cold, expectObservable }) => {
      const client = scriptedClient([cold('-r')], { interceptors: [waiting(5)] });

      expectObservable(outline(client.get('a', { timeout: 3 }))).toBe('---#', undefined, 'total');
      expectObservable(outline(client.get('a', { timeout: { attempt: 3 } }))).toBe('-----s(r|)');
    });
  });

  test('attempt covers network interceptors', () => {
    marbles(({ cold, expectObservable }) => {
      const client = scriptedClient([cold('r')], { networkInterceptors: [() => NEVER] });

      expectObservable(outline(client.get('a', { timeout: { attempt: 3 } }))).toBe('---#', undefined, 'attempt');
    });
  });

  test('attempt starts again with each redirect, and total does not', () => {
    marbles(({ cold, expectObservable }) => {
      const hop = () => cold('---m', { m: { status: 302, headers: { location: '/next' } } });
      const client = () => scriptedClient([hop(), hop(), cold('---r')]);

      expectObservable(outline(client().get('a', { timeout: { attempt: 4 } }))).toBe('s--s--s--(r|)');
      expectObservable(outline(client().get('a', { timeout: 8 }))).toBe('s--s--s-#', undefined, 'total');
    });
  });

  test('total covers retries and their waits, and is not itself retried', () => {
    marbles(({ cold, expectObservable }) => {
      const call = scriptedClient([cold('-b')]).get('a', { timeout: 7, retry: { retries: 9, delay: 4 } });

      expectObservable(outline(call)).toBe('st---st#', undefined, 'total');
    }, 7);
  });

  test("an error status's body is under attempt, also on a streamed request", () => {
    const { client, transport } = mocked();
    let seen!: ReturnType<typeof watch>;
    marbles(() => {
      seen = watch(client.get('a', { stream: true, timeout: { attempt: 5 } }));
      transport.expectOne().writeHead({ status: 500 });
    }, 5);

    expect(seen.error).toMatchObject({ phase: 'attempt' });
  });
});

describe('a streamed body', () => {
  beforeEach(() => jest.useFakeTimers());
  afterEach(() => jest.useRealTimers());

  function begin() {
    const { client, transport } = mocked({ timeout: { read: 10, attempt: 20, total: 20 } });
    const { values } = watch(client.get('a', { stream: true }).pipe(response()));
    const exchange = transport.expectOne();
    exchange.write('a');
    return { exchange, streamed: values[0] };
  }

  test('outlives total and attempt, and read stands still while its consumer pauses', async () => {
    const { exchange, streamed } = begin();
    await jest.advanceTimersByTimeAsync(1000);
    const reader = streamed.stream().getReader();
    await reader.read();
    await jest.advanceTimersByTimeAsync(100_000);
    exchange.end();

    expect([exchange.cancelled, (await reader.read()).done]).toEqual([false, true]);
  });

  test('is under read while its consumer waits for bytes', async () => {
    const { exchange, streamed } = begin();
    const reader = streamed.stream().getReader();
    await reader.read();
    const next = reader.read().catch((error) => error);

    await jest.advanceTimersByTimeAsync(9);
    expect(exchange.cancelled).toBe(false);
    await jest.advanceTimersByTimeAsync(1);

    expect([exchange.cancelled, (await next).phase]).toEqual([true, 'read']);
  });

  test('is closed if nobody has begun to read it after 60 s', async () => {
    const { exchange, streamed } = begin();

    jest.advanceTimersByTime(59_999);
    expect(exchange.cancelled).toBe(false);
    jest.advanceTimersByTime(1);

    expect(exchange.cancelled).toBe(true);
    await expect(streamed.stream().getReader().read()).rejects.toThrow('nobody began to read it');
  });
});
