import { CallError, type CallEvent } from 'rxcall';
import { concatMap, type MonoTypeOperatorFunction } from 'rxjs';
import { matchesIntegrity } from '../http/integrity.js';

/** Fails a buffered response whose hash is another, whatever its status. In a browser, fetch does that. */
export function checkIntegrity(metadata: string): MonoTypeOperatorFunction<CallEvent> {
  return concatMap((event) => {
    if (event.type !== 'response') return [event];
    return matchesIntegrity(event.bytes(), metadata).then((matches) => {
      if (matches) return event;
      throw new CallError('network', 'the body does not match "integrity"', { request: event.request });
    });
  });
}
