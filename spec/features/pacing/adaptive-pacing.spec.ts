import { adaptivePacing, circuitBreaker, Dispatcher, type ClientOptions } from 'rxcall';
import { of, timer } from 'rxjs';
import { diceFor } from '../../soak/dice.js';
import { marbles, outline, scriptedClient, thrownBy, watch } from '../../testing/support.js';
import { at, load, lost, modelled, type Reply, type Visit } from '../hard-times/support.js';

const WAIT_2_S = { status: 429, headers: { 'retry-after': 2 } };
const oneAtATime = (options?: ClientOptions) => ({
  features: [adaptivePacing()],
  dispatcher: new Dispatcher({ maxConcurrent: 1 }),
  ...options,
});

/** When each of some calls, made at once, reached a server that gives these replies and then only good ones. */
function arrivals(calls: number, replies: Reply[], options?: ClientOptions): number[] {
  let visits!: Visit[];
  marbles(() => {
    const server = modelled((_, index) => replies[index] ?? {}, oneAtATime(options));
    load(calls, 0, () => server.client.get('a'));
    visits = server.visits;
  });
  return visits.map(({ at }) => at);
}

test('a Retry-After holds the queue, and then the calls go at a pace', () => {
  marbles(({ cold, expectObservable }) => {
    const client = scriptedClient([cold('-w', { w: WAIT_2_S }), cold('-r')], oneAtATime());

    expectObservable(outline(client.get('a'))).toBe('s#', undefined, 'status');
    expectObservable(outline(client.get('b'))).toBe('q 2s s(r|)');
    expectObservable(outline(client.get('c'))).toBe('q 2067ms s(r|)');
  }, 2069);
});

test('a held call can be cancelled, and leaves no timer', () => {
  marbles(({ cold, expectObservable }) => {
    const client = scriptedClient([cold('-w', { w: WAIT_2_S })], oneAtATime());
    watch(client.get('a'));

    expectObservable(outline(client.get('b')), '^ 9ms !').toBe('q');
  }, 10);
});

test.each<[string, Reply, number]>([
  ['a 429 alone', { status: 429 }, 67],
  ['a 503 with Retry-After', { status: 503, headers: { 'retry-after': 3 } }, 3001],
  ["GitHub's 403", { status: 403, headers: { 'retry-after': 3 } }, 3001],
  [
    'a date',
    { status: 429, headers: { date: new Date(0).toUTCString(), 'retry-after': new Date(5000).toUTCString() } },
    5001,
  ],
  ['a wait beyond the cap', { status: 429, headers: { 'retry-after': 86_400 } }, 60_001],
  ['a spent quota', { headers: { ratelimit: '"day";r=0;t=4' } }, 4001],
  ['a spent quota beyond the cap', { headers: { ratelimit: '"day";r=0;t=86400' } }, 60_001],
  ['Retry-After beside a quota', { status: 429, headers: { 'retry-after': 2, ratelimit: '"a";r=0;t=9' } }, 2001],
  ['a plain 403', { status: 403 }, 1],
  ['one bare 503', { status: 503 }, 1],
  ['a Retry-After on a 202', { status: 202, headers: { 'retry-after': 3 } }, 1],
  ['a broken connection', { fails: true }, 1],
])('after %s the next call leaves at the right time', (_, reply, expected) => {
  expect(arrivals(2, [reply])).toEqual([0, expected]);
});

test('maxWait caps the hold', () => {
  expect(arrivals(2, [WAIT_2_S], { features: [adaptivePacing({ maxWait: 500 })] })).toEqual([0, 501]);
  expect(thrownBy(() => adaptivePacing({ maxWait: -1 })).message).toContain('"maxWait" must be');
});

test('once there is a pace, a lone Retry-After of a second only slows it, and a longer or repeated one holds', () => {
  const second = { status: 429, headers: { 'retry-after': 1 } };
  const lastGap = (...replies: Reply[]) => {
    const times = arrivals(replies.length + 1, replies);
    return times.at(-1)! - times.at(-2)!;
  };

  expect(lastGap(second)).toBe(1001);
  expect(lastGap(second, {}, second)).toBeLessThan(200);
  expect(lastGap(second, {}, WAIT_2_S)).toBe(2001);
  expect(lastGap(second, {}, second, second, second)).toBe(1001);
});

test('a quota that the server tells of is used at full speed, and never overdrawn', () => {
  let visits!: Visit[];
  marbles(() => {
    const used = new Map<number, number>();
    const server = modelled(
      (_request, _index, now) => {
        const window = Math.floor(now / 10_000);
        const count = used.set(window, (used.get(window) ?? 0) + 1).get(window)!;
        const reset = Math.ceil(((window + 1) * 10_000 - now) / 1000);
        const headers = { 'x-ratelimit-remaining': Math.max(0, 40 - count), 'x-ratelimit-reset': reset };
        return { status: count > 40 ? 429 : 200, headers, after: 20 };
      },
      { features: [adaptivePacing()] },
    );
    load(100, 0, () => server.client.get('a'));
    visits = server.visits;
  });

  expect(visits.map(({ status }) => status)).toEqual(Array(100).fill(200));
  expect(visits[39]!.at).toBeLessThan(100);
  expect(visits[99]!.at).toBeLessThan(20_500);
});

