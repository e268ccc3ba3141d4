import { concat, defer, of, type Observable } from 'rxjs';
import { SPENT } from '../../body/body.js';
import type { Feature } from '../../call/feature.js';
import type { CallEvent, Redirect, RedirectEvent } from '../../messages/call-event.js';
import type { CallRequest } from '../../messages/call-request.js';
import type { Handler, Interceptor } from '../../call/interceptor.js';
import { onResponse } from '../../call/on-response.js';
import type { RedirectOptions } from '../../messages/request-options.js';
import { inspect, withRedactedUrls } from '../../http/redact.js';
import { isRedirect, redirectedRequest } from './redirect-policy.js';

/** Follows redirects, and lists them in the final Response. */
export const redirecting: Feature = { name: 'redirects', stages: () => ({ redirects: followRedirects }) };

const followRedirects: Interceptor = (request, next) => {
  const { redirects = true } = request.options;
  return redirects ? follow(request, next, redirects === true ? {} : redirects, []) : next(request);
};

function follow(
  request: CallRequest,
  next: Handler,
  options: RedirectOptions,
  redirects: readonly Redirect[],
): Observable<CallEvent> {
  return onResponse(next(request), (response) => {
    const { status, headers } = response;
    // An empty Location would lead to the same request again.
    if (!isRedirect(status) || !headers.getAll('location').some(Boolean)) {
      return redirects.length > 0 ? response.copy({ redirects }) : response;
    }
    const following = redirectedRequest(request, status, headers.getAll('location'), redirects.length, options);
    if (following.state.body?.spent?.()) return response.copy({ redirects, problem: SPENT });
    response.close();
    const hop = { status, from: request.url, to: following.url };
    // The event is loggable by its prototype, which pino's copy keeps. A hop stays plain, for tests that compare it.
    const event = Object.create(loggable({})) as RedirectEvent;
    return concat(
      of(Object.assign(event, { type: 'redirect', request }, hop)),
      defer(() => follow(following, next, options, [...redirects, loggable(hop)])),
    );
  });
}

/** A redirect's URLs often carry a signature or a code, which must not show in logs. */
function loggable<T extends object>(hop: T): T {
  return Object.defineProperties(hop, { toJSON: { value: shown }, [inspect]: { value: shown } });
}

function shown(this: Redirect): object {
  return withRedactedUrls(this, 'from', 'to');
}
