import { identity, pipe, type OperatorFunction } from 'rxjs';
import { chunkDecoder, type OnBadBytes } from '../http/text.js';
import type { CallEvent } from '../messages/call-event.js';
import type { CallResponse } from '../messages/call-response.js';
import { checkOptions } from '../errors/check-options.js';
import { lineSplitter, type LineReader, type Splitter } from '../http/line-splitter.js';
import { warnOfBadBytes } from '../messages/response-text.js';
import { paced } from './paced.js';
import { ITEM_RULES, MAX_ITEM_BYTES, readItems, tooLong, type ItemOptions } from './read-items.js';

/**
 * Gives the body's lines as they arrive, blank ones too, without their LF, CRLF or CR. They are decoded as by `text()`.
 *
 * @example client.get('build/log').pipe(lines()).subscribe(console.log)
 */
export function lines<Result = string>(options: ItemOptions<string, Result> = {}): OperatorFunction<CallEvent, Result> {
  checkOptions('lines', options, ITEM_RULES);
  return pipe(
    readItems((response) => linesOf(response, identity, warnOfBadBytes(response.request), options.maxItemBytes)),
    paced(options),
  );
}

/** @internal */
export function linesOf<Item>(
  { request, charset }: CallResponse,
  read: LineReader<Item>,
  onBadBytes: OnBadBytes | undefined,
  maxItemBytes = MAX_ITEM_BYTES,
): Splitter<Item> {
  const refuse = (number: number): Error => tooLong(request, `line ${number}`, maxItemBytes);
  return lineSplitter(chunkDecoder(charset, onBadBytes), maxItemBytes, refuse, read);
}
