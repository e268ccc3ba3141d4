import { adaptivePacing, circuitBreaker, hedging, retryBudget, sharedGets, type Feature } from 'rxcall';
import { marbles } from '../../testing/support.js';
import { limitReq, load, lost, modelled, type Reply } from '../hard-times/support.js';

// A batch against a model of nginx's limit_req, in virtual time. `npm run bench -- pacing` meets the real one.

const REFUSALS: Record<string, Reply> = {
  '429': { status: 429 },
  'a bare 503': { status: 503 },
  '429 and Retry-After': { status: 429, headers: { 'retry-after': 1 } },
};

interface Batch {
  calls: number;
  admits: (now: number) => boolean;
  refusal?: Reply;
  roundTrip?: number;
  features?: Feature[];
}

function run({ calls, admits, refusal = { status: 429 }, roundTrip = 1, features = [adaptivePacing()] }: Batch) {
  let result!: ReturnType<typeof modelled> & { endings: ReturnType<typeof load> };
  marbles(() => {
    const reply = (_request: unknown, _index: number, now: number) => ({
      ...(!admits(now) && refusal),
      after: roundTrip,
    });
    const server = modelled(reply, { retry: 5, features });
    result = { ...server, endings: load(calls, 0, (index) => server.client.get(String(index))) };
  });
  const { endings, visits } = result;
  expect(endings).toHaveLength(calls);
  expect(lost(endings)).toEqual([]);
  const taken = visits.filter(({ status }) => status === 200);
  return {
    rate: (calls * 1000) / endings.at(-1)!.at,
    refusals: (visits.length - calls) / calls,
    rateBetween: (from: number, to: number) =>
      (taken.filter(({ at }) => at >= from && at < to).length * 1000) / (to - from),
  };
}

test.each([
  [10, 0, '429', 0.9],
  [10, 0, '429 and Retry-After', 0.8],
  [10, 5, 'a bare 503', 0.9],
  [10, 10, '429 and Retry-After', 0.9],
  [50, 0, 'a bare 503', 0.85],
  [50, 0, '429 and Retry-After', 0.75],
  [50, 20, '429', 0.9],
  [130, 5, '429 and Retry-After', 0.85],
  [500, 0, '429 and Retry-After', 0.75],
  [500, 20, 'a bare 503', 0.9],
])('at %d a second with a burst of %d, refused by %s, it reaches %d of the rate', (rate, burst, refusal, share) => {
  const found = run({ calls: rate * 15, admits: limitReq(rate, burst), refusal: REFUSALS[refusal] });

  expect(found.rate).toBeGreaterThanOrEqual(rate * share);
  expect(found.refusals).toBeLessThanOrEqual(0.1);
});

test('it finds the pace over a long link', () => {
  const found = run({ calls: 750, admits: limitReq(50, 10), roundTrip: 100 });

  expect(found.rate).toBeGreaterThanOrEqual(45);
  expect(found.refusals).toBeLessThanOrEqual(0.1);
});

test.each(['429', '429 and Retry-After'])(
  'it uses most of a limit that counts in fixed windows, refused by %s',
  (refusal) => {
    const used = new Map<number, number>();
    const admits = (now: number) => {
      const window = Math.floor((now + 620) / 1000);
      return used.set(window, (used.get(window) ?? 0) + 1).get(window)! <= 100;
    };
    const found = run({ calls: 1500, admits, refusal: REFUSALS[refusal] });

    expect(found.rate).toBeGreaterThanOrEqual(70);
    expect(found.refusals).toBeLessThanOrEqual(0.1);
  },
);

test('it finds a pace of less than one a second', () => {
  expect(run({ calls: 100, admits: limitReq(0.5, 0) }).rate).toBeGreaterThanOrEqual(0.35);
});

test.each(Object.keys(REFUSALS))('it follows the limit down and up again, refused by %s', (refusal) => {
  const admits = limitReq((now) => (now < 5000 || now >= 15_000 ? 100 : 20), 5);
  const found = run({ calls: 1500, admits, refusal: REFUSALS[refusal] });

  expect(found.rateBetween(3000, 5000)).toBeGreaterThanOrEqual(90);
  expect(found.rateBetween(9000, 15_000)).toBeGreaterThanOrEqual(18);
  expect(found.rateBetween(21_000, 23_000)).toBeGreaterThanOrEqual(90);
  expect(found.refusals).toBeLessThanOrEqual(0.1);
});

test.each(Object.keys(REFUSALS))(
  'beside the other four features, %s opens no circuit and spends no budget',
  (refusal) => {
    const features = [
      adaptivePacing(),
      circuitBreaker({ failures: 5 }),
      retryBudget({ ratio: 0 }),
      hedging(),
      sharedGets(),
    ];

    expect(run({ calls: 750, admits: limitReq(50, 0), refusal: REFUSALS[refusal], features }).rate).toBeGreaterThan(37);
  },
);
