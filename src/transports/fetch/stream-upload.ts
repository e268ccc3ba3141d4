import { after } from '../../runtime/timer.js';
import { unusable } from '../../exchange/abilities.js';
import { PAGE } from '../browser/page-abilities.js';
import type { Transfer } from './transfer.js';

/** A body that fetch reads as it sends. */
export interface StreamUpload {
  readonly stream: ReadableStream<Uint8Array>;
  /** Stops the request, so that the server cannot take the body for whole. `stopper` aborts its fetch. */
  cut(stopper: AbortController): void;
}

/** Throws where a browser cannot stream a request. */
export function streamUpload(transfer: Transfer, source: AsyncIterable<Uint8Array>): StreamUpload {
  const { exchange } = transfer;
  // Another browser would send the text "[object ReadableStream]".
  if (!('duplex' in Request.prototype) || exchange.request.target.protocol !== 'https:') {
    throw unusable(PAGE, 'a streamed body here', 'that needs Chromium and HTTP/2, so send a Blob');
  }
  const chunks = source[Symbol.asyncIterator]();
  let loaded = 0;
  /** Set while the browser waits for a chunk. */
  let waiting: ReadableStreamDefaultController<Uint8Array> | undefined;
  const pull = async (output: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
    waiting = output;
    if (loaded) transfer.sent(loaded);
    try {
      const next = await chunks.next();
      if (next.done) {
        output.close();
        exchange.sentAll();
      } else {
        loaded += next.value.length;
        output.enqueue(next.value);
      }
      waiting = undefined;
    } catch (error) {
      exchange.fail(error);
      throw error;
    }
  };
  return {
    // Without a queue, a chunk counts as sent when the browser asks for the next.
    stream: new ReadableStream({ pull }, { highWaterMark: 0 }),
    // If Chromium is aborted while it waits, it ends the body as if it were whole. If it is both aborted and given an
    // error, it raises an unhandled rejection. Only between tasks is it settled whether it waits.
    cut: (stopper) => after(0, () => (waiting ? waiting.error() : stopper.abort())),
  };
}
