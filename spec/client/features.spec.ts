import { Client, timeoutCall, type Feature, type Interceptor } from 'rxcall';
import { tap } from 'rxjs';
import type { Place } from '../../src/call/feature.js';
import { answering, mocked, thrownBy, watch } from '../testing/support.js';

function noting(log: string[], label: string): Interceptor {
  return (request, next) => (log.push(label), next(request));
}

function feature(log: string[], name: string, place: Place, label = name): Feature {
  return { name, stages: () => ({ [place]: noting(log, label) }) };
}

test.each([false, true])('each feature runs in its own place, whatever the order of the list', (reversed) => {
  const log: string[] = [];
  const features = [
    ...(['call', 'try', 'request', 'slot', 'exchange'] as const).map((place) => feature(log, place, place)),
    feature(log, 'also in try', 'try'),
    { ...feature(log, 'zealous in try', 'try'), rank: -1 },
  ];
  const { client } = answering(
    {},
    {
      features: reversed ? features.reverse() : features,
      interceptors: [noting(log, 'interceptor')],
      networkInterceptors: [noting(log, 'network interceptor')],
    },
  );

  watch(client.get('a'));

  expect(log.join(', ')).toBe(
    'call, interceptor, zealous in try, also in try, try, request, slot, network interceptor, exchange',
  );
});

test("the outermost place sees a cancellation from outside the Call's operators", () => {
  const error = jest.fn();
  const watching: Feature = {
    name: 'watching',
    stages: () => ({ call: (request, next) => next(request).pipe(tap({ error })) }),
  };
  const { client } = mocked({ features: [watching] });
  watch(client.get('a').pipe(timeoutCall(1000)));

  client.cancelAll();

  expect(error.mock.calls).toMatchObject([[{ kind: 'cancelled' }]]);
});

test('extend keeps the features, and replaces one of the same name', () => {
  const log: string[] = [];
  const { client } = answering({}, { features: [feature(log, 'a', 'try'), feature(log, 'b', 'try')] });

  watch(client.extend({ features: [feature(log, 'b', 'try', 'new b'), feature(log, 'c', 'try')] }).get(''));

  expect(log).toEqual(['a', 'new b', 'c']);
});

test('a list with something else in it, or one feature twice, is refused', () => {
  const one = feature([], 'one', 'try');

  expect(thrownBy(() => new Client({ features: [(() => one) as never] })).message).toContain('each a feature');
  expect(thrownBy(() => new Client({ features: [one, one] })).message).toContain('one() twice');
});
