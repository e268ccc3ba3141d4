import { basicAuth, Dispatcher, response, type Authenticator, type Client, type DispatcherOptions } from 'rxcall';
import {
  finalize,
  first,
  map,
  merge,
  mergeMap,
  NEVER,
  range,
  startWith,
  timer,
  VirtualTimeScheduler,
  type Observable,
} from 'rxjs';
import { record } from '../../support/index.js';
import { answering, marbles, mocked, outline, scriptedClient, typesOf, watch } from '../../testing/support.js';

/** A client whose exchanges each take 3 ms. */
function setUp(options: DispatcherOptions) {
  const dispatcher = new Dispatcher(options);
  const client = scriptedClient([timer(3).pipe(map(() => 'r'))], { dispatcher });
  const get = (...parameters: Parameters<Client['get']>) => outline(client.get(...parameters));
  return { dispatcher, client, get };
}

const at = (ms: number, work: () => void) => timer(ms).subscribe(work);

describe('slots', () => {
  test('by default 16 run for one host and 64 in all, with no timer hop', () => {
    const { client, transport } = mocked();
    const batch = watch(range(0, 100).pipe(mergeMap((n) => client.get(`https://host${Math.floor(n / 20)}.test`))));

    expect([transport.match(/host0/).length, transport.match(/host[1-3]/).length]).toEqual([16, 48]);
    expect(watch(client.dispatcher.state$).values).toEqual([{ running: 64, queued: 36 }]);
    batch.subscription.unsubscribe();
  });

  test('calls beyond maxConcurrent wait, first in first out', () => {
    marbles(({ expectObservable }) => {
      const { get } = setUp({ maxConcurrent: 2 });

      expectObservable(get('https://a.test')).toBe('s--(r|)');
      expectObservable(get('https://b.test'), '-^').toBe('-s--(r|)');
      expectObservable(get('https://c.test'), '-^').toBe('-q-s--(r|)');
      expectObservable(get('https://a.test'), '-^').toBe('-q--s--(r|)');
      expectObservable(get('https://b.test'), '--^').toBe('--q---s--(r|)');
    });
  });

  test('a higher priority goes first, but stops nothing that runs', () => {
    marbles(({ expectObservable }) => {
      const { get } = setUp({ maxConcurrent: 1 });

      expectObservable(get('a', { priority: -9 })).toBe('s--(r|)');
      expectObservable(get('b', { priority: -1 })).toBe('q-----------s--(r|)');
      expectObservable(get('c')).toBe('q--------s--(r|)');
      expectObservable(get('d', { priority: 0.5 })).toBe('q--s--(r|)');
      expectObservable(get('e', { priority: 0.5 })).toBe('q-----s--(r|)');
    });
  });

  test('a full host blocks no other, and a port makes another host', () => {
    marbles(({ expectObservable }) => {
      const { get } = setUp({ maxPerHost: 1 });

      expectObservable(get('https://a.test')).toBe('s--(r|)');
      expectObservable(get('https://A.test:443/x', { priority: 9 })).toBe('q--s--(r|)');
      expectObservable(get('https://b.test')).toBe('s--(r|)');
      expectObservable(get('https://a.test:8443')).toBe('s--(r|)');
    });
  });

  test('clients that share a dispatcher share its limits', () => {
    marbles(({ cold, expectObservable }) => {
      const { get, dispatcher } = setUp({ maxConcurrent: 1 });

      expectObservable(get('a')).toBe('s--(r|)');
      expectObservable(outline(scriptedClient([cold('-r')], { dispatcher }).get('b'))).toBe('q--s(r|)');
    });
  });

  test('unsubscribing frees a slot, or a place in the queue', () => {
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const server = cold('-----r');
      const client = scriptedClient([server], { dispatcher: new Dispatcher({ maxConcurrent: 1 }) });

      expectObservable(outline(client.get('a')), '^-!').toBe('s');
      expectObservable(outline(client.get('b')), '^!').toBe('q');
      expectObservable(outline(client.get('c'))).toBe('q-s----(r|)');
      expectSubscriptions(server.subscriptions).toBe(['^-!', '--^----!']);
    }, 7);
  });

  test('unsubscribing from a batch starts none of its queued calls', () => {
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const server = cold('-');
      const client = scriptedClient([server], { dispatcher: new Dispatcher({ maxConcurrent: 1 }) });

      expectObservable(outline(merge(client.get('a'), client.get('b'), client.get('c'))), '^-----!').toBe('(sqq)');
      expectSubscriptions(server.subscriptions).toBe('^-----!');
    }, 6);
  });

  test('queued calls start on the scheduler given', () => {
    const scheduler = new VirtualTimeScheduler();
    const { client, transport } = mocked({ dispatcher: new Dispatcher({ maxConcurrent: 1, scheduler }) });
    watch(merge(client.get('a'), client.get('b')));
    transport.expectOne('/a').respond();
    transport.expectNone();

    scheduler.flush();

    transport.expectOne('/b').respond();
  });

  test('a long queue of calls that end at once does not overflow the stack', async () => {
    const { client } = answering({}, { timeout: false });
    client.dispatcher.pause();
    const done = record(range(0, 5000).pipe(mergeMap(() => client.get('a').pipe(response()))));

    client.dispatcher.resume();

    expect((await done).events).toHaveLength(5000);
  });
});

