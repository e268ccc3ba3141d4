import { retryBudget, retryCall, timeoutCall, type Call, type CallEvent } from 'rxcall';
import { map, NEVER, type Observable } from 'rxjs';
import { marbles, outline, scriptedClient, thrownBy, watch } from '../../testing/support.js';
import { at, load, lost, modelled, type Ending, type Visit } from '../hard-times/support.js';

const RETRY = { retries: 5, delay: 2 };

test.each<[string, object, (call: Call) => Observable<CallEvent>]>([
  ['the retry option', { retry: RETRY }, (call) => call],
  ['retryCall', {}, (call) => call.pipe(retryCall(RETRY))],
  [
    'retryCall on a plain Observable',
    {},
    (call) =>
      call.pipe(
        map((event) => event),
        retryCall(RETRY),
      ),
  ],
])('it covers %s: a call that finds it spent fails with its own error', (_, options, retried) => {
  marbles(({ cold, expectObservable }) => {
    const client = scriptedClient([cold('-b')], { ...options, features: [retryBudget({ reserve: 2 })] });

    expectObservable(outline(retried(client.get('a')))).toBe('st-st-s#', undefined, 'status');
    expectObservable(outline(retried(client.extend({}).get('b'))), '10ms ^').toBe('10ms s#', undefined, 'status');
  }, 11);
});

test("it covers an operator's timeout, which the client never sees", () => {
  marbles(({ expectObservable }) => {
    const client = scriptedClient([NEVER], { features: [retryBudget({ reserve: 1 })] });

    expectObservable(outline(client.get('a').pipe(timeoutCall(2), retryCall(RETRY)))).toBe(
      's-t-s-#',
      undefined,
      'total',
    );
  });
});

test('an outage is not multiplied, and no call is lost before or after it', () => {
  const isOut = (time: number) => time >= 4000 && time < 12_000;
  let [visits, endings]: [Visit[], Ending[]] = [[], []];
  marbles(() => {
    const seen = new Set<string>();
    const server = modelled(
      ({ url }, _index, now) => {
        const isStray = !seen.has(url) && seen.add(url).size % 20 === 2;
        return { status: isOut(now) || isStray ? 503 : 200 };
      },
      { retry: 2, features: [retryBudget()] },
    );
    [visits, endings] = [server.visits, load(1600, 10, (index) => server.client.get(String(index)))];
  });

  expect(visits.filter(({ at }) => isOut(at)).length / 800).toBeLessThanOrEqual(1.05);
  expect(lost(endings).filter(({ at }) => !isOut(at - 1))).toEqual([]);
});

test('good answers and time earn retries, for their own origin alone', () => {
  const budget = retryBudget({ reserve: 3, ratio: 0.5 });
  const states = watch(budget.state$);
  marbles(() => {
    const options = { retry: RETRY, features: [budget] };
    const { client } = modelled(({ url }) => ({ status: url.endsWith('bad') ? 500 : 200 }), options);
    watch(client.get('bad'));
    at(50, () => load(10, 0, () => client.get('https://other.test/good')));
    at(60, () => load(2, 0, () => client.get('good')));
    at(1100, () =>
      expect(watch(budget.state$).values).toEqual([{ origin: 'https://api.test', retries: 2, denied: 1 }]),
    );
  });

  expect(states.values.map(({ retries, denied }) => `${retries}/${denied}`)).toEqual([
    '2/0',
    '1/0',
    '0/0',
    '0/1',
    '1/1',
  ]);
});

test('a failure that would not be retried costs nothing', () => {
  const budget = retryBudget();
  marbles(() => {
    const { client } = modelled(() => ({ status: 500 }), { retry: RETRY, features: [budget] });
    watch(client.post('a'));
    watch(client.get('a')).subscription.unsubscribe();
  });

  expect(watch(budget.state$).values).toEqual([]);
});

test('a bad option is named', () => {
  expect(thrownBy(() => retryBudget({ ratio: Infinity })).message).toContain('retryBudget option "ratio" must be');
});
