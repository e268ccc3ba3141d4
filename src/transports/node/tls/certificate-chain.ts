import { X509Certificate } from 'node:crypto';
import type { DetailedPeerCertificate } from 'node:tls';

/** The chain that Node describes, leaf first, for as far as each certificate really vouches for the one before. */
export function chainOf(leaf: Partial<DetailedPeerCertificate> | null): X509Certificate[] {
  const chain: X509Certificate[] = [];
  const seen = new Set<unknown>();
  // A root is its own issuer.
  for (let link = leaf ?? undefined; link?.raw && !seen.has(link); link = link.issuerCertificate) {
    const certificate = new X509Certificate(link.raw);
    if (!extendsChain(chain, certificate)) break;
    seen.add(link);
    chain.push(certificate);
  }
  return chain;
}

/**
 * Node links what the server sent by name alone, and that need not be the path that OpenSSL validated. So a pinned
 * certificate could be appended to any chain, or reached through a mere leaf that its CA once issued.
 */
function extendsChain(chain: readonly X509Certificate[], issuer: X509Certificate): boolean {
  const last = chain.at(-1);
  return !last || ((chain.length === 1 || last.ca) && last.verify(issuer.publicKey));
}

/** The subject of a chain's leaf. */
export function principalOf([leaf]: readonly X509Certificate[]): string | undefined {
  return leaf && oneLine(leaf.subject);
}

/** RFC 4514 §2.1: the most specific name comes first. A certificate may have no subject at all. */
export function oneLine(name: string | undefined): string {
  return name?.split('\n').reverse().join(',') ?? '';
}
