import type { Exchange, ExchangeControl } from '../../exchange/transport.js';
import type { Plan } from '../browser/plan-exchange.js';

/** The part of fetch that a transport uses. */
export type Fetch = (input: string | Request, init?: RequestInit) => Promise<Response>;

/** One exchange, as fetch or XHR gets it. */
export interface Transfer extends Plan {
  readonly exchange: Exchange;
  /** Use these two in place of the exchange's own. */
  sent(loaded: number): void;
  head(status: { status: number; statusText: string }, url: string, headers: [string, string][]): void;
}

/** A transfer that is under way. */
export interface Sending extends ExchangeControl {
  /** Resolves once the response has arrived whole. */
  readonly done: Promise<void>;
}
