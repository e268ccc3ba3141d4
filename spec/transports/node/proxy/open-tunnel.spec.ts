import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { createServer } from 'node:tls';
import { inspect, promisify } from 'node:util';
import { Client, type CallError, type CallResponse, type ClientOptions, type Lookup } from 'rxcall';
import {
  certificateAuthority,
  closedPort,
  failureOf,
  listen,
  pinOf,
  record,
  selfSigned,
  serve,
  serveRaw,
  until,
  type RequestHandler,
} from '../../../support/index.js';
import { httpProxy, socksProxy, toLoopback, type Login } from './proxy-servers.js';

const root = certificateAuthority();
const ca = root.cert;
const identity = root.server({ hosts: ['api.test'] });
const proxyIdentity = root.server({ hosts: ['127.0.0.1'] });
const login = { user: 'a@b', password: 'sécret: /%' };
const USER_INFO = `${encodeURIComponent(login.user)}:${encodeURIComponent(login.password)}`;
const PROTOCOLS = ['http', 'https', 'socks4', 'socks4a', 'socks5', 'socks5h'];

const clientOf = (proxy: string, options?: ClientOptions) =>
  new Client({ proxy, tls: { ca }, lookup: toLoopback, ...options });

async function startProxy(protocol: string, required?: Login) {
  const tls = protocol === 'https' ? proxyIdentity : undefined;
  const proxy = await (protocol.startsWith('socks') ? socksProxy(required) : httpProxy({ tls, login: required }));
  const as = (userInfo: string) => `${protocol}://${userInfo}@127.0.0.1:${proxy.port}`;
  return Object.assign(proxy, { url: `${protocol}://127.0.0.1:${proxy.port}`, as });
}

async function startOrigin(scheme: string, handler: RequestHandler = (_, response, { body }) => response.end(body)) {
  const server = await serve(handler, { tls: scheme === 'https' ? identity : undefined });
  return Object.assign(server, { url: `${scheme}://api.test:${server.port}` });
}

