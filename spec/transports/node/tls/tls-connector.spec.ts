import { connect, type Socket } from 'node:net';
import { createSecureContext, createServer } from 'node:tls';
import { inspect } from 'node:util';
import { Client, type CallError, type TlsOptions } from 'rxcall';
import {
  certificateAuthority,
  encryptedKey,
  failureOf,
  listen,
  pkcs12,
  serve,
  serveRaw,
  until,
} from '../../../support/index.js';
import { secureServer } from './secure-server.js';

const root = certificateAuthority();
const ca = root.cert;
const identity = root.server();
const clients = certificateAuthority('Client Root');
const user = clients.intermediate().client('Device 7');
const mutual = { ...identity, ca: clients.cert, requestCert: true };

describe('response.handshake', () => {
  test('describes a new and a reused connection alike', async () => {
    const server = await secureServer({ ...mutual, ciphers: 'TLS_AES_128_GCM_SHA256' });
    const client = new Client({ tls: { ca, ...user } });
    const responses = [await client.get(server.url).execute(), await client.get(server.url).execute()];
    expect(server.connections).toBe(1);
    for (const { handshake } of responses) {
      expect(handshake).toMatchObject({
        protocol: 'TLSv1.3',
        cipherSuite: 'TLS_AES_128_GCM_SHA256',
        peerPrincipal: 'CN=localhost',
        localPrincipal: 'CN=Device 7',
      });
      expect(handshake?.peerCertificates.join('')).toBe(identity.cert + ca);
      expect(handshake?.localCertificates.join('')).toBe(user.cert);
    }
    expect(responses.map(({ timings }) => timings.tls > 0)).toEqual([true, false]);
  });

  test("has IANA's name for a TLS 1.2 suite, and no local side without a client certificate", async () => {
    const server = await secureServer({ ...identity, maxVersion: 'TLSv1.2', ciphers: 'ECDHE-ECDSA-AES128-GCM-SHA256' });
    expect((await server.get({ ca })).handshake).toMatchObject({
      protocol: 'TLSv1.2',
      cipherSuite: 'TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256',
      localCertificates: [],
      localPrincipal: undefined,
    });
  });

  test('is absent for http', async () => {
    const server = await serve((_, response) => response.end());
    expect((await new Client({ tls: { ca } }).get(server.url).execute()).handshake).toBeUndefined();
  });
});

describe('a client certificate', () => {
  test.each<[string, TlsOptions]>([
    ['PEM', { ca, ...user }],
    ['PEM bytes', { ca, cert: Buffer.from(user.cert), key: new TextEncoder().encode(user.key) }],
    ['one PEM file with both', { ca, cert: user.key + user.cert, key: user.key + user.cert }],
    ['PEM with a passphrase', { ca, cert: user.cert, key: encryptedKey(user, 'sesame'), passphrase: 'sesame' }],
    ['PKCS#12', { ca, pfx: pkcs12(user, 'sesame'), passphrase: 'sesame' }],
    ['a secure context', { secureContext: createSecureContext({ ca, ...user }) }],
  ])('is shown from %s', async (_, tls) => {
    const response = await (await secureServer(mutual)).get(tls);
    expect([response.text(), response.handshake?.localPrincipal]).toEqual(['Device 7', 'CN=Device 7']);
  });

  test.each(['TLSv1.2', 'TLSv1.3'] as const)('that a %s server misses is a tls error', async (maxVersion) => {
    const server = await secureServer({ ...mutual, maxVersion });
    const error = await failureOf<CallError>(server.get({ ca }));
    expect([error.kind, server.requests.length]).toEqual(['tls', 0]);
    expect(error.message).toContain('tls.cert or tls.pfx');
  });
});

describe('minVersion', () => {
  test('refuses an older server, and says so', async () => {
    const server = await secureServer({ ...identity, maxVersion: 'TLSv1.2' });
    expect((await server.refusal({ ca, minVersion: 'TLSv1.3' })).message).toContain('expected TLSv1.3 or later');
  });

  test.each(['TLSv1', 'TLSv1.1'] as const)('lets %s in only when it is asked for', async (version) => {
    const legacy = { minVersion: version, maxVersion: version, ciphers: 'DEFAULT@SECLEVEL=0' };
    const server = await secureServer({ ...identity, ...legacy });
    expect((await server.refusal({ ca })).message).toContain('expected TLSv1.2 or later');
    expect((await server.get({ ca, minVersion: version })).handshake?.protocol).toBe(version);
  });
});

describe('connections', () => {
  test('are shared by an extended client only while its tls is the same', async () => {
    const server = await secureServer({ ...mutual, rejectUnauthorized: false });
    const client = new Client({ baseUrl: server.url, tls: { ca, ...user } });
    const whoAmI = async (asker: Client) => (await asker.get('').execute()).text();
    expect([await whoAmI(client), await whoAmI(client.extend({ headers: { a: 'b' } }))]).toEqual([
      'Device 7',
      'Device 7',
    ]);
    expect(server.connections).toBe(1);
    expect(await whoAmI(client.extend({ tls: { ca } }))).toBe('anonymous');
    expect(await failureOf(whoAmI(client.extend({ tls: {} })))).toMatchObject({ kind: 'tls' });
    expect(server.connections).toBe(3);
  });

  test('are closed by client.close()', async () => {
    const server = await secureServer(identity);
    server.server.keepAliveTimeout = 60_000;
    const client = new Client({ tls: { ca } });
    await client.get(server.url).execute();
    await client.close();
    await until(() => server.openConnections === 0);
  });
});

