import type { OperatorFunction } from 'rxjs';
import type { CallEvent } from '../messages/call-event.js';
import { mapResponse } from './map-response.js';

/** Gives the body as bytes. */
export function bytes(): OperatorFunction<CallEvent, Uint8Array<ArrayBuffer>> {
  return mapResponse((event) => event.bytes());
}
