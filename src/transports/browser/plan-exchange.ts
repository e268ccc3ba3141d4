import { unusable } from '../../exchange/abilities.js';
import { DEFAULT_OPTIONS } from '../../messages/request-options.js';
import type { Exchange } from '../../exchange/transport.js';
import { someFetchOptions } from '../fetch/fetch-options.js';
import { PAGE } from './page-abilities.js';
import { TAKE_BLOB, UNWATCHED, xhrHas } from './xhr-rules.js';

/** How an exchange is to be sent. */
export interface Plan {
  readonly xhr: boolean;
  readonly headers: [string, string][];
  /** Absent for a body that is a stream. */
  readonly content: Blob | Uint8Array<ArrayBuffer> | undefined;
  /** The timeout that applies first: `write` if the upload can be watched, or may take long. */
  readonly phase: 'write' | 'read';
  /** Whether that timeout is the default one. */
  readonly lenient: boolean;
  /** Whether XHR is to report on the upload, which costs a CORS preflight. */
  readonly watched: boolean;
}

/** A body of this size fits a socket's buffer, so it counts as sent at once, as it does on Node. */
const SMALL_BODY = 64 * 1024;

/** Picks fetch or XHR. Throws if neither can do all that the request asks for. */
export function planExchange({ request, headers, body }: Exchange, fetchOnly: boolean): Plan {
  const { fetchOptions, cacheMode, redirects, stream, progressInterval, timeout, context } = request.options;
  someFetchOptions[1](fetchOptions);
  // XHR would drop the body without a word.
  if (body && request.method === 'GET') throw unusable(PAGE, 'option "allowGetBody"');
  const { pieces, length = 0 } = body ?? { pieces: [] };
  // The browser writes the same Content-Length itself.
  const sent = [...headers].filter(([name]) => name !== 'content-length');

  const wishes = { ...fetchOptions, cacheMode, redirects, stream, 'streamed body': !pieces };
  const needsFetch = Object.entries(wishes).find((wish) => !xhrHas(wish))?.[0];
  const hasFetch = fetchOnly || typeof fetch === 'function';
  if (needsFetch && !hasFetch) throw unusable(PAGE, `"${needsFetch}" without fetch`);

  const isDefault = (phase: Plan['phase']): boolean => timeout[phase] === DEFAULT_OPTIONS.timeout[phase];
  const large = length > SMALL_BODY;
  // Neither limit can be kept without seeing the upload move and end.
  const limited = pieces && large && (['write', 'read'] as const).find((phase) => timeout[phase] && !isDefault(phase));
  const mayUseXhr = !needsFetch && !fetchOnly && typeof XMLHttpRequest === 'function';
  const watched = mayUseXhr && length > 0 && ((progressInterval !== false && !context[UNWATCHED]) || !!limited);
  if (limited && !watched)
    throw unusable(PAGE, `option "timeout.${limited}" on an upload by fetch`, 'use timeout.attempt');

  const phase = watched || large || !pieces ? 'write' : 'read';
  // A view of shared memory is refused by fetch, XHR and Blob, which say so.
  const parts = pieces as NonNullable<Plan['content']>[] | undefined;
  // A browser would fill in a Blob's type for a Content-Type that was declined.
  const content = parts?.[1] || (parts?.[0] && headers.declines('content-type')) ? new Blob(parts) : parts?.[0];
  const xhr = watched || !hasFetch || (mayUseXhr && TAKE_BLOB in context);
  return { xhr, headers: sent, content, phase, lenient: isDefault(phase), watched };
}
