import type { Observable } from 'rxjs';
import type { CallEvent } from '../messages/call-event.js';
import type { CallRequest } from '../messages/call-request.js';

/** The rest of the pipeline. */
export type Handler = (request: CallRequest) => Observable<CallEvent>;

/**
 * A stage of the pipeline. It may rewrite the request, answer by itself, or call `next` more than once.
 *
 * @example const traced: Interceptor = (request, next) => next(request.with({ headers: { 'x-trace': newId() } }));
 */
export type Interceptor = (request: CallRequest, next: Handler) => Observable<CallEvent>;

/** Puts stages around a handler, outermost first. */
export function chain(stages: readonly Interceptor[], handler: Handler): Handler {
  return stages.reduceRight<Handler>((next, stage) => (request) => stage(request, next), handler);
}
