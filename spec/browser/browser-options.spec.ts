import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import type { CallInit, ClientOptions } from 'rxcall';
import { serve, type RequestHandler } from '../support/index.js';
import { stage, useChromium } from './support/stage.js';

useChromium();

const ok: RequestHandler = (_, response) => response.end('ok');

/** Another origin, which lets the page in. */
function serveCors(handler: RequestHandler) {
  return serve((request, response, received) => {
    response.setHeader('access-control-allow-origin', request.headers.origin ?? '');
    response.setHeader('access-control-allow-credentials', 'true');
    return request.method === 'OPTIONS' ? response.end() : handler(request, response, received);
  });
}

describe('what a browser cannot do is an error that names it', () => {
  test('in a client', async () => {
    const cases: [name: string, options: object][] = [
      ['tls', { tls: { ca: 'x' } }],
      ['proxy', { proxy: 'env' }],
      ['cookies', { cookies: false }],
      ['cache', { cache: {} }],
      ['keepAlive', { keepAlive: false }],
      ['http2', { http2: true }],
      ['lookup', { lookup: 'a function' }],
      ['socketPath', { socketPath: 'a.sock' }],
      ['localAddress', { localAddress: '127.0.0.1' }],
      ['maxHeaderBytes', { maxHeaderBytes: 100 }],
      ['redirects', { redirects: false }],
      ['redirects', { redirects: { max: 3 } }],
      ['timeout.connect', { timeout: { connect: 10_000 } }],
      ['credential', { fetchOptions: { credential: 'include' } }],
      ['read', { timeout: { read: -1 } }],
    ];
    const { run } = await stage('a page', ok);
    const errors = await run(
      ({ api, describeError }, all) =>
        all.map((options) => {
          try {
            return void new api.Client(options);
          } catch (error) {
            return describeError(error);
          }
        }),
      cases.map(([, options]) => options as ClientOptions),
    );
    expect(errors).toEqual(
      cases.map(([name]) => ({ kind: 'invalid-request', message: expect.stringContaining(`"${name}"`) })),
    );
  });

  test('in a request, which is not sent', async () => {
    const large = 'x'.repeat(70_000);
    const forbidden = ['cookie', 'host', 'origin', 'user-agent', 'accept-encoding', 'sec-x', 'proxy-authorization'];
    const cases: [name: string, init: object][] = [
      ['"proxy"', { proxy: false }],
      ['"redirects"', { redirects: false }],
      ['"timeout.connect"', { timeout: { connect: 500 } }],
      ['"timeout.write"', { body: large, stream: true, timeout: { write: 500 } }],
      ['"timeout.read"', { body: large, fetchOptions: { credentials: 'omit' }, timeout: { read: 500 } }],
      ['charset gbk', { body: '中', charset: 'gbk' }],
      ['charset gbk', { body: '中', headers: { 'content-type': 'text/plain; charset=gbk' } }],
      ['"signal"', { fetchOptions: { signal: 1 } }],
      ['credentials', { fetchOptions: { credentials: 'all' }, body: 'x' }],
      ['"content-type"', { fetchOptions: { mode: 'no-cors' }, json: 1 }],
      ['"allowGetBody"', { method: 'GET', body: 'x', allowGetBody: true }],
      ['TRACE', { method: 'TRACE' }],
      ['TRACK', { method: 'TRACK', body: 'x' }],
      ['"x-http-method-override"', { headers: { 'x-http-method-override': 'GET, trace' }, body: 'x' }],
      ...forbidden.flatMap((name): [string, object][] => [
        [`"${name}"`, { headers: { [name]: 'a' } }],
        [`"${name}"`, { headers: { [name]: 'a' }, body: 'x' }],
      ]),
    ];
    const { run, requests } = await stage('a page', ok);
    const errors = await run(
      ({ client, settle }, all) =>
        Promise.all(
          all.map(async (init) => (await settle(client.newCall({ url: 'a', method: 'POST', ...init }))).error),
        ),
      cases.map(([, init]) => init as CallInit),
    );
    expect(errors).toEqual(
      cases.map(([name]) => ({ kind: 'invalid-request', message: expect.stringContaining(name) })),
    );
    expect(requests()).toEqual([]);
  });

  test('in timeoutCall', async () => {
    const { run } = await stage('a page', ok);
    const { error } = await run(({ api, client, settle }) =>
      settle(client.get('a').pipe(api.timeoutCall({ connect: 500 }))),
    );
    expect(error?.message).toContain('"timeout.connect"');
  });

  test('but for what it does anyway', async () => {
    const { run } = await stage('a page', ok);
    const { response } = await run(({ client, settle }) => {
      const options = { redirects: true, timeout: { connect: false }, proxy: undefined } as const;
      return settle(client.extend(options).post('a', { ...options, body: 'é', charset: 'UTF-8' }));
    });
    expect(response?.text).toBe('ok');
  });
});

