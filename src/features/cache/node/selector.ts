import { createHash, randomUUID } from 'node:crypto';
import { resolve } from 'node:path';
import type { CallRequest } from '../../../messages/call-request.js';
import type { CallHeaders } from '../../../http/call-headers.js';
import { parseChallenges } from '../../auth/challenges.js';
import { directivesOf, parseNames } from './cache-control.js';
import type { CacheEntry } from './cache-entry.js';
import { addressOf, isSecret } from './storage-policy.js';

/** What tells users apart where a request does not show it. No header has such a name. */
export interface Identity {
  /** Stands for the client's TLS certificate. */
  readonly ':client': string;
  /** Stands for its cookie jar, if it has one. */
  readonly ':jar': string | undefined;
  /** Goes before each URL. On another `socketPath`, the same URL is another server's. */
  readonly place: string;
}

/** Who asks, and for what. */
export interface Asker {
  readonly url: string;
  readonly headers: CallHeaders;
  readonly identity: Identity;
}

const CLIENT = ':client';
const JAR = ':jar';
/** Vary or not, Host picks the site, and the caller's Accept-Encoding whether the body was decoded. */
const ALWAYS = ['host', 'accept-encoding'];

const ids = new WeakMap<object, string>();

/** The identity of a new client. */
export function identityOf(jar: object | false | undefined, socketPath?: string): Identity {
  const place = socketPath ? `${resolve(socketPath)} ` : '';
  return { [CLIENT]: randomUUID(), [JAR]: jar ? idOf(jar) : undefined, place };
}

export function askerOf(request: CallRequest, identity: Identity): Asker {
  return { url: identity.place + addressOf(request.target), headers: steadyHeaders(request), identity };
}

/**
 * The request fields that a response depends on, besides those that always count. Cookies count if they were sent or
 * the response is `private`: otherwise the first cookie that a site sets would hide all that was stored before.
 * A response that sets a cookie may open a session, so it is for its own jar alone, also once a 304 `renews` it.
 */
export function fieldsOf(
  request: CallHeaders,
  response: CallHeaders,
  { sentCertificate, renews }: { sentCertificate: boolean; renews: CacheEntry | undefined },
): string[] {
  const fields = parseNames(response.get('vary'));
  if (request.has('cookie') || directivesOf(response).has('private')) fields.push('cookie');
  if (sentCertificate) fields.push(CLIENT);
  if (response.has('set-cookie') || renews?.fields.includes(JAR)) fields.push(JAR);
  return fields;
}

/**
 * Equal for requests that may share a response (RFC 9111 §4.1): the same values in `fields`, and the same credentials.
 * It is a hash so that no store sees them, and the URL salts it.
 */
export function selectorOf({ url, headers, identity }: Asker, fields: readonly string[]): string {
  const credentials = headers.lines.map(([name]) => name).filter((name) => name !== 'cookie' && isSecret(name));
  const names = [...new Set([...ALWAYS, ...fields, ...credentials])].sort();
  const values = names.map((name) => [
    name,
    name === CLIENT || name === JAR ? identity[name] : normalize(name, headers.get(name)),
  ]);
  return createHash('sha256')
    .update(JSON.stringify([url, values]))
    .digest('base64url');
}

/** Whether the entry was stored for a request like this one. */
export function selects(asker: Asker, { fields, selector }: Pick<CacheEntry, 'fields' | 'selector'>): boolean {
  return selectorOf(asker, fields) === selector;
}

/** A Digest header never repeats. The authenticator that made it, which knows the password, stands in for its proof. */
function steadyHeaders({ headers, options: { auth }, state }: CallRequest): CallHeaders {
  const header = headers.get('authorization') ?? '';
  if (!auth || !/^digest /i.test(header) || (state.handSet ?? headers).get('authorization') === header) return headers;
  const { realm, username, 'username*': encoded } = parseChallenges([header])[0]?.parameters ?? {};
  return headers.set('authorization', JSON.stringify([idOf(auth), realm, username, encoded]));
}

function idOf(holder: object): string {
  const id = ids.get(holder) ?? randomUUID();
  ids.set(holder, id);
  return id;
}

function normalize(name: string, value: string | undefined): string | undefined {
  if (value === undefined || isSecret(name) || value.includes('"')) return value;
  const members = value.split(',').map((member) => member.trim());
  return /^accept-(language|encoding|charset)$/.test(name) ? members.join().toLowerCase() : members.join();
}
