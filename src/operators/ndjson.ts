import { concatMap, pipe, type OperatorFunction } from 'rxjs';
import type { CallEvent } from '../messages/call-event.js';
import type { CallResponse } from '../messages/call-response.js';
import { checkOptions } from '../errors/check-options.js';
import { NO_ITEM, type LineReader, type Splitter } from '../http/line-splitter.js';
import { badBytes, parseJson } from '../messages/response-text.js';
import { linesOf } from './lines.js';
import { checkEach, paced } from './paced.js';
import { ITEM_RULES, readItems, type ItemOptions } from './read-items.js';
import { aSchema, validate, type Schema } from './schema.js';

/** The options of `ndjson`. */
export interface NdjsonOptions<T = unknown, Result = T> extends ItemOptions<T, Result> {
  /** A Standard Schema that validates and types each value. Without one, `T` is taken on trust. */
  schema?: Schema<T>;
}

/**
 * Gives one JSON value for each line that is not blank. A bad line is a `decode` or `validation` error that names it.
 *
 * @example client.get('export').pipe(ndjson({ schema: User, each: (user) => save(user), concurrency: 4 }))
 */
export function ndjson<T = unknown, Result = T>(
  options: NdjsonOptions<T, Result> = {},
): OperatorFunction<CallEvent, Result> {
  checkOptions('ndjson', options, { ...ITEM_RULES, schema: aSchema });
  const { schema, maxItemBytes } = options;
  if (!schema) {
    return pipe(
      readItems((response) => valuesOf(response, maxItemBytes, (value) => value as T)),
      paced(options),
    );
  }
  // A schema may answer later, so it runs as the first step of `each`. Without `each`, `Result` is `T`.
  const { concurrency } = checkEach(options);
  const each = options.each ?? ((value: T) => [value as unknown as Result]);
  return pipe(
    readItems((response) =>
      valuesOf(response, maxItemBytes, (value, place) => validate(schema, value, response.request, place())),
    ),
    paced({ each: (validated) => validated.pipe(concatMap((value) => each(value))), concurrency }),
  );
}

function valuesOf<Item>(
  response: CallResponse,
  maxItemBytes: number | undefined,
  toItem: (value: unknown, place: () => string) => Item,
): Splitter<Item> {
  const { request } = response;
  let misread: string | undefined;
  let number = 0;
  const place = (): string => `line ${number}`;
  const onBadBytes = request.options.responseCharset ? undefined : (charset: string) => (misread = charset);
  const read: LineReader<Item> = (line) => {
    number++;
    if (misread && line.includes('\ufffd')) throw badBytes(request, place(), misread);
    // `trim` also takes the byte-order mark of a file that was appended to another.
    const text = line.trim();
    return text ? toItem(parseJson(text, request, place), place) : NO_ITEM;
  };
  return tellingReplacementsApart(linesOf(response, read, onBadBytes, maxItemBytes));
}

/**
 * Bad bytes are found a chunk at a time, and then blamed on the first U+FFFD. So once a body may have sent one itself
 * (EF BF BD, which a chunk can cut), its chunks are cut at each line's end.
 */
function tellingReplacementsApart<Item>(split: Splitter<Item>): Splitter<Item> {
  let hasOwn = false;
  function* byLine(chunk: Uint8Array): Iterable<Item> {
    for (let start = 0, end = 1; start < chunk.length; end++) {
      if (end < chunk.length && chunk[end - 1] !== 0x0a && chunk[end - 1] !== 0x0d) continue;
      yield* split(chunk.subarray(start, end));
      start = end;
    }
  }
  return (chunk) => {
    if (!chunk) return split();
    for (let at = -1; !hasOwn && (at = chunk.indexOf(0xbd, at + 1)) >= 0;) hasOwn = at === 0 || chunk[at - 1] === 0xbf;
    return hasOwn ? byLine(chunk) : split(chunk);
  };
}
