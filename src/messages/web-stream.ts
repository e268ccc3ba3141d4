import { aFunction, checkOptions } from '../errors/check-options.js';
import type { DownloadProgressEvent } from './call-event.js';
import type { CallResponse } from './call-response.js';
import { downloadProgress } from './download-progress.js';

/** Implements `response.stream()`. */
export function toWebStream(
  response: CallResponse,
  options: { onProgress?: (event: DownloadProgressEvent) => void },
): ReadableStream<Uint8Array> {
  checkOptions('stream', options, { onProgress: aFunction });
  const body = response.open();
  const report = options.onProgress && downloadProgress(response.request, body, options.onProgress);
  const reported = (last: boolean): boolean => {
    try {
      report?.(last);
      return true;
    } catch (error) {
      body.close(() => error);
      output.error(error);
      return false;
    }
  };
  let output: ReadableStreamDefaultController<Uint8Array>;
  let started = false;
  return new ReadableStream<Uint8Array>(
    {
      start(controller) {
        output = controller;
      },
      pull(): void {
        if (started) return body.resume();
        started = true;
        // Begun on the first read, so that a stream that nobody reads still counts as abandoned.
        body.read({
          data(chunk) {
            body.pause();
            if (reported(false) && !body.done) output.enqueue(chunk);
          },
          end: () => reported(true) && output.close(),
          error: (error) => output.error(error),
        });
      },
      cancel: () => response.close(),
    },
    // An error discards what a web stream has queued, so chunks wait in the body instead.
    { highWaterMark: 0 },
  );
}
