import { guardInterceptor } from '../call/guard-interceptor.js';
import { chain, type Interceptor } from '../call/interceptor.js';
import { invalid } from '../errors/call-error.js';
import { callOperator, type CallOperator } from '../call/call-operator.js';

/**
 * Puts interceptors around one Call, outermost first. It must come before any of RxJS's own operators.
 *
 * @example client.get('users').pipe(intercept(logCalls()), json())
 */
export function intercept(...interceptors: Interceptor[]): CallOperator {
  if (interceptors.some((each) => typeof each !== 'function')) throw invalid('intercept() takes functions');
  const stages = interceptors.map(guardInterceptor);
  return callOperator(
    (request, next) => chain(stages, next)(request),
    () => {
      throw invalid("intercept() needs a Call as its source; put it before RxJS's operators");
    },
  );
}
