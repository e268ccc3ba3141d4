import { Observable, tap, type Unsubscribable } from 'rxjs';
import type { ResponseBody } from '../../body/response-body.js';
import type { Feature } from '../../call/feature.js';
import type { Interceptor } from '../../call/interceptor.js';
import { letGo } from '../../call/let-go.js';
import { CallError } from '../../errors/call-error.js';
import type { CallEvent } from '../../messages/call-event.js';
import { runtime } from '../../runtime/runtime.js';

/** Lets a call wait for those of other incoming requests, and frees what it holds if its own request ends first. */
export const holdingRequests: Feature = { name: 'request-scope', rank: -2000, stages: () => ({ call: hold }) };

const hold: Interceptor = (request, next) =>
  new Observable((out) => {
    const inContext = runtime.captureContext();
    let streamed: ResponseBody | undefined;
    let call: Unsubscribable | undefined;
    const release = runtime.holdRequest?.(() => {
      const error = new CallError('cancelled', 'the incoming request that made it has ended', { request });
      // This is heard only if that request was not gone, but kept from running its timers.
      inContext(() => out.error(error));
      letGo(call);
      streamed?.close(() => error);
    });
    new Observable<CallEvent>((inner) => {
      call = inner;
      next(request).subscribe(inner);
    })
      .pipe(tap((event) => event.type === 'response' && (streamed = event.streamed)))
      .subscribe(out);
    // A streamed body outlives the subscription.
    return () => (streamed && release ? streamed.onDone(release) : release?.());
  });
