import { createPrivateKey, generateKeyPairSync } from 'node:crypto';
import { Client, type TlsOptions } from 'rxcall';
import { signCertificate, type Party } from '../../../support/certificates/x509.js';
import { certificateAuthority, failureOf, pinOf, selfSigned, serve } from '../../../support/index.js';
import { toLoopback } from '../proxy/proxy-servers.js';
import { secureServer } from './secure-server.js';

const root = certificateAuthority();
const intermediate = root.intermediate();
const identity = intermediate.server();
const ca = root.cert;
const wrong = pinOf(selfSigned());

describe('a pin', () => {
  test.each([
    ['leaf', identity],
    ['intermediate', intermediate],
    ['root', root],
  ])("of the %s's key is enough", async (_, pinned) => {
    const server = await secureServer(identity);
    expect((await server.get({ ca, pins: [wrong, pinOf(pinned)] })).status).toBe(200);
  });

  test('that matches no key is an error that lists both sides', async () => {
    const server = await secureServer(identity);
    const error = await server.refusal({ ca, pins: [wrong] });
    expect(error.code).toBe('ERR_TLS_PIN_MISMATCH');
    expect(error.message).toContain(`${wrong}, but saw ${[identity, intermediate, root].map(pinOf).join(', ')}`);
  });

  test('leaves the chain and the name checked', async () => {
    const server = await secureServer(identity);
    const pins = [pinOf(identity)];
    expect((await server.refusal({ pins })).code).toBe('UNABLE_TO_GET_ISSUER_CERT_LOCALLY');
    expect((await server.refusal({ ca, pins }, 'other.test')).code).toBe('ERR_TLS_CERT_ALTNAME_INVALID');
  });

  test('holds when the verifiers accept anything', async () => {
    const server = await secureServer(identity);
    const error = await server.refusal({ pins: [wrong], verifyChain: () => true, verifyHostname: () => true });
    expect(error.code).toBe('ERR_TLS_PIN_MISMATCH');
  });

  test.each(['TLSv1.2', 'TLSv1.3'] as const)('is checked on each of several %s connections', async (maxVersion) => {
    const server = await secureServer({ ...identity, maxVersion });
    const client = new Client({ tls: { ca, pins: [pinOf(identity)] }, keepAlive: false });
    await client.get(server.url).execute();
    const { handshake } = await client.get(server.url).execute();
    expect([server.connections, server.seen.resumed, handshake?.peerPrincipal]).toEqual([2, 0, 'CN=localhost']);

    // The ticket keys stay, so a client that resumed its session would not notice the change.
    const secure = server.server as import('node:https').Server;
    secure.setSecureContext({ ...intermediate.server(), maxVersion, ticketKeys: secure.getTicketKeys() });
    expect(await failureOf(client.get(server.url))).toMatchObject({ code: 'ERR_TLS_PIN_MISMATCH' });
  });

  test('is checked for the host that a redirect leads to', async () => {
    const pinned = await secureServer(root.server({ hosts: ['api.test'] }));
    const location = `https://api.test:${pinned.port}`;
    const first = await serve((_, response) => response.writeHead(302, { location }).end(), { tls: identity });
    const client = new Client({ tls: { ca, pins: { 'api.test': [wrong] } }, lookup: toLoopback });
    expect(await failureOf(client.get(first.url))).toMatchObject({ code: 'ERR_TLS_PIN_MISMATCH' });
    expect([first.requests.length, pinned.requests.length]).toEqual([1, 0]);
  });

  test.each(['127.0.0.1', 'localhost'])('for %s holds when servername differs from the host', async (pinned) => {
    const server = await secureServer(identity);
    await server.refusal({ ca, servername: 'localhost', pins: { [pinned]: [wrong] } });
  });

  test.each(['::1', '[::1]', '0:0:0:0:0:0:0:1'])('for %s holds for that address', async (pinned) => {
    const server = await serve((_, response) => response.end(), { host: '::1', tls: identity });
    const call = new Client({ tls: { ca, pins: { [pinned]: [wrong] } } }).get(server.url);
    expect(await failureOf(call)).toMatchObject({ code: 'ERR_TLS_PIN_MISMATCH' });
  });
});

describe('a pinned CA that is not on the validated path does not count', () => {
  const party = (name: string): Party => ({
    name,
    privateKey: generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey,
  });
  const [pinned, unpinned, leaf] = [party('Pinned Root'), party('Unpinned Root'), party('localhost')];
  const [pinnedCert, unpinnedCert] = [pinned, unpinned].map((each) =>
    signCertificate(each, each, { role: 'authority' }),
  );
  const key = leaf.privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();
  const cert = signCertificate(leaf, unpinned, { role: 'server', hosts: ['127.0.0.1'] });
  const tls = { ca: [pinnedCert!, unpinnedCert!], pins: [pinOf({ cert: pinnedCert! })] };

  test('when it is appended to the chain', async () => {
    const server = await secureServer({ key, cert: cert + pinnedCert });
    expect((await server.refusal(tls)).code).toBe('ERR_TLS_PIN_MISMATCH');
  });

  test('when the chain reaches it through a certificate that is no CA', async () => {
    const customer = { name: 'customer.test', privateKey: createPrivateKey(selfSigned().key) };
    const detour =
      signCertificate(unpinned, customer, { role: 'authority' }) +
      signCertificate(customer, pinned, { role: 'server' });
    const server = await secureServer({ key, cert: cert + detour + pinnedCert });
    expect((await server.refusal(tls)).code).toBe('ERR_TLS_PIN_MISMATCH');
  });
});

test.each([
  ['api.test', 'api.test', true],
  ['API.Test.', 'api.test', true],
  ['api.test', 'api.test.', true],
  ['bücher.test', 'bücher.test', true],
  ['api.test', 'a.api.test', false],
  ['*.api.test', 'a.api.test', true],
  ['*.api.test', 'api.test', false],
  ['*.api.test', 'a.b.api.test', false],
  ['**.api.test', 'api.test', true],
  ['**.api.test', 'a.b.api.test', true],
  ['**.api.test', 'myapi.test', false],
])('whether pins for %s apply to %s is %s', async (pattern, host, applies) => {
  const server = await secureServer(identity);
  const outcome = server.get({ ca, verifyHostname: () => true, pins: { [pattern]: [wrong] } }, host);
  expect(
    await outcome.then(
      ({ status }) => status,
      ({ code }) => code,
    ),
  ).toBe(applies ? 'ERR_TLS_PIN_MISMATCH' : 200);
});

describe('what would pin nothing is refused', () => {
  test.each(['', '*', '.api.test', 'api.test:443', 'https://api.test', 'api.test/v1', 'a.*.test', 'a.test,b.test'])(
    'such as the host %j',
    (pattern) => {
      expect(() => new Client({ tls: { pins: { [pattern]: [wrong] } } })).toThrow('in tls.pins is not a host name');
    },
  );

  test.each<[string, unknown]>([
    ['an empty list', []],
    ["a host's empty list", { 'api.test': [] }],
    ['a bare string', wrong],
    ['a hash without its prefix', [wrong.slice(7)]],
    ['a hash in hex', [`sha256/${'ab'.repeat(32)}`]],
    ['a Map', new Map([['api.test', [wrong]]])],
    ['a Set', new Set([wrong])],
  ])('such as %s', (_, pins) => {
    expect(() => new Client({ tls: { pins } as TlsOptions })).toThrow('"pins" must be a list of one or more');
  });
});
