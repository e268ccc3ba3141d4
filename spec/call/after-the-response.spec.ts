import { text, type CallResponse, type Client, type Interceptor } from 'rxcall';
import { map, tap } from 'rxjs';
import { answering, mocked, watch } from '../testing/support.js';

test.each<[string, (client: Client, controller: AbortController) => unknown]>([
  ['closes the client', (client) => client.close()],
  ['cancels all calls', (client) => client.cancelAll()],
  ['aborts its signal', (_client, controller) => controller.abort()],
])('a call completes though its subscriber %s on the Response', (_, stop) => {
  const { client } = answering({ body: 'fine' });
  const controller = new AbortController();

  const seen = watch(
    client.get('a', { signal: controller.signal }).pipe(
      text(),
      tap(() => stop(client, controller)),
    ),
  );

  expect([seen.values, seen.error, seen.completed]).toEqual([['fine'], undefined, true]);
});

describe('a network interceptor that gives a body of its own', () => {
  const replacing =
    (change: (response: CallResponse) => CallResponse): Interceptor =>
    (request, next) =>
      next(request).pipe(map((event) => (event.type === 'response' ? change(event) : event)));
  async function* bracketed(response: CallResponse) {
    yield '[';
    yield* response.stream() as unknown as AsyncIterable<Uint8Array>;
    yield ']';
  }
  const networkInterceptors = [replacing((response) => response.with({ body: bracketed(response) }))];

  test('may begin to read the old one later', async () => {
    const { client } = answering({ body: '1' }, { networkInterceptors });

    expect((await client.get('a').execute()).text()).toBe('[1]');
  });

  test('has the old one closed when the caller leaves in the middle', async () => {
    const { client, transport } = mocked({ networkInterceptors });
    const { subscription } = watch(client.get('a'));
    const exchange = transport.expectOne();
    exchange.write('1');
    await new Promise(setImmediate);

    subscription.unsubscribe();

    expect(exchange.cancelled).toBe(true);
  });

  test('may go on reading the old one after it has answered with text', async () => {
    let read: Promise<string> | undefined;
    const accept = replacing((response) => {
      read = new Response(response.stream()).text();
      return response.with({ body: 'accepted' });
    });
    const { client, transport } = mocked({ networkInterceptors: [accept] });
    const seen = watch(client.get('a').pipe(text()));
    const exchange = transport.expectOne();

    exchange.write('all of it');
    exchange.end();

    expect([seen.values, await read]).toEqual([['accepted'], 'all of it']);
  });
});
