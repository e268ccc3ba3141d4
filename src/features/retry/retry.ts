import {
  asyncScheduler,
  catchError,
  concat,
  defer,
  of,
  retry as resubscribe,
  tap,
  throwError,
  type Observable,
} from 'rxjs';
import { SPENT } from '../../body/body.js';
import type { CallEvent, RetryEvent, StartEvent } from '../../messages/call-event.js';
import type { CallRequest } from '../../messages/call-request.js';
import type { Interceptor } from '../../call/interceptor.js';
import type { RetryOptions } from '../../messages/request-options.js';
import { CallError } from '../../errors/call-error.js';
import { StatusError } from '../../errors/status-error.js';
import { wait } from '../../runtime/timer.js';
import { retryDelay } from './retry-policy.js';
import { ExchangeStart } from '../../exchange/run-exchange.js';

/** Applies the `retry` option. */
export const retry: Interceptor = (request, next) => {
  const { retry: options } = request.options;
  if (!options) return next(request);
  const source = defer(() => next(request));
  return retrying(source, options, request);
};

/** Subscribes to `source` again after a failure that the options allow. */
export function retrying(
  source: Observable<CallEvent>,
  given: RetryOptions | number,
  original?: CallRequest,
): Observable<CallEvent> {
  const options = typeof given === 'number' ? { retries: given } : given;
  const { scheduler = asyncScheduler } = options;
  return defer(() => {
    let retryCount = 0;
    let planned: RetryEvent | undefined;
    const tryOnce = defer(() => {
      let seen = original;
      let queued = false;
      const starts: StartEvent[] = [];
      planned = undefined;
      return source.pipe(
        tap((event) => {
          seen ??= event.request;
          if (event.type === 'start') starts.push(event);
          queued ||= event.type === 'queued';
        }),
        catchError((error: unknown) => {
          if (!(error instanceof CallError)) throw error;
          // The first request decides: a POST that was redirected to a GET is still a POST.
          const asked = seen ?? error.request;
          // As it went out, if it did: an interceptor further in may have added an Idempotency-Key.
          const request = starts.find((start) => start.request.method === asked?.method)?.request ?? asked;
          if (!request) throw error;
          // With no event at all, an interceptor may have hidden an exchange.
          const unsent =
            (queued || starts.length > 0) && starts.every((start) => start instanceof ExchangeStart && !start.left);
          const delay = retryDelay(options, { error, request, unsent, retryCount: ++retryCount }, scheduler.now());
          if (delay === undefined) throw error;
          if (request.state.body?.spent?.()) {
            throw error instanceof StatusError ? new StatusError(error.response.copy({ problem: SPENT })) : error;
          }
          if (request.state.defaults?.budget?.(request, error) === false) throw error;
          planned = { type: 'retry', request, attempt: retryCount, delay, error };
          return concat(
            of(planned),
            throwError(() => error),
          );
        }),
      );
    });
    return tryOnce.pipe(
      resubscribe({ delay: (error: unknown) => (planned ? wait(planned.delay, scheduler) : throwError(() => error)) }),
    );
  });
}