describe.each(['a page', 'a Web Worker'] as const)('in %s', (runtime) => {
  test('credentials decide which cookies go, by fetch and by XHR', async () => {
    const echo: RequestHandler = (request, response) =>
      response.setHeader('set-cookie', 'id=7').end(request.headers.cookie ?? 'none');
    const other = await serveCors(echo);
    const { run } = await stage(runtime, echo);
    const seen = await run(async ({ client }, other) => {
      const seen = [];
      await client.get('login').execute();
      for (const [url, credentials] of [['a'], ['a', 'omit'], [other], [other, 'include']] as const) {
        for (const body of [undefined, 'x']) {
          seen.push((await client.post(url, { body, fetchOptions: { credentials } }).execute()).text());
        }
      }
      return seen;
    }, other.url);
    expect(seen).toEqual(['id=7', 'id=7', 'none', 'none', 'none', 'none', 'id=7', 'id=7']);
  });

  test('fetchOptions that XHR lacks send a body by fetch, with progress at the end', async () => {
    const { run, requests, url } = await stage(runtime, ok);
    const integrity = `sha256-${createHash('sha256').update('ok').digest('base64')}`;
    const [good, bad] = await run(
      async ({ client, settle }, integrity) => [
        await settle(
          client.post('a', { body: 'abc', fetchOptions: { integrity, referrer: '/from', keepalive: true } }),
        ),
        await settle(client.post('a', { body: 'abc', fetchOptions: { integrity: `sha256-${'A'.repeat(43)}=` } })),
      ],
      integrity,
    );
    expect(good?.events).toContainEqual({ type: 'upload-progress', loaded: 3, total: 3 });
    expect(requests()[0]?.headers.referer).toBe(`${url}/from`);
    expect(bad?.error?.kind).toBe('network');
  });

  test("cacheMode steers the browser's cache", async () => {
    let count = 0;
    const { run } = await stage(runtime, (_, response) =>
      response.setHeader('cache-control', 'max-age=600').end(String(++count)),
    );
    const seen = await run(async ({ client, settle }) => {
      const seen = [];
      for (const cacheMode of [
        'only-if-cached',
        'default',
        'default',
        'no-store',
        'reload',
        'only-if-cached',
      ] as const) {
        const { response, error } = await settle(client.get('a', { cacheMode, fetchOptions: { mode: undefined } }));
        seen.push(response?.text ?? error?.kind);
      }
      return seen;
    });
    expect(seen).toEqual(['network', '1', '1', '2', '3', '3']);
  });
});

test("a relative URL is resolved against the page's base", async () => {
  const { run, requests } = await stage('a page', ok);
  await run(async ({ api }) => {
    await new api.Client().get('a').execute();
    document.head.append(Object.assign(document.createElement('base'), { href: '/base/' }));
    await new api.Client({ baseUrl: 'api' }).get('b').execute();
  });
  expect(requests().map(({ url }) => url)).toEqual(['/app/a', '/base/api/b']);
});

test("a relative URL is resolved against a worker's script", async () => {
  const { run, url } = await stage('a Web Worker', ok);
  expect(await run(async ({ api }) => (await new api.Client().get('a').execute()).url)).toBe(`${url}/a`);
});

test('a browser without XHR, as a service worker is, sends a body by fetch', async () => {
  const { run, requests } = await stage('a Web Worker', ok);
  await run(async ({ client }) => {
    Reflect.deleteProperty(globalThis, 'XMLHttpRequest');
    await client.post('a', { body: 'abc' }).execute();
  });
  expect(String(requests()[0]?.body)).toBe('abc');
});

describe('across origins', () => {
  test('turning progress off saves the preflight', async () => {
    const other = await serveCors(ok);
    const { run } = await stage('a page', ok);
    await run(async ({ client }, other) => {
      await client.post(`${other}/off`, { body: 'x'.repeat(70_000), progressInterval: false }).execute();
      await client.post(`${other}/on`, { body: 'x' }).execute();
    }, other.url);
    expect(other.requests.map(({ method, url }) => `${method} ${url}`)).toEqual([
      'POST /off',
      'OPTIONS /on',
      'POST /on',
    ]);
  });

  test.each([undefined, 'x'])('a hidden Content-Encoding neither fails a call nor overruns its total', async (body) => {
    const zipped = gzipSync('a'.repeat(100_000));
    const other = await serveCors((_, response) =>
      response.writeHead(200, { 'content-encoding': 'gzip', 'content-length': zipped.length }).end(zipped),
    );
    const { run } = await stage('a page', ok);
    const { events, error } = await run(({ client, settle }, { url, body }) => settle(client.post(url, { body })), {
      url: other.url,
      body,
    });
    expect(error).toBeUndefined();
    expect(events.at(-2)).toEqual({ type: 'download-progress', loaded: 100_000 });
  });

  test('a refusal by CORS is a network error that says so, and a POST is not retried', async () => {
    const other = await serve(ok);
    const { run } = await stage('a page', ok);
    const { error } = await run(
      ({ client, settle }, url) => settle(client.post(url, { retry: { delay: 0 } })),
      other.url,
    );
    expect(error).toMatchObject({ kind: 'network', message: expect.stringContaining('CORS') });
    expect(other.requests).toHaveLength(1);
  });

  test('no-cors gives an empty response of status 0', async () => {
    const other = await serve(ok);
    const { run } = await stage('a page', ok);
    const { response } = await run(
      ({ client, settle }, url) => settle(client.get(url, { fetchOptions: { mode: 'no-cors' } })),
      `${other.url}/a`,
    );
    expect(response).toMatchObject({ status: 0, text: '', url: `${other.url}/a` });
  });
});

test('a body that is too long for a string is a limit error, where Chromium decodes it to nothing', async () => {
  const { run } = await stage('a page', (_, response) => response.end());
  const kind = await run(({ api, client, describeError }) => {
    const body = new Uint8Array(2 ** 29).fill(32);
    const response = new api.CallResponse({ request: client.get('a').request, status: 200, body });
    try {
      return response.json();
    } catch (error) {
      return describeError(error)?.kind;
    }
  });
  expect(kind).toBe('limit');
});
