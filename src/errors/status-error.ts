import type { CallResponse } from '../messages/call-response.js';
import { CallError } from './call-error.js';

/** The server answered with a status that the request does not accept. */
export class StatusError extends CallError {
  override name = 'StatusError';
  declare readonly kind: 'status';
  /** The answer, with its body buffered up to `maxErrorBytes`. */
  readonly response: CallResponse;

  constructor(response: CallResponse) {
    const answer = `the server answered ${response.status} ${response.statusText}`.trim();
    const { problem } = response.state;
    super('status', problem ? `${answer}; ${problem}` : answer, { request: response.request });
    this.response = response;
  }
}
