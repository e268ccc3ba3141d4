import { concatMap, of, take, type Observable } from 'rxjs';
import type { CallRequest } from '../messages/call-request.js';

/** The request with the token and cookies that are current now. */
export function renewed(request: CallRequest): Observable<CallRequest> {
  return request.state.renewals.reduce((current, renew) => current.pipe(concatMap(renew)), of(request)).pipe(take(1));
}
