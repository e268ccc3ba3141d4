import type { OperatorFunction } from 'rxjs';
import type { CallEvent } from '../messages/call-event.js';
import type { CallResponse } from '../messages/call-response.js';
import { mapResponse } from './map-response.js';

/** Gives just the Response. */
export function response(): OperatorFunction<CallEvent, CallResponse> {
  return mapResponse((event) => event);
}
