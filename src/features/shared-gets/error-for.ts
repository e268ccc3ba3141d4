import { CallError } from '../../errors/call-error.js';
import type { CallRequest } from '../../messages/call-request.js';

/** The request as it was sent, but with this caller's own options, such as its tag. */
export function requestFor({ state: { options, own, defaults } }: CallRequest, sent: CallRequest): CallRequest {
  return sent.options === options ? sent : sent.copy({ options, own, defaults });
}

/** The error of a shared exchange, of the same class, as one of its callers would have had it alone. */
export function errorFor(request: CallRequest, error: unknown): unknown {
  if (!(error instanceof CallError) || !error.request || error.request.options === request.options) return error;
  const fields = Object.getOwnPropertyDescriptors(error);
  const own = { ...fields.request, value: requestFor(request, error.request) };
  const copy = Object.setPrototypeOf(new Error(), Reflect.getPrototypeOf(error)) as object;
  // In some engines `stack` is a getter that reads from the error itself.
  return Object.defineProperties(copy, { ...fields, request: own, stack: { value: error.stack, writable: true } });
}