describe.each(PROTOCOLS)('through a proxy for %s:', (protocol) => {
  describe.each(['http', 'https'])('a call to an %s origin', (scheme) => {
    test('works, reuses its connection, and gives the credentials to the proxy alone', async () => {
      const [origin, proxy] = [await startOrigin(scheme), await startProxy(protocol, login)];
      const client = clientOf(proxy.as(USER_INFO));
      for (const body of ['first', 'second']) {
        const response = await client.post(`${origin.url}/a?b=c`, { body }).execute();
        expect([response.text(), response.proxy]).toEqual([body, proxy.url]);
        expect(response.handshake?.peerPrincipal).toBe(scheme === 'https' ? 'CN=api.test' : undefined);
      }

      const forwarded = `POST ${origin.url}/a?b=c`;
      const overHttp = scheme === 'http' ? [forwarded, forwarded] : [`CONNECT api.test:${origin.port}`];
      const overSocks = [`${/[ah]$/.test(protocol) ? 'api.test' : '127.0.0.1'}:${origin.port}`];
      expect([proxy.asked, proxy.connections]).toEqual([protocol.startsWith('http') ? overHttp : overSocks, 1]);
      expect(origin.requests[0]?.headers.host).toBe(`api.test:${origin.port}`);
      expect(origin.requests.flatMap(({ rawHeaders }) => rawHeaders).join()).not.toMatch(/authorization/i);
      await client.close();
      await until(() => proxy.openConnections === 0);
    });

    test('with wrong credentials is a proxy error that hides them, even beside a connection with the right ones', async () => {
      const [origin, proxy] = [await startOrigin(scheme), await startProxy(protocol, login)];
      const client = clientOf(proxy.as(USER_INFO));
      await client.get(origin.url).execute();
      const error = await failureOf<CallError>(client.get(origin.url, { proxy: proxy.as('who:hunter2') }));
      expect([error.kind, origin.requests.length]).toEqual(['proxy', 1]);
      expect(error.message).toContain(`proxy ${proxy.url}: `);
      expect(inspect(error, { depth: 9 })).not.toMatch(new RegExp(`hunter2|${btoa('who:hunter2')}`));
      expect(error.code).toBe('ERR_PROXY_AUTHENTICATION');
    });

    test('that stalls in its body ends with the read timeout', async () => {
      const origin = await startOrigin(scheme, (_, response) => response.write('a'));
      const proxy = await startProxy(protocol);
      const error = await failureOf(clientOf(proxy.url, { timeout: { read: 40 } }).get(origin.url));
      expect(error).toMatchObject({ kind: 'timeout', phase: 'read' });
      await until(() => proxy.openConnections + origin.openConnections === 0);
    });
  });

  test('a large body goes both ways whole, with progress', async () => {
    const [origin, proxy] = [await startOrigin('https'), await startProxy(protocol)];
    const body = randomBytes(2_000_000);
    const { events } = await record(clientOf(proxy.url, { progressInterval: 0 }).put(origin.url, { body }));
    expect(body.equals((events.at(-1) as CallResponse).bytes())).toBe(true);
    for (const type of ['upload-progress', 'download-progress']) {
      const steps = events.filter((event) => event.type === type);
      expect(steps.length).toBeGreaterThan(1);
      expect(steps.at(-1)).toMatchObject({ loaded: body.length });
    }
  });

  test("pins and the chain are the origin's", async () => {
    const [origin, proxy] = [await startOrigin('https'), await startProxy(protocol)];
    const pinning = (pinned: { cert: string }) =>
      clientOf(proxy.url, { tls: { ca, pins: [pinOf(pinned)] } }).get(origin.url);
    expect(await failureOf(pinning(proxyIdentity))).toMatchObject({ kind: 'tls', code: 'ERR_TLS_PIN_MISMATCH' });
    await until(() => proxy.openConnections === 0);
    await pinning(identity).execute();
    expect(origin.requests).toHaveLength(1);
  });

  test('an origin that is down is a proxy error', async () => {
    const proxy = await startProxy(protocol);
    const error = await failureOf<CallError>(clientOf(proxy.url).get(`https://api.test:${await closedPort()}`));
    expect([error.kind, error.code]).toEqual(['proxy', 'ERR_ORIGIN_UNREACHABLE']);
    expect(error.message).toMatch(/answered 502|could not reach/);
  });

  test('a proxy that is down is a proxy error, and the call does not go direct', async () => {
    const origin = await startOrigin('http');
    const error = await failureOf(clientOf(`${protocol}://127.0.0.1:${await closedPort()}`).get(origin.url));
    expect([error, origin.connections]).toMatchObject([{ kind: 'proxy', code: 'ECONNREFUSED' }, 0]);
  });

  describe('a proxy that', () => {
    async function faulty(onAsked: (socket: Socket) => void) {
      const onSocket = (socket: Socket) => socket.on('error', () => {}).once('data', () => onAsked(socket));
      const proxy = await (protocol === 'https' ? listen(createServer(proxyIdentity, onSocket)) : serveRaw(onSocket));
      const call = (options?: ClientOptions) =>
        clientOf(`${protocol}://127.0.0.1:${proxy.port}`, options).get('https://api.test');
      return { call, closed: () => until(() => proxy.openConnections === 0) };
    }

    test('never answers meets the connect timeout', async () => {
      const { call, closed } = await faulty(() => {});
      expect(await failureOf(call({ timeout: { connect: 50 } }))).toMatchObject({ kind: 'timeout', phase: 'connect' });
      await closed();
    });

    test('has not answered is left on unsubscribing', async () => {
      const { call, closed } = await faulty(() => subscription.unsubscribe());
      const subscription = call().subscribe();
      await until(() => subscription.closed);
      await closed();
    });

    test.each<[string, (socket: Socket) => void]>([
      ['hangs up', (socket) => socket.end()],
      ['speaks another protocol', (socket) => socket.write('SSH-2.0-Other\r\n')],
      ['sends a head without end', (socket) => socket.write(`HTTP/1.1 200 OK\r\n${'a: b\r\n'.repeat(20_000)}`)],
    ])('%s is a proxy error', async (_, fault) => {
      const { call, closed } = await faulty(fault);
      expect(await failureOf(call())).toMatchObject({ kind: 'proxy' });
      await closed();
    });
  });
});

