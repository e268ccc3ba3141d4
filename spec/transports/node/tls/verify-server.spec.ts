import { execFile } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { promisify } from 'node:util';
import { Client, type Certificate, type TlsOptions } from 'rxcall';
import { certificateAuthority, failureOf, selfSigned, serve, tempFolder } from '../../../support/index.js';
import { secureServer } from './secure-server.js';

const root = certificateAuthority();
const stranger = certificateAuthority('Other Root');
const ca = root.cert;

describe('the chain', () => {
  test.each<[string, TlsOptions]>([
    ['ca', { ca }],
    ['ca as a list', { ca: [stranger.cert, ca] }],
    ['ca as a bundle with comments', { ca: `# Other\n${stranger.cert}\r\n# Ours\n${ca}` }],
    ['ca as bytes', { ca: new TextEncoder().encode(ca) }],
    ['ca as DER', { ca: new X509Certificate(ca).raw }],
    ['extraCa', { extraCa: ca }],
    ['ca beside extraCa', { ca, extraCa: stranger.cert }],
    ['secureContext', { secureContext: createSecureContext({ ca }) }],
  ])('from a private CA is trusted through %s', async (_, tls) => {
    const server = await secureServer(root.intermediate().server());
    expect((await server.get(tls)).status).toBe(200);
  });

  test('of a self-signed server is trusted by naming its certificate', async () => {
    const identity = selfSigned();
    const server = await secureServer(identity);
    expect((await server.refusal({})).code).toBe('DEPTH_ZERO_SELF_SIGNED_CERT');
    expect((await server.get({ ca: identity.cert })).handshake?.peerCertificates).toHaveLength(1);
  });

  test('from an unknown CA is refused with what was expected and what was seen', async () => {
    const server = await secureServer(root.server());
    const error = await server.refusal({ ca: stranger.cert });
    expect(error.code).toBe('UNABLE_TO_VERIFY_LEAF_SIGNATURE');
    expect(error.message).toMatch(/^GET https:.*expected .*tls\.extraCa.*saw "CN=localhost", issued by "CN=Test Root"/);
  });

  test.each([
    ['its only intermediate', 1, 'UNABLE_TO_VERIFY_LEAF_SIGNATURE'],
    ['the upper of two intermediates', 2, 'UNABLE_TO_GET_ISSUER_CERT_LOCALLY'],
  ])('that lacks %s is refused with its name, and extraCa mends it', async (_, sent, code) => {
    const missing = root.intermediate('Missing');
    const { cert, key } = (sent === 1 ? missing : missing.intermediate()).server();
    const server = await secureServer({ cert: cert.replace(missing.cert, ''), key });
    const error = await server.refusal({ ca });
    expect(error.code).toBe(code);
    expect(error.message).toMatch(/lacks the certificate of "CN=Missing".*intermediate.*tls\.extraCa/);
    expect((await server.get({ ca, extraCa: missing.cert })).status).toBe(200);
  });

  test('is not said to lack an intermediate when it fails for another reason', async () => {
    const server = await secureServer(root.server({ expired: true }));
    expect((await server.refusal({ ca })).message).not.toContain('intermediate');
  });

  test('is refused once it has expired, and that is not retried', async () => {
    const server = await secureServer(root.server({ expired: true }));
    const error = await failureOf(new Client({ tls: { ca }, retry: { delay: 0 } }).get(server.url));
    expect([error, server.connections]).toMatchObject([{ kind: 'tls', code: 'CERT_HAS_EXPIRED' }, 1]);
  });

  test("is checked against Node's roots and extraCa, or ca alone, whatever NODE_TLS_REJECT_UNAUTHORIZED says", async () => {
    const server = await secureServer(root.server());
    const program = `
      const { Client } = require('rxcall');
      const other = ${JSON.stringify(stranger.cert)};
      const get = (tls) => new Client({ tls }).get('${server.url}').execute().then((r) => r.status, (e) => e.kind);
      Promise.all([undefined, { extraCa: other }, { ca: other }].map(get)).then((all) => console.log(all.join()));`;
    const roots = tempFolder().write('roots.pem', ca);
    const env = { ...process.env, NODE_EXTRA_CA_CERTS: roots, NODE_TLS_REJECT_UNAUTHORIZED: '0' };
    const { stdout } = await promisify(execFile)(process.execPath, ['--import', 'tsx', '-e', program], { env });
    expect(stdout.trim()).toBe('200,200,tls');
  });
});

