// Stages that mark where a call's waits begin and end.

import { defer, Observable } from 'rxjs';
import type { Handler, Interceptor } from '../call/interceptor.js';
import type { CallEvent } from '../messages/call-event.js';
import type { CallRequest } from '../messages/call-request.js';
import { scopeOf } from './scope.js';

export const beforeAuth: Interceptor = (request, next) =>
  request.options.auth ? mayWait('auth', request, next) : next(request);

export const beforeQueue: Interceptor = (request, next) => mayWait('queue', request, next);

export const afterWait: Interceptor = (request, next) =>
  defer(() => {
    scopeOf(request)?.call.moveOn();
    return next(request);
  });

function mayWait(reason: 'auth' | 'queue', request: CallRequest, next: Handler): Observable<CallEvent> {
  return new Observable((out) => {
    const call = scopeOf(request)?.call;
    const carryOn = (): void => void next(request).subscribe(out);
    if (call) call.mayWait(reason, carryOn);
    else carryOn();
  });
}
