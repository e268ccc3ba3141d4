import { catchError, defer, EMPTY, repeat, takeWhile, type MonoTypeOperatorFunction, type Observable } from 'rxjs';
import type { CallEvent } from '../messages/call-event.js';
import type { RetryOptions, SharedOptions } from '../messages/request-options.js';
import { retryCall } from '../features/retry/retry-call.js';

const RETRIES = 5;

/** A transfer whose every try carries on from where the last one stopped. */
export interface Resumable {
  /** The methods that it sends, all of which are safe to repeat. */
  readonly methods: readonly string[];
  /** The statuses to retry, if not the usual ones. */
  readonly statuses?: readonly number[];
  /** Takes it one step on. Only the last step emits a Response. */
  step(): Observable<CallEvent>;
  /** Whether it has come further since this was last asked. */
  madeHeadway(): boolean;
}

/** Runs a transfer to its Response. It is `retryCall`, but that headway starts the count and the back-off again. */
export function resuming(transfer: Resumable, retry: SharedOptions['retry'] = {}): Observable<CallEvent> {
  const tryOnce = defer(() => transfer.step()).pipe(repeatUntilResponse());
  if (retry === false) return tryOnce;
  const given: RetryOptions = typeof retry === 'number' ? { retries: retry } : retry;
  const { retries = RETRIES, statuses = transfer.statuses } = given;

  // A failure after headway ends one retryCall, and is handed to the next as its first.
  const carried: unknown[] = [];
  const carry = (error: unknown): Observable<never> => {
    if (!transfer.madeHeadway()) throw error;
    carried.push(error);
    return EMPTY;
  };
  return defer(() => {
    if (carried.length > 0) throw carried.pop();
    return tryOnce.pipe(catchError(carry));
  }).pipe(retryCall({ ...given, retries, statuses, methods: transfer.methods }), repeatUntilResponse());
}

function repeatUntilResponse(): MonoTypeOperatorFunction<CallEvent> {
  return (source) =>
    source.pipe(
      repeat(),
      takeWhile((event) => event.type !== 'response', true),
    );
}
