import { createHash, type X509Certificate } from 'node:crypto';
import { isIPv6 } from 'node:net';
import { domainToASCII } from 'node:url';
import { CallError, invalid } from '../../../errors/call-error.js';
import type { TlsOptions } from '../node-options.js';

/** Throws a `tls` error unless the chain holds a key that is pinned for the host, or none is. */
export type PinCheck = (host: string, chain: readonly X509Certificate[]) => void;

export function pinCheck(pins: TlsOptions['pins'] = {}): PinCheck {
  const rules = isList(pins)
    ? [{ covers: () => true, hashes: pins }]
    : Object.entries(pins).map(([pattern, hashes]) => ({ covers: matcher(pattern), hashes }));
  return (host, chain) => {
    const name = canonical(host);
    const expected = rules.flatMap(({ covers, hashes }) => (covers(name) ? hashes : []));
    if (expected.length === 0) return;
    const seen = chain.map(pinOf);
    if (seen.some((pin) => expected.includes(pin))) return;
    const problem = `no key of ${host} is in tls.pins: expected one of ${expected.join(', ')}, but saw ${seen.join(', ')}`;
    throw new CallError('tls', problem, { code: 'ERR_TLS_PIN_MISMATCH' });
  };
}

/** `Array.isArray` does not narrow a readonly list. */
function isList(pins: TlsOptions['pins']): pins is readonly string[] {
  return Array.isArray(pins);
}

/** A pattern that could match no host would leave its host unpinned, so it is refused. */
function matcher(pattern: string): (host: string) => boolean {
  const [, stars, written = ''] = /^(?:(\*\*?)\.)?(.*)/s.exec(pattern) ?? [];
  const name = canonical(written);
  if (/[/?#]/.test(written) || !/^([\w-]+(\.[\w-]+)*|\[.+\])$/.test(name)) {
    throw invalid(`"${pattern}" in tls.pins is not a host name, *.name or **.name`);
  }
  if (stars === '*') return (host) => host.slice(host.indexOf('.')) === `.${name}`;
  return (host) => host === name || (stars === '**' && host.endsWith(`.${name}`));
}

/** One spelling for each host, or '' for what is none. */
function canonical(host: string): string {
  return domainToASCII(isIPv6(host) ? `[${host}]` : host).replace(/\.$/, '');
}

function pinOf({ publicKey }: X509Certificate): string {
  const key = publicKey.export({ type: 'spki', format: 'der' });
  return `sha256/${createHash('sha256').update(key).digest('base64')}`;
}
