// The same bytes go to rxcall on Node, to curl and to Chromium. What rxcall reads, one of them must read alike; what it
// refuses, they must not agree on.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import type { Browser, Page } from 'playwright-core';
import { Client } from 'rxcall';
import { serveRaw } from '../support/index.js';
import { UNTIDY } from '../transports/node/http1/untidy-responses.js';
import { launchChromium } from './support/chromium.js';

let browser: Browser;
let page: Page;
let origin: string;

beforeAll(async () => {
  await promisify(execFile)('curl', ['--version']);
  const server = await serveRaw((socket) =>
    socket.once('data', (request) => {
      const wire = UNTIDY[Number(/^GET \/(\d+) /.exec(String(request))?.[1])]?.wire;
      socket.end(wire ?? 'HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n<!doctype html>', 'latin1');
    }),
  );
  origin = server.url;
  browser = await launchChromium();
  page = await browser.newPage();
  await page.goto(origin);
}, 60_000);
afterAll(() => browser?.close());

/** The body, or `undefined` for a failure. */
const readers = {
  rxcall: async (url: string) => (await new Client({ keepAlive: false }).get(url).execute()).text(),
  curl: async (url: string) =>
    (await promisify(execFile)('curl', ['--disable', '--silent', '--compressed', '--noproxy', '*', url])).stdout,
  Chromium: (url: string) => page.evaluate(`fetch('${url}').then((response) => response.text())`),
};

test.each(UNTIDY.map((untidy, index) => ({ ...untidy, index })))('$name', async ({ index, body, peersRead }) => {
  const read = (reader: keyof typeof readers) => readers[reader](`${origin}/${index}`).catch(() => undefined);

  const [ours, curls, chromiums] = await Promise.all([read('rxcall'), read('curl'), read('Chromium')]);

  expect(ours).toBe(body);
  if (body !== undefined) expect([curls, chromiums]).toContain(body);
  else expect(curls === chromiums ? curls : undefined).toBe(peersRead);
});