describe('CONNECT', () => {
  test('passes over a 1xx, and takes any 2xx in pieces', async () => {
    const origin = await startOrigin('https');
    const proxy = await serveRaw((socket) =>
      socket.once('data', async () => {
        for (const piece of [
          'HTT',
          'P/1.1 100 Continue\r\n\r\nHTTP/1.0 201',
          ' Made\r\ncontent-length: 9\r\n\r',
          '\n',
        ]) {
          await sleep(5);
          socket.write(piece);
        }
        origin.server.emit('connection', socket);
      }),
    );
    expect((await clientOf(proxy.url).get(origin.url).execute()).status).toBe(200);
  });

  test("names an IPv6 origin in brackets, and carries none of the request's headers", async () => {
    let head = '';
    const proxy = await serveRaw((socket) => socket.once('data', (chunk) => ((head = String(chunk)), socket.end())));
    await failureOf(clientOf(proxy.url).get('https://user:pass@[::1]/a', { headers: { cookie: 'a=b' } }));
    expect(head).toBe('CONNECT [::1]:443 HTTP/1.1\r\nHost: [::1]:443\r\nUser-Agent: rxcall\r\n\r\n');
  });

  test.each([
    ['302 Found\r\nlocation: http://api.test', 'proxy'],
    ['200 OK', 'network'],
  ])('answered with %j and a close is a %s error', async (answer, kind) => {
    const proxy = await serveRaw((socket) => socket.once('data', () => socket.end(`HTTP/1.1 ${answer}\r\n\r\n`)));
    expect(await failureOf(clientOf(proxy.url).get('https://api.test'))).toMatchObject({ kind });
  });
});

describe('an https proxy', () => {
  test("must be trusted by the roots before it gets credentials, whatever the origin's verifiers say", async () => {
    const [origin, proxy] = [await startOrigin('https'), await httpProxy({ tls: selfSigned() })];
    const error = await failureOf<CallError>(clientOf(proxy.url, { tls: { verifyChain: () => true } }).get(origin.url));
    expect([error.kind, error.code, proxy.asked]).toEqual(['tls', 'DEPTH_ZERO_SELF_SIGNED_CERT', []]);
    expect(error.message).toContain(`proxy ${proxy.url}: `);
    await until(() => proxy.openConnections === 0);
  });

  test("is not shown the client's certificate", async () => {
    const origin = await startOrigin('https');
    const asking = { ...proxyIdentity, requestCert: true, rejectUnauthorized: false };
    const proxy = await httpProxy({ tls: asking });
    const shown: unknown[] = [];
    proxy.server.on('secureConnection', (socket) => shown.push(socket.getPeerCertificate().subject));
    await clientOf(proxy.url, { tls: { ca, ...root.client() } })
      .get(origin.url)
      .execute();
    expect(shown).toEqual([undefined]);
  });
});

describe("the origin's name", () => {
  const unknown: Lookup = (host, _, callback) => callback(Object.assign(new Error(host), { code: 'ENOTFOUND' }), []);

  test.each(['http', 'https', 'socks4a', 'socks5h'])('is never looked up here for %s:', async (protocol) => {
    const [origin, proxy] = [await startOrigin('https'), await startProxy(protocol)];
    expect((await clientOf(proxy.url, { lookup: unknown }).get(origin.url).execute()).status).toBe(200);
  });

  test('that cannot be resolved for socks5: is a network error, and the proxy is left alone', async () => {
    const proxy = await startProxy('socks5');
    const error = await failureOf(clientOf(proxy.url, { lookup: unknown }).get('http://api.test'));
    expect([error, proxy.connections]).toMatchObject([{ kind: 'network', code: 'ENOTFOUND' }, 0]);
  });

  test('may be an IPv6 address for SOCKS5, but not for SOCKS4', async () => {
    const [origin, proxy] = [await startOrigin('http'), await startProxy('socks5')];
    const url = `http://[::1]:${origin.port}`;
    await clientOf(proxy.url).get(url).execute();
    expect(proxy.asked).toEqual([`${'1'.padStart(32, '0')}:${origin.port}`]);
    const error = await failureOf(clientOf(proxy.url.replace('socks5', 'socks4')).get(url));
    expect(error.message).toContain('SOCKS4 cannot reach ::1');
  });

  test('that is too long for SOCKS5 is a proxy error', async () => {
    const proxy = await startProxy('socks5h');
    expect(await failureOf(clientOf(proxy.url).get(`http://${'a.'.repeat(130)}test`))).toMatchObject({ kind: 'proxy' });
  });
});

