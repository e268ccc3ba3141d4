// The shared suite needs Node, so the client runs here, and each of its XHRs in Chromium.
import type { Browser } from 'playwright-core';
import { Client } from 'rxcall';
import { browserTransport } from '../../src/transports/browser/browser-transport.js';
import { serve } from '../support/index.js';
import { describeTransport } from '../transports/behaviour/index.js';
import { launchChromium } from './support/chromium.js';
import { remoteXhr } from './support/remote-xhr.js';

let browser: Browser;

beforeAll(async () => {
  // Each test has a server of its own, and so another origin than the page.
  browser = await launchChromium('--disable-web-security');
  // With no fetch, all goes by XHR.
  Object.assign(globalThis, { XMLHttpRequest: await remoteXhr(await browser.newPage()), fetch: undefined });
}, 60_000);
afterAll(() => browser?.close());

describeTransport("Chromium's XHR", {
  client: (options) => new Client({ ...options, transport: browserTransport() }),
  // Chromium holds back the start of a body of no type, to sniff it.
  serve: (handler, options) =>
    serve(
      (request, response, received) => handler(request, response.setHeader('content-type', 'a/b'), received),
      options,
    ),
  protocol: '',
  lacks: [
    'streamed uploads',
    'streamed responses',
    'early answers',
    'restricted headers',
    'manual redirects',
    'raw encodings',
    'trailers',
    'GET bodies',
    // XHR has these two, but their tests' bodies cannot be passed to a page. transport.spec.ts makes its own there.
    'upload progress',
    'write timeout',
  ],
});
