import { inspect } from 'node:util';
import { Client, type CallError, type ProxySetting } from 'rxcall';
import { certificateAuthority, cleanUpLater, failureOf, serve } from '../../../support/index.js';
import { httpProxy, socksProxy, toLoopback } from './proxy-servers.js';

const root = certificateAuthority();
const origin = () => serve((_, response) => response.end());
const proxyOf = async (client: Client, url: string, proxy?: ProxySetting) =>
  (await client.get(url, { proxy }).execute()).proxy;

/** Replaces the environment's proxy variables until the test ends. */
function setEnvironment(variables: Record<string, string>): void {
  const before = process.env;
  const others = Object.entries(before).filter(([name]) => !/_proxy$/i.test(name));
  process.env = { ...Object.fromEntries(others), ...variables };
  cleanUpLater(() => (process.env = before));
}

describe('the proxy option', () => {
  test("of a request wins over the client's, and no connection is shared between routes", async () => {
    const [server, first, second] = [await origin(), await httpProxy(), await httpProxy()];
    const client = new Client({ proxy: new URL(first.url) });
    expect([
      await proxyOf(client, server.url),
      await proxyOf(client, server.url, second.url),
      await proxyOf(client, server.url, false),
      await proxyOf(client.extend({ proxy: false }), server.url),
      await proxyOf(client, server.url),
    ]).toEqual([first.url, second.url, undefined, undefined, first.url]);
    expect([first.asked.length, second.asked.length]).toEqual([2, 1]);
  });

  test('may be a function, which is asked for each hop and cannot change the URL', async () => {
    const [last, proxy] = [await origin(), await httpProxy()];
    const first = await serve((_, response) => response.writeHead(302, { location: last.url }).end());
    const choose = (url: URL) => ((url.pathname = '/changed'), url.origin === last.url && proxy.url);
    expect(await proxyOf(new Client({ proxy: choose }), first.url)).toBe(proxy.url);
    expect(proxy.asked).toEqual([`GET ${last.url}/`]);
  });

  test('fails the call, and never goes direct, if its function throws or gives a promise', async () => {
    const server = await origin();
    const cause = new Error('no rule');
    const broken = () => {
      throw cause;
    };
    expect(await failureOf(proxyOf(new Client(), server.url, broken))).toMatchObject({ kind: 'proxy', cause });
    const promising = (async () => false) as never;
    expect(await failureOf(proxyOf(new Client(), server.url, promising))).toMatchObject({ kind: 'invalid-request' });
    expect(server.connections).toBe(0);
  });

  describe.each([
    'user:secret@127.0.0.1:1',
    'ftp://user:secret@127.0.0.1',
    'http://user:secret/x@127.0.0.1',
    'http://secret:1/2@127.0.0.1',
    'http://secret:1#2@127.0.0.1',
    `socks5://user:${'secret'.repeat(43)}@127.0.0.1`,
  ])('%s', (proxy) => {
    const check = (error: CallError) => {
      expect([error.kind, error.message]).toEqual(['invalid-request', expect.stringMatching(/proxy must be|SOCKS5/)]);
      expect(inspect(error, { depth: 9 })).not.toContain('secret');
    };

    test('is refused for a request, and not shown', async () => {
      const server = await origin();
      check(await failureOf(proxyOf(new Client({ lookup: toLoopback }), server.url, proxy)));
    });

    test("is refused by the client's constructor", async () => {
      check(await failureOf((async () => new Client({ proxy }))()));
    });
  });
});

describe('a hand-set Proxy-Authorization', () => {
  const headers = { 'proxy-authorization': `Basic ${btoa('by:hand')}` };

  test.each(['http', 'https'])("wins over the URL's, and stays with the proxy for %s", async (scheme) => {
    const server = await serve((_, response) => response.end(), {
      tls: scheme === 'https' ? root.server() : undefined,
    });
    const proxy = await httpProxy();
    const client = new Client({ tls: { ca: root.cert }, proxy: proxy.url.replace('//', '//in:url@'), headers });
    await client.get(server.url).execute();
    expect([proxy.logins, server.requests[0]?.headers['proxy-authorization']]).toEqual([['by:hand'], undefined]);
  });

  test('is not for SOCKS', async () => {
    const [server, proxy] = [await origin(), await socksProxy({ user: 'in', password: 'url' })];
    await new Client({ proxy: `socks5://in:url@127.0.0.1:${proxy.port}`, headers }).get(server.url).execute();
    expect([proxy.logins, server.requests[0]?.headers['proxy-authorization']]).toEqual([['in:url'], undefined]);
  });

  test.each<[string, ProxySetting]>([
    ['a function', () => false],
    ['false', false],
  ])('does not reach an origin that %s takes off the proxy', async (_, direct) => {
    const [server, proxy] = [await origin(), await httpProxy()];
    await proxyOf(new Client({ proxy: proxy.url, headers }), server.url, direct);
    expect(server.requests[0]?.headers['proxy-authorization']).toBeUndefined();
  });

  test('still goes to the proxy after a redirect to another origin', async () => {
    const [last, proxy] = [await origin(), await httpProxy()];
    const first = await serve((_, response) => response.writeHead(302, { location: last.url }).end());
    await new Client({ proxy: proxy.url, headers }).get(first.url).execute();
    expect(proxy.logins).toEqual(['by:hand', 'by:hand']);
  });
});

describe('the environment', () => {
  test("counts only under 'env', and is read for each call", async () => {
    const [server, proxy] = [await origin(), await httpProxy()];
    const client = new Client({ proxy: 'env' });
    setEnvironment({});
    expect(await proxyOf(client, server.url)).toBeUndefined();
    setEnvironment({ HTTP_PROXY: `user:pass@127.0.0.1:${proxy.port}` });
    expect(await proxyOf(new Client(), server.url)).toBeUndefined();
    expect(await proxyOf(client, server.url)).toBe(proxy.url);
    expect(await proxyOf(new Client({ proxy: () => 'env' }), server.url)).toBe(proxy.url);
    expect(proxy.logins).toEqual(['user:pass', 'user:pass']);
  });

  test('has NO_PROXY matched on label boundaries, again on each hop', async () => {
    const hosts = ['a.b.c.corp.test', 'notcorp.test', 'corp.test', 'corp.test.other.test'];
    const server = await serve((request, response, { index }) => {
      const next = hosts[index + 1];
      response.writeHead(next ? 302 : 200, { location: `http://${next}:${request.socket.localPort}` }).end();
    });
    const proxy = await httpProxy();
    setEnvironment({ http_proxy: proxy.url, NO_PROXY: 'localhost, corp.test' });
    await proxyOf(new Client({ proxy: 'env', lookup: toLoopback }), `http://${hosts[0]}:${server.port}`);
    expect(server.requests).toHaveLength(4);
    expect(proxy.asked).toEqual([hosts[1], hosts[3]].map((host) => `GET http://${host}:${server.port}/`));
  });

  test('is named when it holds a bad URL', async () => {
    const server = await origin();
    setEnvironment({ ALL_PROXY: 'gopher://127.0.0.1' });
    const error = await failureOf(new Client({ proxy: 'env' }).get(server.url));
    expect(error.message).toContain('HTTP_PROXY or ALL_PROXY must be a URL');
  });
});
