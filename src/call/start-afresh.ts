import type { Interceptor } from './interceptor.js';

/**
 * A request can come by again, as `response.request` or `error.request`. The token and validators that it was sent
 * with must not then pass for hand-set: they may be stale, or its URL another origin's.
 */
export const startAfresh: Interceptor = (request, next) => {
  const { handSet } = request.state;
  return next(handSet ? request.copy({ given: handSet, handSet: undefined }) : request);
};
