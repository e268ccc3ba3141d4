import { context, createContextKey, type Context } from '@opentelemetry/api';
import type { CallRequest } from '../messages/call-request.js';
import type { CallSpan } from './call-span.js';
import type { Failure } from './conventions.js';
import type { ExchangeSpan } from './exchange-span.js';

/** What the stages further in know of the call, and of the try, that a request belongs to. */
export interface Scope {
  readonly call: CallSpan;
  /** The exchange that was last to get a head. */
  answered?: ExchangeSpan;
  /** What ended the try. */
  failure?: Failure | undefined;
}

const SCOPE = /* @__PURE__ */ createContextKey('rxcall scope');

/** It travels with the request, as a browser has no context that outlasts a wait. Every copy keeps its options. */
export function withScope(request: CallRequest, scope: Scope): CallRequest {
  return request.copy({ options: { ...request.options, [SCOPE]: scope } });
}

/** The active context serves a request that an interceptor made from nothing. */
export function scopeOf({ options }: CallRequest): Scope | undefined {
  return (Reflect.get(options, SCOPE) ?? context.active().getValue(SCOPE)) as Scope | undefined;
}

/** The context for a call's own work, in which spans are its children. */
export function contextOf(scope: Scope): Context {
  return scope.call.context.setValue(SCOPE, scope);
}
