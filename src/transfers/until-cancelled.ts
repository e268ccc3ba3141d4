import { takeUntil, type MonoTypeOperatorFunction } from 'rxjs';
import type { CallRequest } from '../messages/call-request.js';
import type { Client } from '../client/client.js';

/**
 * Lets `cancelAll`, `close` and the request's `signal` reach a series of calls also while none of them runs.
 * A call that is never sent stands in for the series.
 */
export function untilCancelled<T>(client: Client, request: CallRequest): MonoTypeOperatorFunction<T> {
  return takeUntil(client.idleCall(request.with({ timeout: { total: false } })));
}
