import { pipe, type OperatorFunction } from 'rxjs';
import type { CallEvent } from '../messages/call-event.js';
import { checkOptions } from '../errors/check-options.js';
import { paced } from './paced.js';
import { ITEM_RULES, MAX_ITEM_BYTES, readItems, type ItemOptions } from './read-items.js';

/**
 * Gives the body's bytes as they arrive, decompressed. Unsubscribing closes the body.
 *
 * @example client.get('backup').pipe(chunks({ each: (chunk) => handle.write(chunk) }))
 */
export function chunks<Result = Uint8Array>(
  options: ItemOptions<Uint8Array, Result> = {},
): OperatorFunction<CallEvent, Result> {
  checkOptions('chunks', options, ITEM_RULES);
  const { maxItemBytes = MAX_ITEM_BYTES } = options;
  function* split(chunk: Uint8Array = new Uint8Array()): Iterable<Uint8Array> {
    for (let start = 0; start < chunk.length; start += maxItemBytes) yield chunk.subarray(start, start + maxItemBytes);
  }
  return pipe(
    readItems(() => split),
    paced(options),
  );
}
