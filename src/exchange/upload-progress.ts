import type { Body, PartSpan } from '../body/body.js';
import { ProgressGate } from '../body/progress-gate.js';
import type { UploadProgressEvent } from '../messages/call-event.js';
import type { CallRequest } from '../messages/call-request.js';

/** Turns counts of bytes sent into the events of one exchange. */
export class UploadProgress {
  readonly #gate: ProgressGate;
  #loaded = 0;
  #finishedParts = 0;

  constructor(
    private readonly request: CallRequest,
    private readonly emit: (event: UploadProgressEvent) => void,
  ) {
    this.#gate = new ProgressGate(request.options.progressInterval);
  }

  /** `last` reports the latest count, which may have been held back. */
  update({ length: total, spans = [] }: Body, count: number, last: boolean): void {
    const { request } = this;
    if (request.options.progressInterval === false) return;
    // A resend on a new connection counts from 0 again, unseen by the caller.
    const loaded = (this.#loaded = Math.max(this.#loaded, count));
    const report = (upTo: number, span?: PartSpan): void => {
      const part = span && {
        index: span.index,
        name: span.name,
        filename: span.filename,
        loaded: upTo - span.start,
        total: span.length,
      };
      this.emit({ type: 'upload-progress', request, loaded: upTo, total, ...(part && { part }) });
    };
    let span;
    // One write may finish several files, and each gets its last event.
    while ((span = spans[this.#finishedParts]) && span.start + (span.length ?? Infinity) <= loaded) {
      const end = span.start + (span.length ?? 0);
      this.#finishedParts++;
      this.#gate.admits(end, true);
      report(end, span);
    }
    if (this.#gate.admits(loaded, last || loaded === total))
      report(loaded, span && span.start <= loaded ? span : undefined);
  }
}
