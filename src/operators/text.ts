import type { OperatorFunction } from 'rxjs';
import type { CallEvent } from '../messages/call-event.js';
import { mapResponse } from './map-response.js';

/** Gives the body as text, decoded by its byte-order mark, then its declared charset, then as UTF-8. */
export function text(): OperatorFunction<CallEvent, string> {
  return mapResponse((event) => event.text());
}
