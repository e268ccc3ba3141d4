import type { Exchange } from '../../../exchange/transport.js';

/** How a server said that it has not acted on a request (RFC 9113 §8.7). */
export type Refusal =
  /** By REFUSED_STREAM, or by a GOAWAY that took no stream at all. */
  | 'outright'
  /** By a GOAWAY that took earlier streams, as when a server recycles its connections. The line is moving. */
  | 'for-now'
  /** By HTTP_1_1_REQUIRED. */
  | 'wants-http1';

/** A request is sent 8 times to a server that refuses it outright, and 256 times to one whose line is moving. */
const PATIENCE = 256;
const OUTRIGHT = PATIENCE / 8;

/** What the refusals of one exchange add up to. */
export interface Refusals {
  readonly weight: number;
  readonly wantsHttp1: boolean;
}

const NONE: Refusals = { weight: 0, wantsHttp1: false };
const refusals = new WeakMap<Exchange, Refusals>();

export function refusalsOf(exchange: Exchange): Refusals {
  return refusals.get(exchange) ?? NONE;
}

/** Counts a refusal, and says whether to send the request again. */
export function countRefusal(exchange: Exchange, refusal: Refusal): boolean {
  const weight = refusalsOf(exchange).weight + (refusal === 'for-now' ? 1 : OUTRIGHT);
  refusals.set(exchange, { weight, wantsHttp1: refusal === 'wants-http1' });
  return weight < PATIENCE;
}
