import { defer, type Observable } from 'rxjs';
import { callOperator, type CallOperator } from '../../call/call-operator.js';
import { invalid } from '../../errors/call-error.js';
import { aDuration } from '../../errors/check-options.js';
import type { CallEvent } from '../../messages/call-event.js';
import type { CallRequest } from '../../messages/call-request.js';
import { warnOnce } from '../../runtime/warn-once.js';
import { copyOf, hedge, HEDGED, isSafeToHedge } from './hedge.js';

/**
 * Sends a request that only reads once more if it has had no answer after so many ms, and takes the first answer.
 * The other is cancelled. On a Call it takes the place of the client's `hedging()`.
 *
 * @example client.get('suggestions').pipe(hedgeCall(80), json())
 */
export function hedgeCall(afterMs: number): CallOperator {
  if (!aDuration[1](afterMs)) throw invalid(`hedgeCall takes ${aDuration[0]}`);
  const race = (first: Observable<CallEvent>, second: Observable<CallEvent>): Observable<CallEvent> =>
    defer(() => {
      let isSafe: boolean | undefined;
      // The first request decides: a POST that was redirected to a GET is still a POST.
      const delay = (request: CallRequest): number | undefined => {
        isSafe ??= check(request);
        return isSafe ? afterMs : undefined;
      };
      return hedge(first, { delay, again: () => second });
    });
  return callOperator(
    (request, next) => {
      if (!check(request)) return next(request);
      const first = request.with({ context: { [HEDGED]: 'first' } });
      const second = (): CallRequest => copyOf(request.with({ context: { [HEDGED]: 'second' } }));
      return race(
        defer(() => next(first)),
        defer(() => next(second())),
      );
    },
    (source) => race(source, source),
  );
}

function check(request: CallRequest): boolean {
  if (isSafeToHedge(request)) return true;
  warnOnce(
    'RXCALL_NOT_HEDGED',
    `hedgeCall leaves ${request.toString()} alone, as it is not safe to send twice at once`,
  );
  return false;
}
