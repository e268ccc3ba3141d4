import { CallError } from '../../errors/call-error.js';
import type { CallRequest } from '../../messages/call-request.js';

const CODE = 'ERR_CIRCUIT_OPEN';

/** `lastFailure` is in words, as its error belongs to another call. */
export function circuitOpen(request: CallRequest, lastFailure: string): CallError {
  const problem = `not sent, as the circuit is open: the origin keeps failing (${lastFailure})`;
  return new CallError('limit', problem, { request, code: CODE });
}

export function isCircuitOpen(error: CallError): boolean {
  return error.kind === 'limit' && error.code === CODE;
}
