import { withoutAdditions } from '../messages/additions.js';
import type { Interceptor } from './interceptor.js';

/**
 * A request can come by again, as `response.request` or `error.request`. The token and validators that it was sent
 * with must not then pass for hand-set: they may be stale, or its URL another origin's.
 */
export const startAfresh: Interceptor = (request, next) => {
  const { additions, renewals } = request.state;
  return next(additions.length + renewals.length > 0 ? withoutAdditions(request) : request);
};
