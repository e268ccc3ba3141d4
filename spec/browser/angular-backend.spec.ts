import { build } from 'esbuild';
import { createHash, randomBytes } from 'node:crypto';
import { join } from 'node:path';
import type { Browser, Page } from 'playwright-core';
import '@angular/compiler';
import { answer } from '../angular/support/answer.js';
import type { Backend, Probe } from '../angular/support/probe.browser.js';
import { REQUESTS } from '../angular/support/requests.js';
import { serve, type TestServer } from '../support/index.js';
import { launchChromium } from './support/chromium.js';

declare const probe: Probe;

let browser: Browser;
let page: Page;
let server: TestServer;

beforeAll(async () => {
  const { outputFiles } = await build({
    entryPoints: [join(__dirname, '../angular/support/probe.browser.ts')],
    alias: { rxcall: join(__dirname, '../../src/index.browser.ts') },
    tsconfigRaw: {},
    bundle: true,
    // zone.js cannot follow a native await, so the Angular CLI does the same.
    supported: { 'async-await': false },
    write: false,
  });
  server = await serve((request, response, received) =>
    received.url === '/'
      ? response.setHeader('content-type', 'text/html').end('<base href="/app/">')
      : answer(request, response, received),
  );
  browser = await launchChromium();
  page = await browser.newPage();
  await page.goto(server.url);
  await page.addScriptTag({ content: outputFiles[0]!.text });
}, 120_000);
afterAll(() => browser?.close());

const observe = (backend: Backend, name: string) =>
  page.evaluate(([backend, name]) => probe.observe(backend, name), [backend, name] as const);

test.each([
  ...Object.keys(REQUESTS),
  'a path relative to <base>',
  'a header that browsers drop',
  'a method that browsers will not have overridden',
  'JSON in its declared charset',
  'a body on GET',
  'a blob: URL',
  'a file answered with text',
])("it matches Angular's XHR backend on %s", async (name) => {
  const expected = await observe('xhr', name);
  expect(expected[0]).toEqual({ type: 'Sent' });
  expect(await observe('rxcall', name)).toEqual(expected);
});

test.each(['a manual redirect', 'a forbidden redirect', "fetch's options", 'UTF-8 JSON under another label'])(
  "it matches Angular's fetch backend on %s",
  async (name) => {
    const expected = await observe('fetch', name);
    expect(expected[0]).toEqual({ type: 'Sent' });
    expect(await observe('rxcall', name)).toEqual(expected);
  },
);

test.each(['progress of text', 'progress of an upload', 'progress of an error', 'a timeout'])(
  "with zone.js, each event of %s arrives in Angular's zone",
  async (name) => {
    const zones = await page.evaluate((name) => probe.zonesOf(name), name);
    expect(zones.length).toBeGreaterThan(1);
    expect(zones).not.toContain(false);
  },
);

test("Angular's XSRF token goes with HttpClient, and not with the Client", async () => {
  await page.evaluate(() => probe.postBothWays());
  const tokenOf = (path: string) => server.requests.find(({ url }) => url === path)!.headers['x-xsrf-token'];
  expect(tokenOf('/via-http')).toBe('secret');
  expect(tokenOf('/direct')).toBeUndefined();
});

test("with angularInterceptors the token goes with the Client too, and they run in Angular's zone", async () => {
  expect(await page.evaluate(() => probe.postThroughInterceptors())).toEqual([true, true, true]);
  expect(server.requests.at(-1)).toMatchObject({ url: '/intercepted', headers: { 'x-xsrf-token': 'secret' } });
});

test.each([10, 1e6])('the progress of a download alone costs a POST of %i bytes no preflight', async (size) => {
  const other = await serve((_, response) => response.setHeader('access-control-allow-origin', '*').end('1'));
  const events = await page.evaluate(([url, size]) => probe.post(url, size, { reportDownloadProgress: true }), [
    other.url,
    size,
  ] as const);
  expect(events).toEqual(['Sent', 'ResponseHeader', 'DownloadProgress', 'Response']);
  expect(other.requests.map(({ method }) => method)).toEqual(['POST']);
});

test.each([
  [{ cache: 'no-store', priority: 'low' }, 'xhr', '"priority" or "cache", which is left out'],
  [{ credentials: 'omit', priority: 'low' }, 'fetch', '"credentials", so it comes once, at the end'],
])('the progress of an upload with %j goes by %s, and says why', async (options, way, reason) => {
  const [request, message] = await Promise.all([
    page.waitForRequest('**/json'),
    page.waitForEvent('console', (message) => message.type() === 'warning'),
    page.evaluate((options) => probe.post('/json', 1e6, { ...options, reportUploadProgress: true }), options),
  ]);
  expect(request.resourceType()).toBe(way);
  expect(message.text()).toContain(reason);
});

test.each([1e3, 40e6])('a Blob of %i bytes arrives whole, though its first try is cut', async (size) => {
  const bytes = randomBytes(size);
  const other = await serve((_, response, { index }) => {
    response.writeHead(200, {
      'access-control-allow-origin': '*',
      'content-type': 'video/mp4',
      'content-length': size,
    });
    if (index === 0) response.write(bytes.subarray(0, size / 2), () => response.destroy());
    else response.end(bytes);
  });
  const sent = page.waitForRequest(`${other.url}/`);
  expect(await page.evaluate((url) => probe.download(url), other.url)).toEqual({
    type: 'video/mp4',
    hash: [...createHash('sha256').update(bytes).digest()],
    progress: { type: 3, loaded: size, total: size },
  });
  // Fetch would hold all of it in the page.
  expect((await sent).resourceType()).toBe('xhr');
});