describe('how long a slot is held', () => {
  // prettier-ignore
  test.each([
    [{},                               's----(r|)', 'q----s(r|)'],
    [{ stream: true },                 's-(r|)',    'q-s(r|)'],
    [{ stream: true, holdSlot: true }, 's-(r|)',    'q----s(r|)'],
  ])('with %j the call is %s and the next %s', (init, first, second) => {
    marbles(({ cold, expectObservable }) => {
      const client = scriptedClient([cold('--hdde'), cold('-r')], { dispatcher: new Dispatcher({ maxConcurrent: 1 }) });

      expectObservable(outline(client.get('a', init))).toBe(first);
      expectObservable(outline(client.get('b'))).toBe(second);
    });
  });

  test('not during a retry wait, after which the call queues anew', () => {
    marbles(({ cold, expectObservable }) => {
      const dispatcher = new Dispatcher({ maxConcurrent: 1 });
      const client = scriptedClient([cold('-b'), cold('----r')], { dispatcher });

      expectObservable(outline(client.get('a', { retry: { delay: 2 } }))).toBe('st-q-s---(r|)');
      expectObservable(outline(client.get('b'))).toBe('qs---(r|)');
    });
  });

  test('not while an authenticator works', () => {
    marbles(({ cold, expectObservable }) => {
      const auth: Authenticator = { authenticate: ({ request }) => timer(5).pipe(map(() => request)) };
      const dispatcher = new Dispatcher({ maxConcurrent: 1 });
      const client = scriptedClient([cold('-n', { n: { status: 401 } }), cold('-r')], { dispatcher, auth });

      expectObservable(outline(client.get('a'))).toBe('s-----s(r|)');
      expectObservable(outline(client.get('b'))).toBe('qs(r|)');
    });
  });

  test.each([
    ['redirect', { status: 302, headers: { location: '/next' } }],
    ['challenge', { status: 401 }],
  ])('a %s does not go to the back of the queue', (_, first) => {
    marbles(({ cold, expectObservable }) => {
      const auth: Authenticator = { authenticate: ({ request }) => request };
      const dispatcher = new Dispatcher({ maxConcurrent: 1, maxQueued: 1 });
      const client = scriptedClient([cold('--f', { f: first }), cold('--r')], { dispatcher, auth });

      expectObservable(outline(client.get('a'))).toBe('s-s-(r|)');
      expectObservable(outline(client.get('b'))).toBe('q---s-(r|)');
    });
  });

  test('a call that waited is sent with the credentials that are current when it starts', async () => {
    let auth = basicAuth('old', 'old');
    const current: Authenticator = { authorize: (request) => auth.authorize!(request), authenticate: () => undefined };
    const { client, transport } = answering({}, { auth: current });
    client.dispatcher.pause();
    const done = client.get('a').execute();

    auth = basicAuth('new', 'new');
    client.dispatcher.resume();
    await done;

    expect(transport.expectOne().request.headers.get('authorization')).toBe(`Basic ${btoa('new:new')}`);
  });
});

