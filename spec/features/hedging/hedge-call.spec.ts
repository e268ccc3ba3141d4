import { Dispatcher, hedgeCall, hedging, sharedGets, type Call, type CallEvent } from 'rxcall';
import { map, NEVER, type Observable } from 'rxjs';
import { marbles, mocked, outline, scriptedClient, thrownBy, typesOf, watch } from '../../testing/support.js';
import { at, load, modelled } from '../hard-times/support.js';

describe.each([
  ['a Call', (call: Call): Observable<CallEvent> => call],
  ['a plain Observable of events', (call: Call) => call.pipe(map((event) => event))],
])('on %s', (_, source) => {
  test.each([
    ['a prompt answer needs no hedge', '--r', '-r', 's-(r|)', '^-!', []],
    ['the hedge wins, and the first is cancelled', '9ms r', '-r', 's---(r|)', '^---!', '---^!'],
    ['the first wins, and the hedge is cancelled', '----r', '---r', 's---(r|)', '^---!', '---^!'],
    ['a hedge that breaks drops out', '------r', '-x', 's-----(r|)', '^-----!', '---^!'],
    ['a hedge that gets a 503 drops out', '------r', '-b', 's-----(r|)', '^-----!', '---^!'],
    ['the first drops out', '----x', '---r', 's-----(r|)', '^---!', '---^--!'],
    ['the last to fail gives its error', '----x', '---b', 's-----#', '^---!', '---^--!'],
    ['an early failure is not sent again', '-b', '-r', 's#', '^!', []],
    ['a slow body is not hedged', '-h----e', '-r', 's-----(r|)', '^-----!', []],
  ])('%s', (_name, first, second, expected, firstLife, secondLife) => {
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const scripts = [cold(first), cold(second)] as const;
      const call = source(scriptedClient([...scripts]).get('a')).pipe(hedgeCall(3));

      expectObservable(outline(call)).toBe(expected, undefined, 'status');
      expectSubscriptions(scripts[0].subscriptions).toBe(firstLife);
      expectSubscriptions(scripts[1].subscriptions).toBe(secondLife);
    }, 9);
  });

  test('unsubscribing stops both', () => {
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const never = cold<string>('-');

      expectObservable(outline(source(scriptedClient([never]).get('a')).pipe(hedgeCall(3))), '-----!').toBe('s');
      expectSubscriptions(never.subscriptions).toBe(['^----!', '---^-!']);
    }, 5);
  });

  test('the wait in the queue does not count, and a hedge that is still queued is no retry', () => {
    marbles(({ cold, expectObservable }) => {
      const dispatcher = new Dispatcher({ maxConcurrent: 1 });
      const client = scriptedClient([cold('-----r'), cold('-----b'), cold('-r')], { dispatcher });
      watch(client.get('other'));

      expectObservable(outline(source(client.get('a')).pipe(hedgeCall(3)))).toBe('q----s----#', undefined, 'status');
    });
  });

  test("the subscriber sees one run of events, with each of the winner's redirects once", () => {
    const { client, transport } = mocked({ progressInterval: 0 });
    const moved = (location: string) => ({ status: 302, headers: { location } });
    let seen!: ReturnType<typeof watch<CallEvent>>;
    marbles(() => {
      seen = watch(source(client.get('a')).pipe(hedgeCall(3)));
      transport.expectOne('/a').respond(moved('/b'));
      at(4, () => {
        const slow = transport.expectOne('/b');
        transport.expectOne('/a').respond(moved('/b'));
        transport.expectOne('/b').respond(moved('/c'));
        transport.expectOne('/c').respond({ body: 'c' });
        expect(slow.cancelled).toBe(true);
      });
    });

    expect(typesOf(seen).join(' ')).toMatch(/^start redirect start redirect headers (download-progress )+response$/);
  });
});

test('a write is sent once, with a warning', () => {
  const warn = jest.spyOn(process, 'emitWarning').mockImplementation();
  const { client, transport } = mocked({ timeout: false });
  marbles(() => {
    for (const method of ['POST', 'PUT', 'DELETE']) {
      const call = client.newCall({ url: 'a', method });
      watch(call.pipe(hedgeCall(1)));
      watch(
        call.pipe(
          map((event) => event),
          hedgeCall(1),
        ),
      );
    }
  });

  expect(transport.match()).toHaveLength(6);
  expect(String(warn.mock.calls[0]?.[0])).toContain('hedgeCall leaves POST https://api.test/a alone');
  warn.mockRestore();
});

test('the retry option still acts when both copies fail', () => {
  marbles(({ cold, expectObservable }) => {
    const client = scriptedClient([cold('----b'), cold('--b'), cold('-r')], { retry: { delay: 1 } });

    expectObservable(outline(client.get('a').pipe(hedgeCall(3)))).toBe('s----ts(r|)');
  });
});

test('a Call stays a Call, whose cancel stops both', () => {
  marbles(({ expectObservable }) => {
    const call = scriptedClient([NEVER]).get('a').pipe(hedgeCall(1));
    at(3, () => call.cancel());

    expectObservable(outline(call)).toBe('s--#', undefined, 'cancelled');
  }, 3);
});

test('it takes the place of hedging(), and its copy does not join the GET that it is to overtake', () => {
  marbles(() => {
    const features = [hedging({ ratio: 1 }), sharedGets()];
    const { client, visits } = modelled((_, index) => ({ after: index < 10 ? 1 : 500 }), { features });
    load(10, 2, () => client.get('a'));
    at(100, () => load(3, 0, () => client.get('a').pipe(hedgeCall(50))));
    at(999, () => expect(visits.slice(10).map(({ at }) => at)).toEqual([100, 150]));
  });
});

test.each([0, NaN, '5', undefined])('a delay of %p is refused', (ms) => {
  expect(thrownBy(() => hedgeCall(ms as number)).message).toBe('hedgeCall takes milliseconds above 0');
});
