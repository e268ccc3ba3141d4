import { stage, useChromium } from './support/stage.js';

useChromium();

test("toFetch gives what the page's own fetch gives", async () => {
  const { run } = await stage('a page', ({ url, method }, response, { body }) => {
    if (url === '/cut') response.writeHead(200, { 'content-length': 9 }).write('a', () => response.destroy());
    else response.writeHead(Number(url!.slice(1)), { location: '/200' }).end(`${method} ${body}`);
  });

  const [ours, theirs] = await run(async ({ api, client }) => {
    const observe = async (send: typeof fetch) => {
      const calls = [
        () => send('/200', { headers: { cookie: 'dropped', 'user-agent': 'dropped' } }),
        () => send('/204'),
        () => send('/500', { method: 'POST', body: new Blob(['a']) }),
        () => send(new Request('/307', { method: 'PUT', body: 'a' })),
        () => send('/302', { redirect: 'manual' }),
        () => send('/302', { redirect: 'error' }),
        () => send('/200', { signal: AbortSignal.abort() }),
        () => send('/cut'),
        () => send('data:,a'),
      ];
      const seen = [];
      for (const call of calls) {
        try {
          const response = await call();
          seen.push([response.status, response.type, response.url, response.redirected, await response.text()]);
        } catch (error) {
          seen.push((error as Error).name);
        }
      }
      return seen;
    };
    return [await observe(api.toFetch(client)), await observe(fetch)];
  });

  expect(ours).toEqual(theirs);
  expect(theirs.filter((seen) => typeof seen === 'string')).toEqual(['TypeError', 'AbortError', 'TypeError']);
});