test.each([
  ['an IPv4 address', [1, 0, 0, 0, 0]],
  ['an IPv6 address', [4, ...Array(16).fill(0)]],
  ['a name', [3, 2, 97, 98]],
])('a SOCKS5 reply that holds %s is read to its end, a byte at a time', async (_, bound) => {
  const origin = await startOrigin('http');
  const proxy = await serveRaw(async (socket) => {
    for (const reply of [
      [5, 0],
      [5, 0, 0, ...bound, 0, 80],
    ]) {
      await once(socket, 'data');
      for (const byte of reply) await sleep(1).then(() => socket.write(Buffer.of(byte)));
    }
    origin.server.emit('connection', socket);
  });
  expect((await clientOf(`socks5://127.0.0.1:${proxy.port}`).get(origin.url).execute()).status).toBe(200);
});

test('a SOCKS5 proxy that wants credentials and gets none says so', async () => {
  const proxy = await startProxy('socks5', login);
  expect(await failureOf(clientOf(proxy.url).get('http://api.test'))).toMatchObject({
    code: 'ERR_PROXY_AUTHENTICATION',
  });
});

test('a SOCKS5 user may hold a colon', async () => {
  const [origin, proxy] = [await startOrigin('http'), await startProxy('socks5', { user: 'zone:eu', password: 'b' })];
  expect((await clientOf(proxy.as('zone%3Aeu:b')).get(origin.url).execute()).status).toBe(200);
});

test('a proxy that is down is retried, as a server would be', async () => {
  const client = clientOf(`http://127.0.0.1:${await closedPort()}`, { retry: { retries: 1, delay: 0 } });
  const { events } = await record(client.post('https://api.test'));
  expect(events.map(({ type }) => type)).toEqual(['start', 'retry', 'start']);
});

describe('a tunnel that fails', () => {
  const connect = (status: number) => [`HTTP/1.1 ${status} No\r\n\r\n`];
  const socks5 = (reply: number) => [Buffer.of(5, 0), Buffer.of(5, reply)];
  type Row = [protocol: string, answer: string | number, code: string, replies: (string | Buffer)[]];

  test.each<Row>([
    ...[500, 502, 503, 504].map((status): Row => ['http', status, 'ERR_ORIGIN_UNREACHABLE', connect(status)]),
    ...[1, 3, 4, 5, 6].map((reply): Row => ['socks5', reply, 'ERR_ORIGIN_UNREACHABLE', socks5(reply)]),
    ...['http', 'socks4', 'socks5'].map((protocol): Row => [protocol, 'a close', 'ERR_ORIGIN_UNREACHABLE', []]),
    ['socks4', 91, 'ERR_ORIGIN_UNREACHABLE', [Buffer.of(0, 91)]],
    ['http', 403, 'ERR_PROXY_TUNNEL', connect(403)],
    ['http', 407, 'ERR_PROXY_AUTHENTICATION', connect(407)],
    ...[2, 7, 8].map((reply): Row => ['socks5', reply, 'ERR_PROXY_TUNNEL', socks5(reply)]),
  ])('over %s with %s is %s, and is retried only if the origin was unreachable', async (protocol, _, code, replies) => {
    const proxy = await serveRaw((socket) => {
      const left = [...replies];
      socket.on('data', () => (left.length > 0 ? socket.write(left.shift()!) : socket.end()));
    });
    const client = clientOf(`${protocol}://127.0.0.1:${proxy.port}`, { retry: { retries: 1, delay: 0 } });

    expect(await failureOf(client.post('https://api.test'))).toMatchObject({ kind: 'proxy', code });
    expect(proxy.connections).toBe(code === 'ERR_ORIGIN_UNREACHABLE' ? 2 : 1);
  });
});

test('idle tunnels do not keep a process alive', async () => {
  const origin = await startOrigin('https');
  origin.server.keepAliveTimeout = 600_000;
  const proxies = await Promise.all(['http', 'https', 'socks5h'].map(async (name) => (await startProxy(name)).url));
  const program = `
    const client = new (require('rxcall').Client)({ tls: { ca: ${JSON.stringify(ca)} } });
    for (const proxy of ${JSON.stringify(proxies)}) client.get('${origin.url}', { proxy }).execute();`;
  await promisify(execFile)(process.execPath, ['--import', 'tsx', '-e', program], { timeout: 18_000 });
  expect(origin.requests).toHaveLength(3);
});
