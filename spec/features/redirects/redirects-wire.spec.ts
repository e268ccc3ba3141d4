import { Readable } from 'node:stream';
import { Client, type Authenticator, type CallError, type CallInit, type Lookup } from 'rxcall';
import { certificateAuthority, eventsOf, failureOf, record, serve, serveBytes, until } from '../../support/index.js';
import type { ServeOptions } from '../../support/index.js';

const lookup: Lookup = (_host, _options, callback) => callback(null, '127.0.0.1');
const authority = certificateAuthority();
const client = new Client({ lookup, tls: { ca: authority.cert } });

/** Answers its nth request with the nth Location, and those after the last with 200. */
function redirecting(status: number, locations: (string | string[])[], options?: ServeOptions) {
  return serve((_, response, { index }) => {
    const location = locations[index];
    if (location !== undefined) response.setHeader('location', location).writeHead(status);
    response.end(location === undefined ? 'arrived' : 'moved');
  }, options);
}

describe('the method and body', () => {
  const init = { json: { a: 1 }, headers: { 'content-language': 'en', 'x-trace': '7' } };

  it.each([
    ['POST', 301],
    ['POST', 302],
    ['POST', 303],
    ['PUT', 303],
    ['DELETE', 303],
  ])('%s becomes GET after %d, without the body or its headers', async (method, status) => {
    const server = await redirecting(status, ['/next']);
    await client.newCall({ url: server.url, method, ...init }).execute();
    const next = server.requests[1]!;
    expect([next.method, next.body.length, next.headers['x-trace']]).toEqual(['GET', 0, '7']);
    expect(Object.keys(next.headers).filter((name) => /^(content|transfer)-/.test(name))).toEqual([]);
  });

  it.each([
    ['POST', 307],
    ['POST', 308],
    ['PUT', 301],
    ['PATCH', 302],
  ])('%s keeps both after %d', async (method, status) => {
    const server = await redirecting(status, ['/next']);
    await client.newCall({ url: server.url, method, ...init }).execute();
    const next = server.requests[1]!;
    expect([next.method, next.body.toString()]).toEqual([method, '{"a":1}']);
    expect(next.headers).toMatchObject({ 'content-type': 'application/json', 'content-language': 'en' });
  });

  it('HEAD stays HEAD after 303', async () => {
    const server = await redirecting(303, ['/next']);
    await client.head(server.url).execute();
    expect(server.requests.map(({ method }) => method)).toEqual(['HEAD', 'HEAD']);
  });

  it('a one-shot body is no obstacle to a redirect that drops it', async () => {
    const server = await redirecting(303, ['/next']);
    expect((await client.post(server.url, { body: Readable.from(['a']) }).execute()).text()).toBe('arrived');
  });
});

describe('credentials', () => {
  const headers = { authorization: 'Bearer t', cookie: 'a=1', host: 'mine.test', 'x-trace': '7' };

  it('follow a redirect within the origin', async () => {
    const server = await redirecting(302, ['/next']);
    await client.get(server.url, { headers }).execute();
    expect(server.requests[1]!.headers).toMatchObject(headers);
  });

  it.each(['port', 'host', 'scheme'])('and a hand-set Host stay behind when the %s changes', async (change) => {
    const locations: string[] = [];
    const first = await redirecting(307, locations);
    const second =
      change === 'host'
        ? first
        : await redirecting(0, [], { tls: change === 'scheme' ? authority.server() : undefined });
    locations.push(change === 'host' ? `http://other.test:${first.port}` : second.url);
    await client.get(first.url, { headers }).execute();
    const { authorization, cookie, host, 'x-trace': trace } = second.requests.at(-1)!.headers;
    expect([authorization, cookie, host, trace]).toEqual([undefined, undefined, new URL(locations[0]!).host, '7']);
  });

  it("that are the client's stay behind too, and do not come back with the chain", async () => {
    const locations: string[] = [];
    const home = await redirecting(302, locations);
    const away = await redirecting(302, [`${home.url}/back`]);
    locations.push(away.url);
    await client
      .extend({ baseUrl: home.url, headers, query: { key: 'k' } })
      .get('start')
      .execute();
    expect(
      [home.requests[0], away.requests[0], home.requests[1]].map((each) => [each!.url, each!.headers.authorization]),
    ).toEqual([
      ['/start?key=k', 'Bearer t'],
      ['/', undefined],
      ['/back', undefined],
    ]);
  });

  it('that auth supplies stay behind whatever their header', async () => {
    const away = await redirecting(0, []);
    const home = await redirecting(302, [away.url]);
    const auth: Authenticator = {
      authorize: (request) => request.with({ headers: { 'x-api-key': 'k' } }),
      authenticate: () => undefined,
    };
    await client.get(home.url, { auth }).execute();
    expect([home, away].map(({ requests }) => requests[0]!.headers['x-api-key'])).toEqual(['k', undefined]);
  });

  it('in a Location are not used', async () => {
    const away = await redirecting(0, []);
    const home = await redirecting(302, [away.url.replace('//', '//user:password@')]);
    expect((await client.get(home.url).execute()).url).toBe(`${away.url}/`);
    expect(away.requests[0]!.headers.authorization).toBeUndefined();
  });
});

