import type { CallRequest, Feature } from 'rxcall';

/** In a request's `context`: a `Referrer`. */
export const REFERRER = /* @__PURE__ */ Symbol('referrer');

export interface Referrer {
  readonly url: string;
  readonly policy: string | undefined;
}

/** On a server, writes Referer as fetch does: anew for each hop of a redirect. */
export const referring: Feature = {
  name: 'angular-referrer',
  stages: () => ({ exchange: (request, next) => next(withReferer(request)) }),
};

function withReferer(request: CallRequest): CallRequest {
  const referrer = request.context[REFERRER] as Referrer | undefined;
  if (!referrer || request.headers.has('referer')) return request;
  return request.with({ headers: { referer: refererFor(referrer, request.target) } });
}

/** Referrer Policy §8.3. */
function refererFor({ url, policy }: Referrer, target: URL): string | undefined {
  const from = URL.canParse(url) ? new URL(url) : undefined;
  if (!from?.protocol.startsWith('http')) return undefined;
  const origin = `${from.origin}/`;
  const address = from.origin + from.pathname + from.search;
  const whole = address.length > 4096 ? origin : address;
  const same = from.origin === target.origin;
  const downgrade = isTrustworthy(from) && !isTrustworthy(target);
  switch (policy) {
    case 'no-referrer':
      return undefined;
    case 'unsafe-url':
      return whole;
    case 'origin':
      return origin;
    case 'same-origin':
      return same ? whole : undefined;
    case 'origin-when-cross-origin':
      return same ? whole : origin;
    case 'no-referrer-when-downgrade':
      return downgrade ? undefined : whole;
    case 'strict-origin':
      return downgrade ? undefined : origin;
    default:
      return same ? whole : downgrade ? undefined : origin;
  }
}

/** Secure Contexts §3.1. */
function isTrustworthy({ protocol, hostname }: URL): boolean {
  return protocol === 'https:' || /^(127(\.\d+){3}|\[::1\]|(.*\.)?localhost)$/.test(hostname);
}