describe('maxQueued', () => {
  test('a call that finds the queue full fails at once, and a later one gets in', () => {
    marbles(({ expectObservable }) => {
      const { get } = setUp({ maxConcurrent: 1, maxQueued: 1 });

      expectObservable(get('a')).toBe('s--(r|)');
      expectObservable(get('b')).toBe('q--s--(r|)');
      expectObservable(get('c', { priority: 9 })).toBe('#', undefined, 'limit');
      expectObservable(get('d'), '----^').toBe('----q-s--(r|)');
    });
  });

  test('the error names the option', () => {
    const { client } = mocked({ dispatcher: new Dispatcher({ maxQueued: 0 }) });
    client.dispatcher.pause();

    expect(watch(client.get('a')).error?.message).toMatch(/^GET https:\/\/api.test\/a: .*maxQueued \(0\)/);
  });

  test('a caller that keeps within maxConcurrent + maxQueued is never refused', () => {
    marbles(({ expectObservable }) => {
      const { client } = setUp({ maxConcurrent: 1, maxQueued: 1 });
      const calls = range(0, 4).pipe(mergeMap(() => client.get('a').pipe(response()), 2));

      expectObservable(outline(calls)).toBe('---r--r--r--(r|)');
    });
  });
});

describe('rate', () => {
  test('at most so many start in any window, with no burst at a boundary', () => {
    marbles(({ expectObservable }) => {
      const { get } = setUp({ rate: { calls: 2, perMs: 10 } });

      expectObservable(get('a')).toBe('s--(r|)');
      expectObservable(get('b'), '8ms ^').toBe('8ms s--(r|)');
      expectObservable(get('c'), '8ms ^').toBe('8ms q-s--(r|)');
      expectObservable(get('d'), '8ms ^').toBe('8ms q 9ms s--(r|)');
      expectObservable(get('e'), '40ms ^').toBe('40ms s--(r|)');
    }, 43);
  });

  test('its timer goes when the last waiting call does', () => {
    marbles(({ expectObservable }) => {
      const { get } = setUp({ rate: { calls: 1, perMs: 1000 } });

      expectObservable(get('a')).toBe('s--(r|)');
      expectObservable(get('b'), '^---!').toBe('q');
    }, 4);
  });

  test('a clock that is set back holds calls for one window at most', () => {
    const scheduler = new VirtualTimeScheduler();
    const { client } = answering({}, { dispatcher: new Dispatcher({ rate: { calls: 1, perMs: 10 }, scheduler }) });
    scheduler.frame = 5000;
    watch(client.get('a'));

    scheduler.frame = 0;
    const second = watch(client.get('b'));
    scheduler.flush();

    expect([second.completed, scheduler.frame]).toEqual([true, 10]);
  });
});

