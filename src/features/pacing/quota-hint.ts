import type { CallHeaders } from '../../http/call-headers.js';

/** What a server says is left of its quota. */
export interface QuotaHint {
  readonly remaining: number;
  /** In how many ms there is more. */
  readonly reset: number;
}

const PREFIXES = ['ratelimit-', 'x-ratelimit-', 'x-rate-limit-'];
/** A larger `reset` is a date: in seconds since 1970, or from a thousand times this in ms. */
const YEAR_2001 = 1e9;

/** Reads the IETF draft's RateLimit header in each of its forms, and X-RateLimit-*. Of several quotas, the tightest. */
export function quotaHint(headers: CallHeaders, now: number): QuotaHint | undefined {
  if (!headers.lines.some(([name]) => name.includes('limit'))) return undefined;
  // A policy's name may hold anything.
  const combined = (headers.get('ratelimit') ?? '').replace(/"(?:[^"\\]|\\.)*"?/g, '');
  const pairs = [
    // RateLimit: "minute";r=50;t=30, "day";r=900;t=7200
    ...combined.split(',').map((policy) => [parameter(policy, 'r'), parameter(policy, 't')]),
    // RateLimit: limit=100, remaining=50, reset=30
    [parameter(combined, 'remaining'), parameter(combined, 'reset')],
    ...PREFIXES.map((prefix) => [
      headers.get(`${prefix}remaining`),
      headers.get(`${prefix}reset-after`) ?? headers.get(`${prefix}reset`),
    ]),
  ];
  return pairs
    .flatMap(([remaining, reset]) =>
      isNumber(remaining) && isNumber(reset)
        ? { remaining: Math.floor(Number(remaining)), reset: untilReset(Number(reset), headers, now) }
        : [],
    )
    .sort((first, second) => first.remaining - second.remaining || second.reset - first.reset)[0];
}

function parameter(text: string, name: string): string | undefined {
  return text
    .split(/[;,]/)
    .map((each) => each.trim())
    .find((each) => each.startsWith(`${name}=`))
    ?.slice(name.length + 1);
}

function isNumber(text: string | undefined): boolean {
  return /^\d{1,16}(\.\d+)?$/.test(text ?? '');
}

function untilReset(reset: number, headers: CallHeaders, now: number): number {
  if (reset < YEAR_2001) return reset * 1000;
  // The server's clock counts. Its Date has whole seconds only, so ours is used within that second.
  const date = headers.getDate('date')?.getTime();
  const serverNow = date === undefined ? now : Math.min(Math.max(now, date), date + 999);
  return Math.max(0, (reset < YEAR_2001 * 1000 ? reset * 1000 : reset) - serverNow);
}
