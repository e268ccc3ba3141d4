import { Call, intercept, response, retryCall, type CallEvent, type Interceptor } from 'rxcall';
import { concatMap, map, of, retry, throwError, type Observable } from 'rxjs';
import { failureOf } from '../../support/index.js';
import { answering, marbles, mocked, outline, scriptedClient, watch } from '../../testing/support.js';

const plain = (call: Call): Observable<CallEvent> => call.pipe(map((event) => event));

describe.each([
  ['a Call', (call: Call): Observable<CallEvent> => call],
  ['a plain Observable of events', plain],
])('on %s', (_, source) => {
  test('it tries twice more by default, and counts for each subscription', () => {
    marbles(({ cold, expectObservable }) => {
      const call = outline(source(scriptedClient([cold('-b')]).get('a')).pipe(retryCall({ delay: 2 })));

      expectObservable(call, '^').toBe('st-st-s#', undefined, 'status');
      expectObservable(call, '--^').toBe('--st-st-s#', undefined, 'status');
    }, 9);
  });

  test('a bare number is the retries', () => {
    const { client, transport } = answering({ status: 503 });
    marbles(() => void watch(source(client.get('a')).pipe(retryCall(4))));

    expect(transport.match()).toHaveLength(5);
  });

  test('it leaves a POST alone, unless that never left', () => {
    marbles(({ cold, expectObservable }) => {
      const post = source(scriptedClient([cold('-x'), cold('cx')]).post('a'));

      expectObservable(outline(post.pipe(retryCall({ delay: 1 })))).toBe('sts#', undefined, 'network');
    });
  });

  test('unsubscribing stops a later try, or the wait for it', () => {
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const [first, second] = [cold('--b'), cold('--b')];
      const again = retryCall({ delay: 2 });

      expectObservable(outline(source(scriptedClient([first]).get('a')).pipe(again)), '-----!').toBe('s-t-s');
      expectSubscriptions(first.subscriptions).toBe(['^-!', '----^!']);
      expectObservable(outline(source(scriptedClient([second]).get('a')).pipe(again)), '---!').toBe('s-t');
      expectSubscriptions(second.subscriptions).toBe('^-!');
    }, 6);
  });

  test('it sees an Idempotency-Key that an interceptor adds', async () => {
    const keyed: Interceptor = (request, next) => next(request.with({ headers: { 'idempotency-key': 'k' } }));
    const { client, transport } = answering({ status: 503 }, { interceptors: [keyed] });

    await failureOf(source(client.post('a')).pipe(retryCall({ delay: 0 })));

    expect(transport.match()).toHaveLength(3);
  });

  test('it does not repeat a POST that was answered because some other request never left', async () => {
    const audit = mocked({}, { autoConnect: false, onRequest: (exchange) => exchange.fail() }).client;
    const audited: Interceptor = (request, next) =>
      next(request).pipe(
        concatMap((event) =>
          event.type === 'response'
            ? audit.post('log').pipe(
                response(),
                map(() => event),
              )
            : of(event),
        ),
      );
    const { client, transport } = answering({ status: 201 }, { interceptors: [audited] });

    await failureOf(source(client.post('payments')).pipe(retryCall({ delay: 0 })));

    expect(transport.match()).toHaveLength(1);
  });
});

test('on a Call it replaces the retry option, so tries do not multiply', async () => {
  const { client, transport } = answering({ status: 503 }, { retry: { retries: 5, delay: 0 } });

  await failureOf(client.get('a').pipe(retryCall({ retries: 1, delay: 0 })));

  expect(transport.match()).toHaveLength(2);
});

test("an error that is not rxcall's passes at once", () => {
  const error = new Error('mine');
  const call = mocked()
    .client.get('a')
    .pipe(
      intercept(() => throwError(() => error)),
      retryCall({ when: () => true }),
    );

  expect(watch(call).error).toBe(error);
});

test("RxJS's own retry makes a fresh call", () => {
  marbles(({ cold, expectObservable }) => {
    expectObservable(
      outline(
        scriptedClient([cold('--b'), cold('--r')])
          .post('a')
          .pipe(retry(1)),
      ),
    ).toBe('s-s-(r|)');
  });
});

test('it gives a Call for a Call only', () => {
  const call = mocked().client.get('a');

  expect(call.pipe(retryCall())).toBeInstanceOf(Call);
  expect(plain(call).pipe(retryCall())).not.toBeInstanceOf(Call);
});

test.each([-1, 1.5, null, false, { count: 3 }, { delay: -1 }, { statuses: 503 }, { scheduler: {} }])(
  'it refuses %p at once',
  (options) => {
    expect(() => retryCall(options as never)).toThrow(/retry.* option/);
  },
);
