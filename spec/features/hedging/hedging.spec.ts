import { Dispatcher, hedging, type CallRequestInit } from 'rxcall';
import { marbles, outline, scriptedClient, thrownBy, watch } from '../../testing/support.js';
import { at, load, lost, modelled, type Ending, type Visit } from '../hard-times/support.js';

function run(timeOf: (index: number) => number, calls: number, init?: Partial<CallRequestInit>) {
  let [visits, endings]: [Visit[], Ending[]] = [[], []];
  marbles(() => {
    const dispatcher = new Dispatcher({ maxPerHost: 64 });
    const server = modelled((_, index) => ({ after: timeOf(index) }), { features: [hedging()], dispatcher });
    [visits, endings] = [server.visits, load(calls, 10, () => server.client.newCall({ url: 'a', ...init }))];
  });
  expect(lost(endings)).toEqual([]);
  const times = endings.map(({ began, at }) => at - began).sort((first, second) => first - second);
  return { p99: times[Math.floor(calls * 0.99)], extra: visits.length / calls - 1 };
}

const slowTail = (index: number) => (index % 50 === 49 ? 500 : 10);

test('it learns the delay, sends a slow request again, and cancels the loser', () => {
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const feature = hedging({ ratio: 0.5 });
    const [prompt, slow] = [cold('10ms r'), cold('500ms r')];
    const client = scriptedClient([...Array(10).fill(prompt), slow, prompt], { features: [feature] });
    const state = (hedges: number, wins: number) => ({ origin: 'https://api.test', delay: 20, hedges, wins });
    load(10, 0, () => client.get('a'));

    expectObservable(outline(client.get('a')), '100ms ^').toBe('100ms s 29ms (r|)');
    expectSubscriptions(slow.subscriptions).toBe('100ms ^ 29ms !');
    expectObservable(feature.state$).toBe('10ms a 109ms b 9ms c', { a: state(0, 0), b: state(1, 0), c: state(1, 1) });
  }, 130);
});

test('it cuts a slow tail for few more requests', () => {
  const { p99, extra } = run(slowTail, 500);

  expect(p99).toBe(30);
  expect(extra).toBeLessThanOrEqual(0.03);
});

test.each([
  ['all are slow', () => 500],
  ['all turn slow', (index: number) => (index < 100 ? 10 : 500)],
  ['a third are slow', (index: number) => (index % 3 ? 10 : 500)],
])('it adds at most 9%% when %s', (_, timeOf) => {
  expect(run(timeOf, 400).extra).toBeLessThanOrEqual(0.09);
});

test.each<Partial<CallRequestInit>>([
  { method: 'POST', headers: { 'idempotency-key': 'k' } },
  { method: 'PUT', body: 'a' },
  { method: 'DELETE' },
])('it never repeats a $method', (init) => {
  expect(run(slowTail, 100, init).extra).toBe(0);
});

test('each origin has its own delay, and a hedge goes to the front of a queue', () => {
  marbles(() => {
    const options = { features: [hedging({ ratio: 1 })], dispatcher: new Dispatcher({ maxPerHost: 2 }) };
    const { client, visits } = modelled(({ url }) => ({ after: url.endsWith('slow') ? 500 : 15 }), options);
    load(10, 0, () => client.get('a'));
    at(1000, () => watch(client.get('https://other.test/slow')));
    at(2000, () => ['slow', ...'bcdefg'].map((path) => watch(client.get(path))));
    at(3000, () => {
      const slowOnes = visits.filter(({ request }) => request.url.endsWith('slow'));
      expect(slowOnes.map(({ at }) => at)).toEqual([1000, 2000, 2030]);
    });
  });
});

test('a bad option is named', () => {
  expect(thrownBy(() => hedging({ ratio: 2 })).message).toContain('hedging option "ratio" must be');
});
