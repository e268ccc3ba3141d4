import type { RedirectOptions, Timeouts } from '../../messages/request-options.js';
import { SHARED_RULES } from '../../messages/request-rules.js';
import { invalid } from '../../errors/call-error.js';
import { anything, shaped, type Rule, type Rules } from '../../errors/check-options.js';

/** The error for something that the user asked for and a browser would ignore. */
export function unusable(subject: string, advice = ''): Error {
  return invalid(`a browser cannot use ${subject}${advice && `; ${advice}`}`);
}

/** Matches `name:value`. Fetch §2.2.2, and User-Agent, which Chromium drops too. */
export const FORBIDDEN_HEADER =
  /^((accept-(charset|encoding)|access-control-request-(headers|method)|connection|content-length|cookie2?|date|dnt|expect|host|keep-alive|origin|referer|set-cookie|te|trailer|transfer-encoding|upgrade|user-agent|via):|proxy-|sec-|x-(http-method|(http-)?method-override):(.*,)?\s*(connect|trac[ek])\s*(,|$))/i;

/** The options that a client and a request share, where a browser takes less than Node does. */
export const BROWSER_RULES: Rules = {
  proxy: refusing('proxy'),
  // A browser follows them all or none, and shows none.
  redirects: refusing(
    'redirects',
    (value) => value !== true && (value as RedirectOptions | null)?.max !== 0,
    SHARED_RULES.redirects,
  ),
  timeout: refusing('timeout.connect', (value) => (value as Timeouts | null)?.connect, SHARED_RULES.timeout),
  // Fetch checks the values, but passes over a name that it does not know.
  fetchOptions: shaped('fetchOptions', {
    credentials: anything,
    mode: anything,
    keepalive: anything,
    referrer: anything,
    referrerPolicy: anything,
    integrity: anything,
    priority: anything,
  }),
};

export const CLIENT_RULES: Rules = {
  ...BROWSER_RULES,
  ...Object.fromEntries(
    ['tls', 'cookies', 'cache', 'keepAlive', 'http2', 'lookup', 'maxHeaderBytes'].map((name) => [name, refusing(name)]),
  ),
};

function refusing(name: string, when: (value: unknown) => unknown = () => true, [expected, test] = anything): Rule {
  return [
    expected,
    (value) => {
      if (when(value)) throw unusable(`option "${name}"`);
      return test(value);
    },
  ];
}
