import type { Subscriber } from 'rxjs';
import type { Handler } from '../../call/interceptor.js';
import { CallError } from '../../errors/call-error.js';
import type { CallEvent } from '../../messages/call-event.js';
import type { CallRequest } from '../../messages/call-request.js';
import type { InContext } from '../../runtime/runtime.js';

/** One of the calls that share an exchange. */
export interface Passenger {
  readonly out: Subscriber<CallEvent>;
  readonly request: CallRequest;
  /** Its own way to the wire. */
  readonly next: Handler;
  readonly inContext: InContext;
  /** The exchange is another's. */
  readonly joined?: boolean;
}

/** The request as it was sent, but with this caller's own options, such as its tag. */
export function requestFor({ request, joined }: Passenger, sent: CallRequest): CallRequest {
  const { options, own, defaults } = request.state;
  return sent.options === options && sent.state.joined === joined
    ? sent
    : sent.copy({ options, own, defaults, joined });
}

/** The error of a shared exchange, of the same class, as one of its callers would have had it alone. */
export function errorFor(passenger: Passenger, error: unknown): unknown {
  if (!(error instanceof CallError) || !error.request) return error;
  const value = requestFor(passenger, error.request);
  if (value === error.request) return error;
  const fields = Object.getOwnPropertyDescriptors(error);
  const copy = Object.setPrototypeOf(new Error(), Reflect.getPrototypeOf(error)) as object;
  // In some engines `stack` is a getter that reads from the error itself.
  const stack = { value: error.stack, writable: true };
  return Object.defineProperties(copy, { ...fields, request: { ...fields.request, value }, stack });
}