test('a damaged record ends a body with an error, even one that only a close would end', async () => {
  let link: Socket | undefined;
  const secure = createServer(identity, (socket) => {
    socket.on('error', () => {}).once('data', () => socket.write('HTTP/1.1 200 OK\r\n\r\nthe start'));
  });
  const server = await listen(secure);
  const relay = await serveRaw((socket) => {
    link = socket;
    const onward = connect(server.port, '127.0.0.1').on('error', () => {});
    socket
      .on('close', () => onward.destroy())
      .pipe(onward)
      .pipe(socket);
  });
  const response = await new Client({ tls: { ca } }).get(`https://127.0.0.1:${relay.port}`, { stream: true }).execute();
  link?.end(Buffer.concat([Buffer.from([23, 3, 3, 0, 32]), Buffer.alloc(32)]));
  expect(await failureOf(new Response(response.stream()).text())).toMatchObject({
    code: expect.stringMatching(/^ERR_SSL_/),
  });
});

describe('a handshake', () => {
  test('with a plain http server is a tls error that says so', async () => {
    const server = await serve((_, response) => response.end());
    const error = await failureOf<CallError>(new Client().get(`https://127.0.0.1:${server.port}`));
    expect([error.kind, error.message]).toEqual(['tls', expect.stringContaining('the port may be for http:')]);
  });

  test.each(['end', 'resetAndDestroy'] as const)(
    'cut by %s is a network error, retried even for a POST',
    async (cut) => {
      const server = await serveRaw((socket) => socket.once('data', () => socket[cut]()));
      const call = new Client({ retry: { retries: 1, delay: 0 } }).post(`https://127.0.0.1:${server.port}`);
      expect([await failureOf(call), server.connections]).toMatchObject([{ kind: 'network', code: 'ECONNRESET' }, 2]);
    },
  );

  test('that gets no answer ends with the connect timeout', async () => {
    const server = await serveRaw((socket) => socket.resume());
    const call = new Client({ timeout: { connect: 50 } }).get(`https://127.0.0.1:${server.port}`);
    expect(await failureOf(call)).toMatchObject({ kind: 'timeout', phase: 'connect' });
    await until(() => server.openConnections === 0);
  });

  test('is given up on unsubscribing', async () => {
    let greeted = false;
    const server = await serveRaw((socket) => socket.on('data', () => (greeted = true)));
    const call = new Client().get(`https://127.0.0.1:${server.port}`).subscribe();
    await until(() => greeted);
    call.unsubscribe();
    await until(() => server.openConnections === 0);
  });
});

test.each<[string, unknown, RegExp]>([
  ['a path for ca', { ca: 'certs/root.pem' }, /tls\.ca must hold certificates.*not its path/],
  ['an empty ca', { ca: [] }, /tls\.ca must hold certificates/],
  ['an empty extraCa', { extraCa: '' }, /tls\.extraCa must hold certificates/],
  ['a key for cert', { cert: user.key, key: user.key }, /tls\.cert must hold certificates/],
  ['cert without key', { cert: user.cert }, /tls\.cert with tls\.key, or tls\.pfx/],
  ['cert beside pfx', { ...user, pfx: pkcs12(user, 'sesame') }, /tls\.cert with tls\.key, or tls\.pfx/],
  ["another certificate's key", { cert: user.cert, key: identity.key }, /tls\.key with tls\.cert.*mismatch/],
  ['no passphrase', { cert: user.cert, key: encryptedKey(user, 'sesame') }, /tls\.key.*tls\.passphrase/],
  ['a wrong passphrase', { pfx: pkcs12(user, 'open'), passphrase: 'sesame' }, /tls\.pfx.*tls\.passphrase/],
  ['ca beside secureContext', { ca, secureContext: createSecureContext() }, /tls\.ca has no effect/],
  ['options for secureContext', { secureContext: { ca } }, /made by tls\.createSecureContext/],
  ['an empty servername', { servername: '' }, /"servername" must be a host name/],
  ['a port in servername', { servername: 'api.test:443' }, /"servername" must be a host name/],
  ['SSLv3', { minVersion: 'SSLv3' }, /"minVersion" must be one of/],
  ['rejectUnauthorized', { rejectUnauthorized: false }, /unknown tls option "rejectUnauthorized"/],
])('the constructor refuses %s, and shows no secret', async (_, tls, message) => {
  const error = await failureOf<CallError>((async () => new Client({ tls: tls as TlsOptions }))());
  expect([error.kind, error.message]).toEqual(['invalid-request', expect.stringMatching(message)]);
  expect(inspect(error, { depth: 9 })).not.toMatch(/sesame|PRIVATE KEY/);
});
