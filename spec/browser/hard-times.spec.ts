import { stage, useChromium } from './support/stage.js';

useChromium();

test('in a page, calls are shared, paced, hedged and cut off', async () => {
  const arrivals = new Map<string, number[]>();
  const { run } = await stage('a page', ({ url = '' }, response) => {
    const count = arrivals.set(url, [...(arrivals.get(url) ?? []), performance.now()]).get(url)!.length;
    if (url === '/limited' && count === 1) response.writeHead(429, { 'retry-after': '0.3' }).end();
    else if (url === '/broken') response.writeHead(500).end();
    else if (url !== '/slow' || count > 1) response.end(url);
  });

  const outcome = await run(async ({ api }) => {
    const breaker = api.circuitBreaker({ probeEvery: 60_000 });
    const features = [api.adaptivePacing(), api.retryBudget({ reserve: 1 }), api.hedging(), breaker, api.sharedGets()];
    const client = new api.Client({ baseUrl: location.origin, features });
    const read = (call: ReturnType<typeof client.get>) =>
      call.execute().then(
        (response) => response.text(),
        (error) => error.code ?? error.kind,
      );
    const shared = await Promise.all(Array.from({ length: 20 }, () => read(client.get('shared'))));
    const hedged = await read(client.get('slow').pipe(api.hedgeCall(50)));
    const limited = [await read(client.get('limited')), await read(client.get('limited'))];
    const broken = [];
    for (let count = 0; count < 11; count++) broken.push(await read(client.get('broken', { retry: { delay: 0 } })));
    return { shared: [...new Set(shared)], hedged, limited, broken: [broken[0], broken[10]] };
  });

  expect(outcome).toEqual({
    shared: ['/shared'],
    hedged: '/slow',
    limited: ['status', '/limited'],
    broken: ['status', 'ERR_CIRCUIT_OPEN'],
  });
  expect(['/shared', '/slow', '/broken'].map((url) => arrivals.get(url)!.length)).toEqual([1, 2, 10]);
  const [refused, next] = arrivals.get('/limited')!;
  expect(next! - refused!).toBeGreaterThan(290);
});
