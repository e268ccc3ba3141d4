import { X509Certificate } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import tls, { type SecureContext } from 'node:tls';
import { invalid, messageOf } from '../../../errors/call-error.js';
import type { Pem, TlsOptions } from '../node-options.js';

const IN_CONTEXT = ['ca', 'extraCa', 'cert', 'key', 'pfx', 'passphrase', 'minVersion'] as const;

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
  const extra = extraCa === undefined ? [] : readCertificates(extraCa, 'extraCa').map(String);
  const roots = ca === undefined ? extraCa && systemRoots() : readCertificates(ca, 'ca').map(String);
  const identity = {
    cert: cert && readCertificates(cert, 'cert').join(''),
    key: key && Buffer.from(key),
    pfx: pfx && Buffer.from(pfx),
  };
  try {
    return tls.createSecureContext({
      ...identity,
      ca: roots ? [...roots, ...extra] : undefined,
      passphrase,
      minVersion,
      // Before 1.2, TLS signs with SHA-1 and MD5, which OpenSSL 3 refuses at any higher level.
      ciphers: minVersion === 'TLSv1' || minVersion === 'TLSv1.1' ? `${tls.DEFAULT_CIPHERS}:@SECLEVEL=0` : undefined,
    });
  } catch (cause) {
    const subject = pfx ? 'tls.pfx' : 'tls.key with tls.cert';
    throw invalid(`${subject} cannot be used (is tls.passphrase right?): ${messageOf(cause)}`, cause);
  }
}

/** Takes PEM or DER. Node itself passes over what it cannot read, so a path given by mistake would go unnoticed. */
export function readCertificates(given: Pem | readonly Pem[], option: string): X509Certificate[] {
  try {
    const certificates = [given].flat().flatMap((each) => {
      const bytes = Buffer.from(each);
      const blocks = bytes
        .toString('latin1')
        .match(/-----BEGIN (TRUSTED )?CERTIFICATE-----[^-]*-----END [A-Z ]+-----/g);
      return (blocks ?? [bytes]).map((block) => new X509Certificate(block));
    });
    if (certificates.length === 0) throw new Error('the list is empty');
    return certificates;
  } catch (cause) {
    throw invalid(`tls.${option} must hold certificates in PEM: the content of the file, not its path`, cause);
  }
}

/** What Node trusts when it is given no `ca`. */
function systemRoots(): readonly string[] {
  // From Node 22.15.
  const { getCACertificates } = tls as { getCACertificates?: () => string[] };
  if (getCACertificates) return getCACertificates();
  const path = process.env.NODE_EXTRA_CA_CERTS;
  return path && existsSync(path) ? [...tls.rootCertificates, readFileSync(path, 'latin1')] : tls.rootCertificates;
}