describe('pause, resume and configure', () => {
  test('pause holds new exchanges and lets those that run go on', () => {
    marbles(({ expectObservable }) => {
      const { get, dispatcher } = setUp({});
      at(1, () => dispatcher.pause());
      at(6, () => dispatcher.resume());

      expectObservable(get('a')).toBe('s--(r|)');
      expectObservable(get('b'), '--^').toBe('--q---s--(r|)');
    });
  });

  test.each<[DispatcherOptions, DispatcherOptions]>([
    [{ maxConcurrent: 1 }, { maxConcurrent: Infinity }],
    [{ maxPerHost: 1 }, { maxPerHost: 2 }],
    [{ rate: { calls: 1, perMs: 99 } }, { rate: false }],
    [{ rate: { calls: 1, perMs: 99 } }, { rate: { calls: 1, perMs: 1 } }],
  ])('going from %j to %j starts a call that waits', (before, after) => {
    marbles(({ expectObservable }) => {
      const { get, dispatcher } = setUp(before);
      at(1, () => dispatcher.configure(after));

      expectObservable(get('a')).toBe('s--(r|)');
      expectObservable(get('b')).toBe('qs--(r|)');
    }, 4);
  });

  test('a lower limit stops nothing, and holds from then on', () => {
    marbles(({ expectObservable }) => {
      const { get, dispatcher } = setUp({ maxConcurrent: 2 });
      at(2, () => dispatcher.configure({ maxConcurrent: 1, maxPerHost: undefined }));

      expectObservable(get('a')).toBe('s--(r|)');
      expectObservable(get('b'), '-^').toBe('-s--(r|)');
      expectObservable(get('c'), '-^').toBe('-q--s--(r|)');
    });
  });

  test.each([
    [{ maxConcurrent: 0 }, '"maxConcurrent" must be'],
    [{ maxPerHost: 1.5 }, '"maxPerHost" must be'],
    [{ maxQueued: -1 }, '"maxQueued" must be'],
    [{ rate: { calls: 1 } }, '"rate" must be { calls, perMs }'],
    [{ rate: { calls: 1, perMs: 0 } }, '"perMs" must be'],
    [{ rate: { calls: 1, perMs: Infinity } }, 'perMs'],
    [{ limiter: {} }, '"limiter"'],
    [{ concurrency: 1 }, 'unknown Dispatcher option "concurrency"'],
  ])('%p is refused', (options, message) => {
    expect(() => new Dispatcher(options as never)).toThrow(message);
    expect(() => new Dispatcher().configure(options as never)).toThrow(message);
  });
});

describe('state$', () => {
  test('gives the current state first, then each change', () => {
    marbles(({ expectObservable }) => {
      const { client, dispatcher } = setUp({ maxConcurrent: 1 });
      const state$ = dispatcher.state$.pipe(map(({ running, queued }) => `${running}+${queued}`));
      const states = { z: '0+0', a: '1+0', b: '1+1', c: '0+1' };
      at(1, () => client.get('a').subscribe());
      at(2, () => client.get('b').subscribe());

      expectObservable(state$, '^----!').toBe('zab-(ca)', states);
      expectObservable(state$, '------^').toBe('------az', states);
    });
  });

  test('a subscriber may start a call from it, and every subscriber ends on the true state', () => {
    const { client } = mocked();
    client.dispatcher.state$.pipe(first(({ running }) => running === 1)).subscribe(() => watch(client.get('b')));
    const { values } = watch(client.dispatcher.state$);

    watch(client.get('a'));

    expect(values.at(-1)).toEqual({ running: 2, queued: 0 });
    client.cancelAll();
    expect(values.at(-1)).toEqual({ running: 0, queued: 0 });
  });
});

describe('a limiter', () => {
  const limiting = (permit: Observable<unknown>) => ({ maxConcurrent: 1, limiter: { acquire: () => permit } });

  test('is asked once the exchange has its slot, and is unsubscribed when that is over', () => {
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const permit = cold('--pp');
      const { get } = setUp(limiting(permit));

      expectObservable(get('a')).toBe('--s--(r|)');
      expectObservable(get('b')).toBe('q------s--(r|)');
      expectSubscriptions(permit.subscriptions).toBe(['^----!', '-----^----!']);
    });
  });

  test('is unsubscribed when the call no longer wants to start', () => {
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const permit = cold('-----p');

      expectObservable(setUp(limiting(permit)).get('a'), '^-!').toBe('');
      expectSubscriptions(permit.subscriptions).toBe('^-!');
    });
  });

  test('is given the request, and gets its permit back from an exchange that ends at once', () => {
    const released = jest.fn();
    const acquire = jest.fn(() => NEVER.pipe(startWith('permit'), finalize(released)));
    const seen = watch(answering({}, { dispatcher: new Dispatcher({ limiter: { acquire } }) }).client.get('a'));

    expect(typesOf(seen).at(-1)).toBe('response');
    expect(acquire).toHaveBeenCalledWith(expect.objectContaining({ url: 'https://api.test/a' }));
    expect(released).toHaveBeenCalledTimes(1);
  });
});
