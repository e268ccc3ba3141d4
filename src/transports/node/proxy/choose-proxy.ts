import { unescape } from 'node:querystring';
import type { ProxySetting } from '../../../messages/request-options.js';
import { CallError, invalid, messageOf } from '../../../errors/call-error.js';
import { aFunction, either, off, type Rule } from '../../../errors/check-options.js';
import { aUrl, takeCredentials } from '../../../http/url.js';
import { endpointOf, type Endpoint } from '../sockets/endpoint.js';
import { proxyFromEnvironment } from './proxy-from-environment.js';

const PROTOCOLS = ['http:', 'https:', 'socks4:', 'socks4a:', 'socks5:', 'socks5h:'];
/** RFC 1929 §2. */
const MAX_SOCKS_CREDENTIAL_BYTES = 255;

/** A proxy, ready to connect to. */
export interface Proxy extends Endpoint {
  readonly protocol: string;
  /** Without credentials. */
  readonly url: string;
  /** Differs with the credentials, as a tunnel belongs to those that opened it. */
  readonly key: string;
  /** Whether it takes the origin by name. As in curl, `socks4:` and `socks5:` are given an address. */
  readonly resolvesNames: boolean;
  /** The Proxy-Authorization value, for HTTP. */
  readonly authorization: string | undefined;
  /** For SOCKS. */
  readonly user: string;
  readonly password: string;
}

/** For a client's `proxy`, so that a bad URL is the constructor's error. */
export const aProxy: Rule = either(
  [aUrl[0], (value) => aUrl[1](value) && (value === 'env' || value === '' || Boolean(parseProxy(String(value))))],
  aFunction,
  off,
);

/** The proxy for a URL, if there is one. `authorization` is a hand-set header, which wins over the URL's user info. */
export function chooseProxy(
  setting: ProxySetting,
  target: URL,
  authorization: string | undefined,
  environment = process.env,
): Proxy | undefined {
  let chosen;
  try {
    chosen = typeof setting === 'function' ? setting(new URL(target)) : setting;
  } catch (cause) {
    throw new CallError('proxy', `the proxy function threw: ${messageOf(cause)}`, { cause });
  }
  if (chosen !== 'env') return chosen ? parseProxy(String(chosen), authorization) : undefined;
  const named = proxyFromEnvironment(target, environment);
  const variables = `${target.protocol.slice(0, -1).toUpperCase()}_PROXY or ALL_PROXY`;
  return named ? parseProxy(named, authorization, variables) : undefined;
}

/** Throws an error that does not show the URL, as one that cannot be parsed cannot be rid of its password. */
function parseProxy(given: string, header?: string, subject = 'proxy'): Proxy {
  const parsed = URL.canParse(given) ? new URL(given) : undefined;
  // In "http://user:12/34@proxy" the user would be taken for the host, and be sent the request.
  if (
    !parsed?.hostname ||
    !PROTOCOLS.includes(parsed.protocol) ||
    /@/.test(parsed.pathname + parsed.search + parsed.hash)
  ) {
    const starts = PROTOCOLS.map((name) => `${name}//`).join(' ');
    throw invalid(
      `${subject} must be a URL that starts with one of ${starts}, with any user and password percent-encoded`,
    );
  }
  const { protocol } = parsed;
  const [user, password] = [unescape(parsed.username), unescape(parsed.password)];
  if (
    protocol.startsWith('socks5') &&
    [user, password].some((text) => Buffer.byteLength(text) > MAX_SOCKS_CREDENTIAL_BYTES)
  ) {
    throw invalid(`a SOCKS5 user or password can have at most ${MAX_SOCKS_CREDENTIAL_BYTES} bytes`);
  }
  const url = `${protocol}//${parsed.host}`;
  const key = `${parsed.href} ${header ?? ''}`;
  const authorization = header ?? takeCredentials(parsed);
  const resolvesNames = protocol !== 'socks4:' && protocol !== 'socks5:';
  return { ...endpointOf(parsed), protocol, url, key, resolvesNames, authorization, user, password };
}
