import { createParser, type EventSourceMessage } from 'eventsource-parser';
import { chunkDecoder } from '../http/text.js';
import type { CallRequest } from '../messages/call-request.js';
import { lineSplitter, NO_ITEM, type LineReader, textPile, utf8Length, type Splitter } from '../http/line-splitter.js';
import { warnOfBadBytes } from '../messages/response-text.js';
import { MAX_ITEM_BYTES, tooLong } from './read-items.js';

/** One event of a `text/event-stream`. */
export interface ServerSentEvent {
  /** Default: `message`. */
  readonly event: string;
  readonly data: string;
  /** The latest id that the stream has set, as in a browser's `lastEventId`. */
  readonly id?: string;
}

/** Reads an event stream (HTML §9.2.6), and keeps what outlasts a connection. */
export class EventReader {
  /** That of the last whole event: one that was cut off must be sent again. */
  lastEventId: string | undefined;
  /** The wait before reconnecting that the server asked for, in ms. */
  retry: number | undefined;
  /** How many events have been read, with or without data. */
  count = 0;

  constructor(private readonly maxItemBytes = MAX_ITEM_BYTES) {}

  /**
   * For one connection. The parser is fed line by line, as it holds back a last CR, counts its limit in characters,
   * and drops the id of an event that has no data. It gets only an event's first data line: it would keep an object
   * for each.
   */
  splitter(request: CallRequest): Splitter<ServerSentEvent> {
    const { maxItemBytes } = this;
    const refuse = (): Error => tooLong(request, 'an event', maxItemBytes);
    // An event stream is UTF-8 whatever it declares.
    const decode = chunkDecoder(request.options.responseCharset, warnOfBadBytes(request));
    const parsed: EventSourceMessage[] = [];
    const parser = createParser({ onEvent: (message) => parsed.push(message), onRetry: (ms) => (this.retry = ms) });
    const moreData = textPile();
    let id: string | undefined;
    let dataBytes = -1;

    const read: LineReader<ServerSentEvent> = (line) => {
      const [, field, value = ''] = /^(data|id)(?:$|: ?)(.*)/s.exec(line) ?? [];
      if (field === 'id' && !value.includes('\0')) id = value;
      const continues = field === 'data' && dataBytes >= 0;
      if (field === 'data' && (dataBytes += utf8Length(value) + 1) > maxItemBytes) throw refuse();
      if (continues) moreData.add(`\n${value}`);
      else parser.feed(`${line}\n`);
      if (line) return NO_ITEM;
      const message = parsed.pop();
      if (message || id !== undefined) this.count++;
      this.lastEventId = id ?? this.lastEventId;
      [id, dataBytes] = [undefined, -1];
      const { lastEventId } = this;
      if (!message) return NO_ITEM;
      return {
        event: message.event ?? 'message',
        data: message.data + moreData.take(),
        ...(lastEventId && { id: lastEventId }),
      };
    };
    const split = lineSplitter(decode, maxItemBytes + 'data: '.length, refuse, read);
    // What is left at the end is part of an event that was cut off.
    return (chunk) => (chunk ? split(chunk) : []);
  }
}
