import { Observable } from 'rxjs';
import type { ResponseBody } from '../body/response-body.js';
import type { Interceptor } from '../call/interceptor.js';
import { onResponse } from '../call/on-response.js';
import { CallTimeoutError } from '../errors/call-timeout-error.js';
import { after } from '../runtime/timer.js';

/** The `attempt` timeout: one exchange with its network interceptors, until its body has arrived or is the caller's. */
export const limitAttempt: Interceptor = (request, next) => {
  const { timeout, stream, acceptStatus } = request.options;
  const { attempt } = timeout;
  if (!attempt) return next(request);
  return new Observable((out) => {
    let arriving: ResponseBody | undefined;
    const timer = after(attempt, () => {
      const error = new CallTimeoutError('attempt', attempt, request);
      if (arriving) arriving.close(() => error);
      else out.error(error);
    });
    out.add(() => arriving ?? timer.unsubscribe());
    return onResponse(next(request), (response) => {
      if (!stream || !acceptStatus(response.status)) arriving = response.streamed;
      if (arriving) arriving.onArrived(() => timer.unsubscribe());
      else timer.unsubscribe();
      return response;
    }).subscribe(out);
  });
};
