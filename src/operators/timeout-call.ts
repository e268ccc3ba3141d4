import { Observable, tap, type Subscription } from 'rxjs';
import type { CallEvent } from '../messages/call-event.js';
import type { CallRequest } from '../messages/call-request.js';
import { toTimeouts } from '../messages/merge-options.js';
import type { Timeouts } from '../messages/request-options.js';
import { SHARED_RULES } from '../messages/request-rules.js';
import { CallTimeoutError } from '../errors/call-timeout-error.js';
import { checkOptions } from '../errors/check-options.js';
import { ExchangeStart } from '../exchange/run-exchange.js';
import { after } from '../runtime/timer.js';
import { callOperator, type CallOperator } from '../call/call-operator.js';

/**
 * Sets timeouts for one call; a bare number is `total`. That is a further timer where the operator stands: before
 * `retryCall` it limits each try, after it all of them. The other phases replace the request's and the client's.
 *
 * @example client.get('report').pipe(timeoutCall({ attempt: 5_000 }), retryCall(), timeoutCall(20_000))
 */
export function timeoutCall(timeout: Timeouts | number): CallOperator {
  checkOptions('timeoutCall', { timeout: (timeout as unknown) ?? null }, SHARED_RULES);
  const { total, ...phases } = toTimeouts(timeout);
  return callOperator(
    (request, next) => limit(next(request.with({ timeout: phases })), { total }, request),
    (source) => limit(source, { total, ...phases }),
  );
}

/** Without a request to change, the events tell when an exchange begins and ends. */
function limit(source: Observable<CallEvent>, timeouts: Timeouts, known?: CallRequest): Observable<CallEvent> {
  return new Observable((out) => {
    let request = known;
    const arm = (phase: 'attempt' | 'total'): Subscription | undefined => {
      const ms = timeouts[phase];
      const timer = ms ? after(ms, () => out.error(new CallTimeoutError(phase, ms, request))) : undefined;
      out.add(timer);
      return timer;
    };
    const total = arm('total');
    let attempt: Subscription | undefined;
    const watch = (event: CallEvent): void => {
      request ??= event.request;
      if (event.type.endsWith('-progress') || event.type === 'headers') return;
      attempt?.unsubscribe();
      if (event.type === 'response') total?.unsubscribe();
      if (event.type === 'start') attempt = arm('attempt');
      if (event instanceof ExchangeStart && !known) event.limit(timeouts);
    };
    return source.pipe(tap(watch)).subscribe(out);
  });
}
