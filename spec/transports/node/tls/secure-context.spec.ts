import { execFile } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { promisify } from 'node:util';
import type { TlsOptions } from 'rxcall';
import { element, objectId, sequence } from '../../../support/certificates/der.js';
import { certificateAuthority, selfSigned, tempFolder } from '../../../support/index.js';
import { secureServer } from './secure-server.js';

const root = certificateAuthority();

describe("extraCa keeps Node's roots", () => {
  // Elsewhere the system's store is not OpenSSL's, and a test cannot add to it.
  const hasSystemCa = process.platform === 'linux' && process.allowedNodeEnvironmentFlags.has('--use-system-ca');

  test.each([
    ['--use-openssl-ca', ''],
    ['--no-warnings', '--use-openssl-ca'],
    ...(hasSystemCa ? [['--use-system-ca', '']] : []),
  ])('under node %s, with NODE_OPTIONS=%s, and adds to no other client', async (flag, NODE_OPTIONS) => {
    const identities = ['store', 'environment', 'extra', 'stranger'].map((name) => selfSigned({ hosts: [name] }));
    const [store, environment, extra] = identities.map(({ cert }) => cert);
    const urls = await Promise.all(identities.map(async (identity) => (await secureServer(identity)).url));
    const program = `
      const { Client } = require('rxcall');
      const reach = (extraCa) => {
        const client = new Client({ tls: { extraCa, verifyHostname: () => true } });
        const get = (url) => client.get(url).execute().then(({ status }) => status, ({ kind }) => kind);
        return Promise.all(${JSON.stringify(urls)}.map(get));
      };
      Promise.all([${JSON.stringify(extra)}, undefined].map(reach)).then((all) => console.log(all.join(' ')));`;
    const folder = tempFolder();
    const env = {
      ...process.env,
      NODE_OPTIONS,
      SSL_CERT_FILE: folder.write('store.pem', store!),
      NODE_EXTRA_CA_CERTS: folder.write('environment.pem', environment!),
    };
    const { stdout } = await promisify(execFile)(process.execPath, [flag, '--import', 'tsx', '-e', program], { env });

    expect(stdout.trim()).toBe('200,200,200,tls 200,200,tls,tls');
  });
});

describe('a TRUSTED CERTIFICATE', () => {
  const [SERVER_AUTH, CLIENT_AUTH] = [objectId('1.3.6.1.5.5.7.3.1'), objectId('1.3.6.1.5.5.7.3.2')];
  const REFUSED = /^(CERT_REJECTED|INVALID_PURPOSE)$/;
  /** As `openssl x509 -addtrust` and `-addreject` write it. */
  const derWith = (uses: Buffer) => Buffer.concat([new X509Certificate(root.cert).raw, sequence(uses)]);
  const pemOf = (der: Buffer) =>
    `-----BEGIN TRUSTED CERTIFICATE-----\n${der.toString('base64').replace(/.{1,64}/g, '$&\n')}-----END TRUSTED CERTIFICATE-----`;

  describe.each<[string, (der: Buffer) => TlsOptions]>([
    ['ca', (der) => ({ ca: pemOf(der) })],
    ['ca, in a bundle', (der) => ({ ca: `${selfSigned().cert}\n${pemOf(der)}` })],
    ['ca, in DER', (ca) => ({ ca })],
    ['extraCa', (der) => ({ extraCa: pemOf(der) })],
    ['extraCa beside ca', (der) => ({ ca: selfSigned().cert, extraCa: pemOf(der) })],
  ])('as %s', (_, optionsFor) => {
    test('vouches for a server only if its uses allow that', async () => {
      const server = await secureServer(root.server());

      expect((await server.refusal(optionsFor(derWith(element(0xa0, SERVER_AUTH))))).code).toMatch(REFUSED);
      expect((await server.refusal(optionsFor(derWith(sequence(CLIENT_AUTH))))).code).toMatch(REFUSED);
      expect((await server.get(optionsFor(derWith(sequence(SERVER_AUTH))))).status).toBe(200);
    });
  });
});

test('a certificate is read under its old label in a bundle, and in DER with a newline after it', async () => {
  const server = await secureServer(root.server());
  const bundle = selfSigned().cert + root.cert.replaceAll('CERTIFICATE', 'X509 CERTIFICATE');
  const der = Buffer.concat([new X509Certificate(root.cert).raw, Buffer.from('\n')]);

  for (const ca of [bundle, der]) expect((await server.get({ ca })).status).toBe(200);
});
