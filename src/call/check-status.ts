import type { CallRequest } from '../messages/call-request.js';
import type { CallResponse } from '../messages/call-response.js';
import type { Interceptor } from './interceptor.js';
import { onResponse } from './on-response.js';
import { StatusError } from '../errors/status-error.js';

/** Turns a status that the request does not accept into a StatusError. */
export const checkStatus: Interceptor = (request, next) =>
  onResponse(next(request), (response) => {
    if (!accepts(request, response)) throw new StatusError(response);
    return response;
  });

export function accepts(request: CallRequest, response: CallResponse): boolean {
  return response.state.problem === undefined && request.options.acceptStatus(response.status);
}
