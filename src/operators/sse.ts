import { pipe, type OperatorFunction } from 'rxjs';
import type { CallEvent } from '../messages/call-event.js';
import { checkOptions } from '../errors/check-options.js';
import { EventReader, type ServerSentEvent } from './event-reader.js';
import { paced } from './paced.js';
import { ITEM_RULES, readItems, type ItemOptions } from './read-items.js';

/**
 * Gives the server-sent events of one response. To go on across reconnections, use `eventSource`.
 *
 * @example client.post('chat', { json: { prompt } }).pipe(sse()).subscribe(({ data }) => show(data))
 */
export function sse<Result = ServerSentEvent>(
  options: ItemOptions<ServerSentEvent, Result> = {},
): OperatorFunction<CallEvent, Result> {
  checkOptions('sse', options, ITEM_RULES);
  return pipe(
    readItems(({ request }) => new EventReader(options.maxItemBytes).splitter(request)),
    paced(options),
  );
}
