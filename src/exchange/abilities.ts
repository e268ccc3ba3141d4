import { invalid } from '../errors/call-error.js';
import type { CallHeaders } from '../http/call-headers.js';
import type { RedirectOptions, SharedOptions, Timeouts } from '../messages/request-options.js';
import type { OutgoingBody } from './transport.js';

/** The options that work only on a transport that says so. */
export const TRANSPORT_OPTIONS = [
  'tls',
  'proxy',
  'keepAlive',
  'http2',
  'lookup',
  'socketPath',
  'localAddress',
  'maxHeaderBytes',
  'cookies',
  'cache',
  'redirects',
  'timeout.connect',
] as const;

export type TransportOption = (typeof TRANSPORT_OPTIONS)[number];

/** What a transport can honour. Whatever else it is asked for is refused, and never ignored. */
export interface Abilities {
  /** What a refusal calls it, such as `a browser`. */
  readonly name: string;
  readonly honours: readonly TransportOption[];
  /** Matches `name:value` of a header that it would drop. The name is in lower case. */
  readonly forbiddenHeaders?: RegExp;
}

/** The error for something that the user asked for and a transport would ignore. */
export function unusable({ name }: Pick<Abilities, 'name'>, subject: string, advice = ''): Error {
  return invalid(`${name} cannot use ${subject}${advice && `; ${advice}`}`);
}

/** Throws if the options of a client or a request ask for more. */
export function refuseOptions(abilities: Abilities, options: SharedOptions): void {
  if (abilities.honours === TRANSPORT_OPTIONS) return;
  const unmet = TRANSPORT_OPTIONS.find((name) => asksFor(options, name) && !abilities.honours.includes(name));
  if (unmet) throw unusable(abilities, `option "${unmet}"`);
}

export function refuseHeaders(abilities: Abilities, headers: CallHeaders, body: OutgoingBody | undefined): void {
  for (const [name, value] of headers.lines) {
    // Any transport writes the same Content-Length itself for content that it is handed whole.
    if (name === 'content-length' && (!body || body.pieces)) continue;
    if (abilities.forbiddenHeaders?.test(`${name}:${value}`)) throw unusable(abilities, `header "${name}"`);
  }
}

function asksFor(options: SharedOptions, name: TransportOption): boolean {
  // The options may be unchecked, and those of a client have more names.
  const { [name]: value, timeout } = options as Record<string, unknown>;
  if (name === 'timeout.connect') return Boolean((timeout as Timeouts | undefined)?.connect);
  // Any transport can follow all redirects, or fail at the first.
  if (name === 'redirects' && (value === true || (value as RedirectOptions | undefined)?.max === 0)) return false;
  return value !== undefined;
}
