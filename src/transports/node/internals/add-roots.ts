import { readFileSync } from 'node:fs';
import tls, { type SecureContext } from 'node:tls';

/**
 * Has a context trust `certificates` beside Node's roots. The public way, a `ca` that lists both, loses the roots that
 * Node cannot list: under `--use-openssl-ca` they are in a store that OpenSSL reads on demand.
 */
export function addRoots({ context }: SecureContext, certificates: readonly string[]): void {
  // This is how Node applies `ca`. It gives the context a store of its own, which starts as the default one.
  const native = context as { addCACert(pem: string): void };
  for (const pem of [...lostExtraRoots(), ...certificates]) native.addCACert(pem);
}

/** Older versions, known by their lack of `getCACertificates`, leave NODE_EXTRA_CA_CERTS out of such a store. */
function lostExtraRoots(): string[] {
  const path = process.env.NODE_EXTRA_CA_CERTS;
  try {
    return path && !('getCACertificates' in tls) ? [readFileSync(path, 'latin1')] : [];
  } catch {
    // Node warned of it as it started.
    return [];
  }
}
