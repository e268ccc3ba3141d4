import { X509Certificate } from 'node:crypto';
import tls, { type SecureContext } from 'node:tls';
import { invalid, messageOf } from '../../../errors/call-error.js';
import { addRoots } from '../internals/add-roots.js';
import type { Pem, TlsOptions } from '../node-options.js';

const IN_CONTEXT = ['ca', 'extraCa', 'cert', 'key', 'pfx', 'passphrase', 'minVersion'] as const;
const PEM_BLOCK = /-----BEGIN (TRUSTED |X509 )?CERTIFICATE-----[^-]*-----END [A-Z\d ]+-----/g;

/** Throws an error that names the option at fault. */
export function secureContextOf(options: TlsOptions): SecureContext {
  const { ca, extraCa, cert, key, pfx, passphrase, minVersion, secureContext } = options;
  if (secureContext) {
    const ignored = IN_CONTEXT.find((name) => options[name] !== undefined);
    if (ignored) throw invalid(`tls.${ignored} has no effect beside tls.secureContext; put it in that context`);
    return secureContext;
  }
  if (!cert !== !key || (cert && pfx))
    throw invalid('a client certificate is either tls.cert with tls.key, or tls.pfx');
  const extra = extraCa === undefined ? [] : readPem(extraCa, 'extraCa');
  const roots = ca === undefined ? undefined : [...readPem(ca, 'ca'), ...extra];
  const identity = {
    cert: cert && readCertificates(cert, 'cert').join(''),
    key: key && Buffer.from(key),
    pfx: pfx && Buffer.from(pfx),
  };
  let context;
  try {
    context = tls.createSecureContext({
      ...identity,
      ca: roots,
      passphrase,
      minVersion,
      // Before 1.2, TLS signs with SHA-1 and MD5, which OpenSSL 3 refuses at any higher level.
      ciphers: minVersion === 'TLSv1' || minVersion === 'TLSv1.1' ? `${tls.DEFAULT_CIPHERS}:@SECLEVEL=0` : undefined,
    });
  } catch (cause) {
    const subject = pfx ? 'tls.pfx' : 'tls.key with tls.cert';
    throw invalid(`${subject} cannot be used (is tls.passphrase right?): ${messageOf(cause)}`, cause);
  }
  if (!roots && extra.length > 0) addRoots(context, extra);
  return context;
}

/** Takes PEM or DER. Node itself passes over what it cannot read, so a path given by mistake would go unnoticed. */
export function readCertificates(given: Pem | readonly Pem[], option: string): X509Certificate[] {
  return readPem(given, option).map((block) => new X509Certificate(block));
}

/** A block for each certificate, as it was given: an X509Certificate drops what a TRUSTED one may be used for. */
function readPem(given: Pem | readonly Pem[], option: string): string[] {
  try {
    const blocks = [given].flat().flatMap((each) => {
      const bytes = Buffer.from(each);
      return bytes.toString('latin1').match(PEM_BLOCK) ?? [derToPem(bytes)];
    });
    if (blocks.length === 0) throw new Error('the list is empty');
    for (const block of blocks) new X509Certificate(block);
    return blocks.map((block) => `${block}\n`);
  } catch (cause) {
    throw invalid(`tls.${option} must hold certificates in PEM: the content of the file, not its path`, cause);
  }
}

/** In DER, the uses of a TRUSTED certificate follow it. Other bytes there do not parse as such, and are left out. */
function derToPem(bytes: Buffer): string {
  const plain = new X509Certificate(bytes).toString();
  const lines = bytes.toString('base64').replace(/.{1,64}/g, '$&\n');
  const trusted = `-----BEGIN TRUSTED CERTIFICATE-----\n${lines}-----END TRUSTED CERTIFICATE-----`;
  try {
    new X509Certificate(trusted);
    return trusted;
  } catch {
    return plain;
  }
}
