import type { X509Certificate } from 'node:crypto';
import { checkServerIdentity, type TLSSocket } from 'node:tls';
import { CallError, messageOf } from '../../../errors/call-error.js';
import type { TlsOptions } from '../node-options.js';
import { chainOf, oneLine } from './certificate-chain.js';

/** Checks the server's chain and its name, each on its own. Gives the chain, or throws a `tls` error. */
export function verifyServer(
  socket: TLSSocket,
  name: string,
  { verifyChain, verifyHostname }: TlsOptions,
): readonly X509Certificate[] {
  // One snapshot: `getPeerX509Certificate` would empty what this call gives.
  const peer = socket.getPeerCertificate(true);
  // Frozen, as the pins are checked against it after a verifier has had it.
  const chain = Object.freeze(chainOf(peer));
  const [leaf] = chain;
  if (!leaf) throw new CallError('tls', `${name} showed no certificate`);

  const { authorized } = socket;
  if (!(verifyChain ? ask('verifyChain', () => verifyChain(chain, authorized)) : authorized)) {
    const code = authorized ? 'ERR_TLS_CHAIN_REFUSED' : String(socket.authorizationError);
    const expected = verifyChain
      ? 'one that tls.verifyChain accepts'
      : 'a valid one from a trusted CA (see tls.extraCa)';
    const seen = `"${oneLine(leaf.subject)}", issued by "${oneLine(leaf.issuer)}", valid from ${leaf.validFrom} to ${leaf.validTo}`;
    const problem = `the certificate is not trusted (${code}): expected ${expected}, but saw ${seen}${adviceOn(code, chain)}`;
    throw new CallError('tls', problem, { code });
  }

  if (verifyHostname ? !ask('verifyHostname', () => verifyHostname(name, leaf)) : checkServerIdentity(name, peer)) {
    const verdict = verifyHostname
      ? 'tls.verifyHostname refused the certificate'
      : 'the certificate is for another host';
    const problem = `${verdict}: expected ${name}, but saw ${leaf.subjectAltName ?? oneLine(leaf.subject)}`;
    throw new CallError('tls', problem, { code: 'ERR_TLS_CERT_ALTNAME_INVALID' });
  }
  return chain;
}

/** Browsers fetch a missing intermediate, so its server looks healthy. From here it is like an unknown root. */
function adviceOn(code: string, chain: readonly X509Certificate[]): string {
  if (!/^UNABLE_TO_(VERIFY_LEAF_SIGNATURE|GET_ISSUER_CERT(_LOCALLY)?)$/.test(code)) return '';
  return (
    `; the chain lacks the certificate of "${oneLine(chain.at(-1)?.issuer)}". If that is an intermediate, ` +
    'the server should send it; until it does, or if it is a private root, add it to tls.extraCa'
  );
}

/** Neither the promise of an async verifier, nor the Error that one written for Node returns, may pass for a yes. */
function ask(option: string, verifier: () => unknown): boolean {
  let verdict;
  try {
    verdict = verifier();
  } catch (cause) {
    throw new CallError('tls', `tls.${option} threw: ${messageOf(cause)}`, { cause });
  }
  if (typeof verdict !== 'boolean') throw new CallError('tls', `tls.${option} must return true or false, at once`);
  return verdict;
}
