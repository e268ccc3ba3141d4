import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { serve } from '../support/index.js';
import { stage, useChromium } from './support/stage.js';

useChromium();

test('fetch and XHR are traced through the queue, and another origin gets no header that needs a preflight', async () => {
  const other = await serve((_, response) => response.writeHead(200, { 'access-control-allow-origin': '*' }).end());
  const { page, requests } = await stage('a page', ({ url, socket }, response) =>
    url === '/cut' ? socket.end('HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nabc') : response.end(),
  );
  const entryPoints = [join(__dirname, 'support/tracing.browser.ts')];
  await page.addScriptTag({ content: buildSync({ entryPoints, bundle: true, write: false }).outputFiles[0]!.text });

  const exchanges = await page.evaluate(`traceCalls('${other.url}')`);

  const [byFetch, byXhr, cut] = requests().map(({ headers }) => headers.traceparent);
  const queued = { sameUrl: true, waits: ['rxcall.wait.queue'] };
  expect(exchanges).toEqual([
    { traceparent: byFetch, sameUrl: true, waits: [] },
    { traceparent: byXhr, ...queued },
    { traceparent: expect.any(String), ...queued },
    { traceparent: cut, ...queued, error: 'network' },
  ]);
  expect(other.requests.map(({ method, headers }) => [method, headers.traceparent])).toEqual([['GET', undefined]]);
});
