import '@angular/compiler';
import { HttpClient, provideHttpClient, withFetch } from '@angular/common/http';
import { createHash } from 'node:crypto';
import { provideRxcall } from 'rxcall/angular';
import { serve } from '../support/index.js';
import { answer } from './support/answer.js';
import { observe, REQUESTS, type TestRequest } from './support/requests.js';
import { startApp } from './support/start-app.js';

const hashOf = (text: string) => `sha256-${createHash('sha256').update(text).digest('base64')}`;
/** Node 20's fetch takes `no-referrer` and `no-referrer-when-downgrade` for the default. */
const POLICIES = [
  undefined,
  'origin',
  'origin-when-cross-origin',
  'same-origin',
  'strict-origin',
  'strict-origin-when-cross-origin',
  'unsafe-url',
] as const;

const ON_NODE: Record<string, TestRequest> = {
  'a body that is cut short': ['GET', '/cut'],
  'streamed text that is cut short': ['GET', '/cut', { responseType: 'text', reportProgress: true }],
  'a manual redirect': ['GET', '/moved', { redirect: 'manual' }],
  'a forbidden redirect': ['GET', '/moved', { redirect: 'error' }],
  'UTF-8 JSON under another label': ['GET', '/mislabelled'],
  'the right integrity, after a redirect': ['GET', '/moved', { integrity: hashOf('{"name":"Zoë"}') }],
  'a wrong integrity': ['GET', '/json', { integrity: hashOf('') }],
  'a wrong integrity on an error': ['GET', '/missing', { integrity: hashOf('') }],
  'an empty referrer': ['GET', '/wishes', { referrer: '' }],
  ...Object.fromEntries(
    POLICIES.map((referrerPolicy) => [
      `a referrer under the policy ${referrerPolicy}`,
      ['GET', '/moved-wishes', { referrer: 'https://ada:secret@shop.test/cart?a#b', referrerPolicy }],
    ]),
  ),
  ...Object.fromEntries(
    (['no-store', 'reload', 'no-cache', 'force-cache'] as const).map((cache) => [
      `the cache mode ${cache}`,
      ['GET', '/wishes', { cache }],
    ]),
  ),
  'a Host header': ['GET', '/wishes', { headers: { Host: 'shop.test' } }],
  'an Accept-Encoding header': ['GET', '/gzip', { headers: { 'Accept-Encoding': 'gzip' } }],
  'a Connection header': ['GET', '/json', { headers: { Connection: 'keep-alive' } }],
  'a data: URL': ['GET', 'data:application/json,[1]'],
  'text under a wrong charset': ['POST', '/echo', { body: 'é', headers: { 'Content-Type': 'text/xml; charset=gbk' } }],
};

test.each(Object.entries({ ...REQUESTS, ...ON_NODE }))(
  "it matches Angular's fetch backend on %s",
  async (_, request) => {
    // The sockets of Node's fetch are not the test's to close.
    const server = await serve((...exchange) => (exchange[1].setHeader('connection', 'close'), answer(...exchange)));
    const theirs = await startApp([provideHttpClient(withFetch())], server.url);
    const ours = await startApp([provideHttpClient(withFetch()), provideRxcall()], server.url);

    const expected = await observe(theirs.injector.get(HttpClient), request);
    const actual = await observe(ours.injector.get(HttpClient), request);

    expect(expected[0]).toEqual({ type: 'Sent' });
    expect(actual.filter(({ type }) => type !== 'UploadProgress')).toEqual(expected);
    await server.close();
  },
);
