import type { Observable } from 'rxjs';
import type { CallEvent } from '../messages/call-event.js';
import { Call } from './call.js';
import type { Interceptor } from './interceptor.js';

/** What `intercept`, `timeoutCall` and `retryCall` give: an operator under which a Call stays a Call. */
export interface CallOperator {
  (source: Call): Call;
  (source: Observable<CallEvent>): Observable<CallEvent>;
}

/** On a Call, which has a request to change, it is the stage; on anything else, the plain operator. */
export function callOperator(
  stage: Interceptor,
  operator: (source: Observable<CallEvent>) => Observable<CallEvent>,
): CallOperator {
  function apply(source: Call): Call;
  function apply(source: Observable<CallEvent>): Observable<CallEvent>;
  function apply(source: Observable<CallEvent>): Observable<CallEvent> {
    return source instanceof Call ? source.wrap(stage) : operator(source);
  }
  return apply;
}
