import type { CacheMode } from '../../../messages/request-options.js';
import type { CallHeaders } from '../../../http/call-headers.js';
import { directivesOf, parseNames, parseSeconds, type Directives } from './cache-control.js';
import type { CacheEntry } from './cache-entry.js';
import { allowsHeuristics } from './storage-policy.js';

/** What freshness is worked out from. All times here are in ms. */
export type Dated = Pick<CacheEntry, 'status' | 'headers' | 'sentAt' | 'receivedAt'>;

/** What a request asks of the cache. */
export interface Wishes {
  readonly mode: CacheMode;
  readonly directives: Directives;
  /** It must not go to the network. */
  readonly offline: boolean;
}

const MAX_HEURISTIC_LIFETIME = 24 * 60 * 60 * 1000;

/** Pragma counts only where there is no Cache-Control, as in RFC 7234 §5.4. */
export function wishesOf(headers: CallHeaders, mode: CacheMode = 'default'): Wishes {
  const pragma = !headers.has('cache-control') && parseNames(headers.get('pragma')).includes('no-cache');
  const directives = pragma ? new Map([['no-cache', '']]) : directivesOf(headers);
  return { mode, directives, offline: mode === 'only-if-cached' || directives.has('only-if-cached') };
}

/** RFC 9111 §4.2.3. Of several Age values the first counts, and an invalid one does not (§5.1). */
export function ageOf(entry: Dated, now: number): number {
  const { headers, sentAt, receivedAt } = entry;
  // Date has whole seconds only, which must not make a new response up to a second old.
  const apparent = Math.floor(receivedAt / 1000) * 1000 - dateOf(entry);
  const declared = parseSeconds(parseNames(headers.get('age'))[0]) ?? 0;
  return Math.max(0, apparent, declared + receivedAt - sentAt) + Math.max(0, now - receivedAt);
}

/** RFC 9111 §4.2.1 and §4.2.2. An invalid `max-age` or Expires has run out already. */
export function lifetimeOf(entry: Dated, directives = directivesOf(entry.headers)): number {
  const { status, headers } = entry;
  if (directives.has('max-age')) return parseSeconds(directives.get('max-age')) ?? 0;
  const date = dateOf(entry);
  if (headers.has('expires')) return Math.max(0, (headers.getDate('expires')?.getTime() ?? date) - date);
  const modified = headers.getDate('last-modified')?.getTime();
  if (modified === undefined || !allowsHeuristics(status, directives)) return 0;
  return Math.min(Math.max(0, date - modified) / 10, MAX_HEURISTIC_LIFETIME);
}

/** Whether an entry answers a request as it is, does so while it is revalidated, or must be revalidated first. */
export function judge(entry: Dated, wishes: Wishes, now: number): 'use' | 'use-and-revalidate' | 'revalidate' {
  const { mode, directives: asked } = wishes;
  if (mode === 'force-cache' || mode === 'only-if-cached') return 'use';
  const given = directivesOf(entry.headers);
  if (mode === 'no-cache' || asked.has('no-cache') || given.get('no-cache') === '') return 'revalidate';
  // The clock was set back, so the entry's age is unknown. A second allows for a store that machines share.
  if (now < entry.receivedAt - 1000) return 'revalidate';

  const age = ageOf(entry, now);
  const left = lifetimeOf(entry, given) - age;
  const maxAge = parseSeconds(asked.get('max-age'));
  // RFC 8246 §2.1: while it is fresh, an immutable response is as good as a new one.
  if (maxAge !== undefined && age >= maxAge && !(left > 0 && given.has('immutable'))) return 'revalidate';
  const minFresh = parseSeconds(asked.get('min-fresh'));
  if (minFresh !== undefined && left < minFresh) return 'revalidate';
  if (left > 0) return 'use';

  if (given.has('must-revalidate')) return 'revalidate';
  const inWindow = covers(given.get('stale-while-revalidate'), -left);
  // §5.2.1.1 and §5.2.1.2: a request that sets a limit takes a stale response on its own terms only.
  const tolerated = asked.has('max-stale')
    ? asked.get('max-stale') === '' || covers(asked.get('max-stale'), -left)
    : inWindow && maxAge === undefined;
  if (!tolerated) return 'revalidate';
  return inWindow ? 'use-and-revalidate' : 'use';
}

/** Whether an entry may stand in for an error (RFC 5861 §4). */
export function coversError(entry: Dated, { mode, directives: asked }: Wishes, now: number): boolean {
  const given = directivesOf(entry.headers);
  const staleness = ageOf(entry, now) - lifetimeOf(entry, given);
  // RFC 9111 §4.2.4.
  if (given.get('no-cache') === '' || (given.has('must-revalidate') && staleness >= 0)) return false;
  if (asked.has('stale-if-error')) return covers(asked.get('stale-if-error'), staleness);
  return mode !== 'no-cache' && !asked.has('no-cache') && covers(given.get('stale-if-error'), staleness);
}

function covers(seconds: string | undefined, staleness: number): boolean {
  return staleness < (parseSeconds(seconds) ?? -Infinity);
}

function dateOf({ headers, receivedAt }: Dated): number {
  return headers.getDate('date')?.getTime() ?? receivedAt;
}