test('held calls take no slot from another host, and keep the order of their priority', () => {
  let visits!: Visit[];
  marbles(() => {
    const server = modelled((_, index) => (index === 0 ? WAIT_2_S : {}), oneAtATime());
    const { client } = server;
    watch(client.get('first'));
    at(5, () => [0, 2, 1].map((priority) => watch(client.get(`priority-${priority}`, { priority }))));
    at(9, () => watch(client.get('https://other.test/elsewhere', { priority: -1 })));
    at(2002, () => watch(client.get('latecomer')));
    visits = server.visits;
  });

  expect(visits.map(({ request }) => request.target.pathname).join(' ')).toBe(
    '/first /elsewhere /priority-2 /priority-1 /priority-0 /latecomer',
  );
  expect(visits[1]!.at).toBe(9);
});

test('a new origin gets six at once, for a second at most, and a healthy one is soon not held at all', () => {
  const startsWhenAnswersTake = (after: number) => {
    let visits!: Visit[];
    marbles(() => {
      const dispatcher = new Dispatcher({ maxPerHost: 64 });
      const server = modelled(() => ({ after }), { features: [adaptivePacing()], dispatcher });
      load(60, 0, () => server.client.get('a'));
      visits = server.visits;
    });
    return [5, 6, 59].map((index) => visits[index]!.at);
  };

  expect(startsWhenAnswersTake(10)).toEqual([0, 10, 40]);
  expect(startsWhenAnswersTake(30_000)).toEqual([0, 1000, 1000]);
});

test('stray 503s are not taken for a limit', () => {
  const pacing = adaptivePacing();
  const states = watch(pacing.state$);
  marbles(() => {
    const { client } = modelled((_, index) => ({ status: index % 10 ? 200 : 503 }), { features: [pacing] });
    load(300, 0, () => client.get('a'));
  }, 30);

  expect(states.values).toEqual([]);
});

test.each([
  [503, 0.3],
  [503, 0.5],
  [429, 0.1],
  [429, 0.3],
])('%d for a share of %d at any rate does not bring the pace down to nothing', (status, share) => {
  let endings!: ReturnType<typeof load>;
  marbles(() => {
    const { below } = diceFor(1, status);
    const { client } = modelled(() => ({ status: below(100) < share * 100 ? status : 200, after: 20 }), {
      features: [adaptivePacing()],
    });
    endings = load(500, 0, () => client.get('a'));
  });

  expect(endings.at(-1)!.at).toBeLessThan(60_000);
});

test('an outage of 503s is not paced for long, opens the circuit, and leaves no slow pace behind', () => {
  const breaker = circuitBreaker();
  const circuits = watch(breaker.state$);
  let endings!: ReturnType<typeof load>;
  marbles(() => {
    const features = [adaptivePacing(), breaker];
    const { client } = modelled((_request, _index, now) => ({ status: now < 10_000 ? 503 : 200 }), { features });
    endings = load(750, 20, () => client.get('a'));
  });

  expect(circuits.values[0]).toMatchObject({ circuit: 'open' });
  expect(Math.max(...endings.map(({ began, at }) => at - began))).toBeLessThan(6000);
  const afterwards = endings.filter(({ began }) => began > 12_100);
  expect(lost(afterwards)).toEqual([]);
  expect(afterwards.every(({ began, at }) => at - began === 1)).toBe(true);
});

test('state$ shows the hold and the rate, and that a pace which is not needed is forgotten', () => {
  const pacing = adaptivePacing();
  const states = watch(pacing.state$);
  marbles(() => {
    const { client } = modelled((_, index) => (index === 0 ? WAIT_2_S : {}), { features: [pacing] });
    watch(client.get('a'));
    at(501, () => expect(watch(pacing.state$).values).toMatchObject([{ rate: 15, hold: 1500 }]));
    at(70_000, () => watch(client.get('a')));
  });

  expect(states.values).toEqual([
    { origin: 'https://api.test', rate: 15, hold: 2000 },
    { origin: 'https://api.test', rate: Infinity, hold: 0 },
  ]);
});

test('it remembers a thousand origins, and a held one outlasts the healthy', () => {
  const pacing = adaptivePacing();
  marbles(() => {
    const { client } = modelled((_, index) => (index === 0 ? WAIT_2_S : {}), { features: [pacing] });
    watch(client.get('a'));
    at(5, () => load(1200, 0, (index) => client.get(`https://host-${index}.test`)));
    at(100, () => {
      const { values } = watch(pacing.state$);
      expect(values).toHaveLength(1000);
      expect(values).toContainEqual({ origin: 'https://api.test', rate: 15, hold: 1901 });
    });
  });
});

test('it holds extended clients, and a limiter is not asked for a call that is held', () => {
  const acquire = jest.fn(() => of(1));
  marbles(({ cold, expectObservable }) => {
    const options = { features: [adaptivePacing()], dispatcher: new Dispatcher({ limiter: { acquire } }) };
    const client = scriptedClient([cold('-w', { w: WAIT_2_S }), cold('-r')], options);
    watch(client.get('a'));

    expectObservable(outline(client.extend({ headers: { a: 1 } }).get('b')), '--^').toBe('--q 1998ms s(r|)');
    at(2000, () => expect(acquire).toHaveBeenCalledTimes(1));
  });
});

test('calls that were waiting for a limiter at a refusal do not cut the pace again', () => {
  const pacing = adaptivePacing();
  const states = watch(pacing.state$);
  marbles(() => {
    let asked = 0;
    const dispatcher = new Dispatcher({ limiter: { acquire: () => timer(5 * asked++) } });
    const { client } = modelled(() => ({ status: 429 }), { features: [pacing], dispatcher });
    load(6, 0, () => client.get('a'));
  });

  expect(states.values.map(({ rate }) => rate)).toEqual([15]);
});
