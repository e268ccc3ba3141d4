import { createHash, randomBytes } from 'node:crypto';
import type { Authenticator } from '../authenticator.js';
import type { CallRequest } from '../../../messages/call-request.js';
import { invalid } from '../../../errors/call-error.js';
import { FIELD_VALUE } from '../../../http/call-headers.js';
import type { Challenge } from '../challenges.js';
import { percent } from '../../../http/fields.js';

/** RFC 7616 §6.1, by Node's names for the hashes, the strongest first. */
const HASHES = new Map([
  ['SHA-512-256', 'sha512-256'],
  ['SHA-256', 'sha256'],
  ['MD5', 'md5'],
]);

/** Nonces are remembered for this many origins, so that memory does not grow with the hosts ever seen. */
const MAX_ORIGINS = 256;

/** A challenge that is being answered, again and again. */
interface Session {
  readonly parameters: Challenge['parameters'];
  readonly hash: string;
  readonly cnonce: string;
  count: number;
}

/**
 * Digest authentication (RFC 7616): MD5, SHA-256 and SHA-512-256, with their `-sess` forms. After an origin's first
 * challenge its nonce is reused, so later calls need no 401.
 */
export function digestAuth(user: string, password: string): Authenticator {
  if (typeof user !== 'string' || typeof password !== 'string') throw invalid('digestAuth needs a user and a password');
  const sessions = new Map<string, Session>();
  const sign = (request: CallRequest, session: Session | undefined): CallRequest =>
    session ? request.with({ headers: { authorization: authorization(request, session, user, password) } }) : request;
  return {
    authorize: (request) => sign(request, sessions.get(request.target.origin)),
    authenticate({ request, challenges, attempt }) {
      const { origin } = request.target;
      const offered = sessionFor(challenges);
      const known = sessions.get(origin);
      sessions.delete(origin);
      // A second 401 means wrong credentials, unless it says that only the nonce was at fault.
      if (!offered || (attempt > 1 && offered.parameters.stale?.toLowerCase() !== 'true')) return undefined;
      // For as long as the nonce is the same, the count must go on rising, and a `-sess` key must stay (§3.4.2).
      const session =
        known && known.parameters.nonce === offered.parameters.nonce
          ? { ...offered, cnonce: known.cnonce, count: known.count }
          : offered;
      const [oldest = ''] = sessions.set(origin, session).keys();
      if (sessions.size > MAX_ORIGINS) sessions.delete(oldest);
      return sign(request, session);
    },
  };
}

/** `auth-int` alone is not answered: it would need the whole body before any of it is sent. */
function sessionFor(challenges: readonly Challenge[]): Session | undefined {
  for (const [name, hash] of HASHES) {
    const challenge = challenges.find(({ scheme, parameters: { nonce, qop = 'auth', algorithm = 'MD5' } }) => {
      const fits = algorithm.toUpperCase().replace(/-SESS$/, '') === name && /(^|,)\s*auth\s*(,|$)/i.test(qop);
      return scheme === 'digest' && nonce !== undefined && fits;
    });
    if (challenge) return { parameters: challenge.parameters, hash, cnonce: randomBytes(16).toString('hex'), count: 0 };
  }
  return undefined;
}

/** RFC 7616 §3.4. All text is held one byte to a character, as headers are. */
function authorization({ method, target }: CallRequest, session: Session, user: string, password: string): string {
  const { realm = '', nonce = '', opaque, qop, algorithm, userhash, charset } = session.parameters;
  const { cnonce } = session;
  const hash = (...fields: string[]): string =>
    createHash(session.hash).update(fields.join(':'), 'latin1').digest('hex');
  const unicode = charset?.toLowerCase() === 'utf-8';
  const encode = (text: string): string => Buffer.from(unicode ? text.normalize('NFC') : text).toString('latin1');
  const name = encode(user);
  const uri = target.pathname + target.search;
  const count = (++session.count).toString(16).padStart(8, '0');
  const perSession = /-sess$/i.test(algorithm ?? '');
  const secret = hash(name, realm, encode(password));
  const proof = hash(
    perSession ? hash(secret, nonce, cnonce) : secret,
    nonce,
    ...(qop ? [count, cnonce, 'auth'] : []),
    hash(method, uri),
  );
  const hashed = userhash?.toLowerCase() === 'true';
  // Only a server that names its charset (§4) is new enough for `username*`. Others take raw UTF-8, as curl sends it.
  const quotable = unicode ? /^[ -~]*$/ : FIELD_VALUE;
  const fields = [
    hashed || quotable.test(name)
      ? `username=${quote(hashed ? hash(name, realm) : name)}`
      : `username*=UTF-8''${name.replace(/[^\w.~-]/g, (byte) => percent(byte.charCodeAt(0)))}`,
    `realm=${quote(realm)}`,
    `nonce=${quote(nonce)}`,
    `uri=${quote(uri)}`,
    `response="${proof}"`,
    algorithm && `algorithm=${algorithm}`,
    opaque !== undefined && `opaque=${quote(opaque)}`,
    qop && `qop=auth, nc=${count}`,
    (qop ?? perSession) && `cnonce="${cnonce}"`,
    hashed && 'userhash=true',
  ];
  return `Digest ${fields.filter(Boolean).join(', ')}`;
}

function quote(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&')}"`;
}