describe('Location', () => {
  it.each([301, 302, 307])('that is empty leaves the %d as the Response', async (status) => {
    const server = await serve((_, response) => response.writeHead(status, { location: ' ' }).end('moved'));

    const response = await new Client().get(server.url).execute();

    expect([response.status, response.text(), server.requests.length]).toEqual([status, 'moved', 1]);
  });

  it.each([
    ['c', '/a/c'],
    ['../c?x=1', '/c?x=1'],
    ['?x=1', '/a/b?x=1'],
    ['/c#part', '/c'],
    ['/a b', '/a%20b'],
    ['/%E4%B8%AD%2F?q=%2B+', '/%E4%B8%AD%2F?q=%2B+'],
    [Buffer.from('/中?q=à').toString('latin1'), '/%E4%B8%AD?q=%C3%A0'],
    ['/caf\xe9', '/caf%E9'],
  ])('%j leads to %s', async (location, target) => {
    const server = await serve((request, response, { index }) =>
      index > 0
        ? response.end()
        : request.socket.end(`HTTP/1.1 302 Found\r\nConnection: close\r\nLocation: ${location}\r\n\r\n`, 'latin1'),
    );
    const response = await client.get(`${server.url}/a/b?old=1`).execute();
    expect([server.requests[1]!.url, response.url]).toEqual([target, server.url + target]);
  });

  it('is resolved against the current hop, and each hop is reported', async () => {
    const second = await redirecting(301, ['end']);
    const first = await redirecting(302, [`//127.0.0.1:${second.port}/deep/middle`]);
    const { events } = await record(client.get(first.url, { progressInterval: false }));
    const hops = [
      { status: 302, from: `${first.url}/`, to: `${second.url}/deep/middle` },
      { status: 301, from: `${second.url}/deep/middle`, to: `${second.url}/deep/end` },
    ];
    expect(events.map(({ type }) => type).join(' ')).toBe('start redirect start redirect start headers response');
    expect(eventsOf(events, 'redirect')).toMatchObject(hops);
    expect(eventsOf(events, 'response')[0]!.redirects).toEqual(hops);
  });

  it.each([
    ['http://[', /not a valid URL/],
    ['http://127.0.0.1:99999/', /not a valid URL/],
    ['data:,a', /not an http or https URL/],
    ['myapp://signed-in', /not an http or https URL/],
    [['/a', '/b'], /different Location/],
  ])('%j is a redirect error', async (location, message) => {
    const server = await redirecting(302, [location]);
    const error = await failureOf<CallError>(client.get(server.url, { retry: 2 }));
    expect(error).toMatchObject({ kind: 'redirect', message: expect.stringMatching(message) });
    expect(server.requests).toHaveLength(1);
  });

  it('may be repeated with the same value', async () => {
    const server = await redirecting(302, [['/a', '/a']]);
    expect((await client.get(server.url).execute()).text()).toBe('arrived');
  });

  it.each([201, 300, 304, 305])('is not followed on a %d', async (status) => {
    const server = await redirecting(status, ['/next']);
    expect((await client.get(server.url).execute()).status).toBe(status);
  });

  it('may be missing, which makes the 302 the Response', async () => {
    const server = await serve((_, response) => response.writeHead(302).end('lost'));
    const response = await client.get(server.url).execute();
    expect([response.status, response.ok, response.text()]).toEqual([302, false, 'lost']);
  });
});

describe('the redirects option', () => {
  it('gives the 3xx as the Response when false', async () => {
    const server = await redirecting(302, ['/next']);
    const response = await client.get(server.url, { redirects: false }).execute();
    expect([response.status, response.headers.get('location'), response.text()]).toEqual([302, '/next', 'moved']);
  });

  it.each<[CallInit['redirects'], number]>([
    [undefined, 20],
    [{ max: 2 }, 2],
    [{ max: 0 }, 0],
  ])('%j ends a loop after %d hops', async (redirects, hops) => {
    const server = await serve((_, response) => response.writeHead(302, { location: '/' }).end());
    const error = await failureOf<CallError>(client.get(server.url, { redirects }));
    expect(error).toMatchObject({ kind: 'redirect', message: expect.stringContaining(`redirects.max (${hops})`) });
    expect(server.requests).toHaveLength(hops + 1);
  });

  it.each([
    [undefined, 'http', 'arrived'],
    [undefined, 'https', 'redirect'],
    ['never', 'http', 'redirect'],
    ['never', 'https', 'redirect'],
    ['any', 'http', 'arrived'],
    ['any', 'https', 'arrived'],
  ] as const)('with crossProtocol %s, leaving %s gives: %s', async (crossProtocol, scheme, outcome) => {
    const secure = { tls: authority.server() };
    const second = await redirecting(0, [], scheme === 'http' ? secure : {});
    const first = await redirecting(302, [second.url], scheme === 'http' ? {} : secure);
    const done = client.get(first.url, { redirects: { crossProtocol } }).execute();
    expect(
      await done.then(
        (response) => response.text(),
        (error: CallError) => error.kind,
      ),
    ).toBe(outcome);
    expect(second.connections).toBe(outcome === 'arrived' ? 1 : 0);
  });
});

describe("a redirect's own body", () => {
  it('leaves its connection to the next hop if it is small', async () => {
    const server = await redirecting(302, ['/a', '/b']);
    await client.get(server.url).execute();
    expect(server.connections).toBe(1);
  });

  it('is not waited for', async () => {
    const target = await redirecting(0, []);
    const server = await serve((_, response) => response.writeHead(302, { location: target.url }).write('endless'));
    expect((await client.get(server.url).execute()).text()).toBe('arrived');
    await until(() => server.openConnections === 0);
  });

  it('is dropped when the redirect is refused', async () => {
    const server = await serve((_, response) => response.writeHead(302, { location: 'data:,' }).write('endless'));
    await failureOf(client.get(server.url));
    await until(() => server.openConnections === 0);
  });

  it('may be corrupt and cut short', async () => {
    const target = await redirecting(0, []);
    const head = `HTTP/1.1 302 Found\r\nLocation: ${target.url}\r\nContent-Encoding: gzip\r\nContent-Length: 99\r\n\r\n`;
    const server = await serveBytes(`${head}junk`);
    expect((await client.get(server.url).execute()).text()).toBe('arrived');
  });
});
