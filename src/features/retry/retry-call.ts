import { defer } from 'rxjs';
import type { RetryOptions } from '../../messages/request-options.js';
import { SHARED_RULES } from '../../messages/request-rules.js';
import { checkOptions } from '../../errors/check-options.js';
import { retrying } from './retry.js';
import { callOperator, type CallOperator } from '../../call/call-operator.js';

/**
 * Tries a call again when that is safe and may help. A bare number is `retries`. On a Call it replaces the `retry`
 * option, so that tries do not multiply.
 *
 * @example client.get('users').pipe(retryCall({ retries: 3 }), json())
 */
export function retryCall(options: RetryOptions | number = {}): CallOperator {
  checkOptions('retryCall', { retry: (options as unknown) === false ? null : options }, SHARED_RULES);
  return callOperator(
    (request, next) =>
      retrying(
        defer(() => next(request.with({ retry: false }))),
        options,
        request,
      ),
    (source) => retrying(source, options),
  );
}
