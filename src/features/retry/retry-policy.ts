import type { CallRequest } from '../../messages/call-request.js';
import type { RetryOptions, SharedOptions } from '../../messages/request-options.js';
import { invalid, type CallError } from '../../errors/call-error.js';
import { StatusError } from '../../errors/status-error.js';
import type { CallHeaders } from '../../http/call-headers.js';
import { IDEMPOTENT_METHODS } from '../../http/methods.js';

const TRANSIENT_STATUSES = [408, 429, 500, 502, 503, 504];

/** A failed try. */
export interface Failure {
  readonly error: CallError;
  readonly request: CallRequest;
  /** Nothing of this try reached a server. */
  readonly unsent: boolean;
  /** The number of the retry that would follow, from 1. */
  readonly retryCount: number;
}

/** How long to wait before the next try, in ms, or `undefined` if there is to be none. */
export function retryDelay(options: RetryOptions, failure: Failure, now: number): number | undefined {
  const { retries = 2, delay = backOff, maxRetryAfter = 60_000 } = options;
  const { error, retryCount } = failure;
  if (retryCount > retries || !isRepeatable(options, failure) || !isTransient(options, failure)) return undefined;
  const asked = error instanceof StatusError ? retryAfter(error.response.headers, now) : undefined;
  if (asked !== undefined) return asked > maxRetryAfter ? undefined : asked;
  const ms = typeof delay === 'number' ? delay : delay(error, retryCount);
  if (!(ms >= 0)) throw invalid('retry option "delay" must return a number from 0', error);
  return ms;
}

/** Doubles from 300 ms up to 30 s, less up to half at random, so that clients that failed together spread out. */
export function backOff(_error: unknown, retryCount: number): number {
  return Math.round(Math.min(300 * 2 ** (retryCount - 1), 30_000) * (1 - Math.random() / 2));
}

/** Whether a `retry` option could try again after this status. */
export function isRetriedStatus(retry: SharedOptions['retry'], status: number): boolean {
  const { statuses = TRANSIENT_STATUSES, when } = typeof retry === 'object' ? retry : {};
  return Boolean(retry) && (when !== undefined || statuses.includes(status));
}

function isRepeatable({ methods = IDEMPOTENT_METHODS }: RetryOptions, { request, unsent }: Failure): boolean {
  return (
    unsent ||
    request.headers.has('idempotency-key') ||
    methods.some((name) => name.toUpperCase() === request.method.toUpperCase())
  );
}

function isTransient({ statuses = TRANSIENT_STATUSES, when }: RetryOptions, { error, retryCount }: Failure): boolean {
  if (error.kind === 'tls' || error.kind === 'invalid-request' || error.kind === 'cancelled') return false;
  if (when) return when(error, retryCount);
  // A server whose head cannot be read would send the same again.
  if (error.code?.startsWith('ERR_RESPONSE_')) return false;
  if (!(error instanceof StatusError)) return isOutage(error);
  const { status, source } = error.response;
  // A cache's own 504 is a miss under `only-if-cached`, and would be one again.
  return statuses.includes(status) && !(status === 504 && source === 'cache');
}

/** Whether the server was out of reach, as opposed to refusing or failing a check. */
export function isOutage(error: CallError): boolean {
  // Those codes are a proxy's refusals.
  if (error.kind === 'proxy') return error.code?.startsWith('ERR_PROXY_') === false;
  return error.kind === 'network' || error.kind === 'timeout';
}

/** RFC 9110 §10.2.3. A date is measured from the server's own Date, as the two clocks may differ. */
export function retryAfter(headers: CallHeaders, now: number): number | undefined {
  const value = headers.get('retry-after')?.trim() ?? '';
  if (/^\d+(\.\d+)?$/.test(value)) return Number(value) * 1000;
  const date = headers.getDate('retry-after');
  return date && Math.max(0, date.getTime() - (headers.getDate('date')?.getTime() ?? now));
}