describe('the name', () => {
  const hosts = ['api.test', '*.wild.test'];

  test.each(['api.test', 'API.test.', 'a.wild.test'])('%s is accepted, and sent as SNI', async (host) => {
    const server = await secureServer(root.server({ hosts }));
    await server.get({ ca }, host);
    expect(server.seen.names).toEqual([host.toLowerCase().replace(/\.$/, '')]);
  });

  test.each(['other.test', 'a.b.wild.test', '127.0.0.1'])('%s is refused', async (host) => {
    const server = await secureServer(root.server({ hosts }));
    const error = await server.refusal({ ca }, host);
    expect(error.code).toBe('ERR_TLS_CERT_ALTNAME_INVALID');
    expect(error.message).toContain(`expected ${host}, but saw DNS:api.test, DNS:*.wild.test`);
  });

  test('may be an address, which is not sent as SNI', async () => {
    const server = await secureServer(root.server());
    await server.get({ ca });
    expect(server.seen.names).toEqual([false]);
  });

  test('may be an IPv6 address', async () => {
    const server = await serve((_, response) => response.end(), { host: '::1', tls: root.server() });
    expect((await new Client({ tls: { ca } }).get(server.url).execute()).status).toBe(200);
  });

  test('is servername, if that is set, and never a hand-set Host', async () => {
    const server = await secureServer(root.server({ hosts }));
    await server.get({ ca, servername: 'api.test' });
    expect(server.seen.names).toEqual(['api.test']);
    await server.refusal({ ca, servername: 'other.test' }, 'api.test');
    const call = new Client({ tls: { ca } }).get(server.url, { headers: { host: 'api.test' } });
    expect(await failureOf(call)).toMatchObject({ kind: 'tls' });
  });
});

describe('verifyHostname', () => {
  test('replaces the check of the name, both ways', async () => {
    const server = await secureServer(root.server({ hosts: ['api.test'] }));
    const verifyHostname = jest.fn<boolean, [string, Certificate]>(() => true);
    await server.get({ ca, verifyHostname }, 'other.test');
    expect(verifyHostname.mock.calls.map(([host, { subject }]) => [host, subject])).toEqual([
      ['other.test', 'CN=api.test'],
    ]);
    const error = await server.refusal({ ca, verifyHostname: () => false }, 'api.test');
    expect(error.message).toContain('tls.verifyHostname refused');
  });

  test('leaves the chain checked', async () => {
    const server = await secureServer(selfSigned());
    expect((await server.refusal({ ca, verifyHostname: () => true })).code).toBe('DEPTH_ZERO_SELF_SIGNED_CERT');
  });
});

describe('verifyChain', () => {
  const subjectsOf = (certificates: readonly Certificate[]) => certificates.map(({ subject }) => subject);

  test('replaces the check of the chain, both ways, and is told what that would have said', async () => {
    const server = await secureServer(root.intermediate().server());
    const asked: unknown[] = [];
    const verifyChain = (certificates: readonly Certificate[], trusted: boolean) => {
      asked.push([subjectsOf(certificates), trusted]);
      return !trusted;
    };
    await server.get({ verifyChain });
    expect((await server.refusal({ ca, verifyChain })).code).toBe('ERR_TLS_CHAIN_REFUSED');
    expect(asked).toEqual([
      [['CN=localhost', 'CN=Test Intermediate'], false],
      [['CN=localhost', 'CN=Test Intermediate', 'CN=Test Root'], true],
    ]);
  });

  test('leaves the name checked', async () => {
    const server = await secureServer(selfSigned());
    expect((await server.refusal({ verifyChain: () => true }, 'other.test')).code).toBe('ERR_TLS_CERT_ALTNAME_INVALID');
  });
});

describe.each(['verifyHostname', 'verifyChain'])('a %s', (option) => {
  test.each([
    ['a promise', Promise.resolve(false)],
    ['an Error', new Error('refused')],
    ['nothing', undefined],
  ])('that returns %s refuses', async (_, verdict) => {
    const server = await secureServer(root.server());
    const error = await server.refusal({ ca, [option]: () => verdict });
    expect(error.message).toContain(`tls.${option} must return true or false`);
  });

  test('that throws refuses, with that cause', async () => {
    const server = await secureServer(root.server());
    const problem = new Error('revoked');
    const verifier = () => {
      throw problem;
    };
    expect((await server.refusal({ ca, [option]: verifier })).cause).toBe(problem);
  });
});
