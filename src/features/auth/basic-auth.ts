import type { Authenticator } from './authenticator.js';
import { invalid } from '../../errors/call-error.js';
import { toBase64 } from '../../http/bytes.js';
import { encodeText } from '../../http/text.js';

/** Basic authentication (RFC 7617) in UTF-8, sent without waiting for a challenge. */
export function basicAuth(user: string, password: string): Authenticator {
  if (typeof user !== 'string' || typeof password !== 'string') throw invalid('basicAuth needs a user and a password');
  if (user.includes(':')) throw invalid('a user name for basicAuth cannot hold a colon');
  const authorization = `Basic ${toBase64(encodeText(`${user}:${password}`, 'utf-8', 'the user or password'))}`;
  return {
    authorize: (request) => request.with({ headers: { authorization } }),
    // They were sent, and sending them again would not make them right.
    authenticate: () => undefined,
  };
}
