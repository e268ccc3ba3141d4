import { createReadStream } from 'node:fs';
import { catchError, EMPTY, filter, firstValueFrom, Observable, of } from 'rxjs';
import { ProgressGate } from '../../../body/progress-gate.js';
import type { CallEvent } from '../../../messages/call-event.js';
import type { CallRequest } from '../../../messages/call-request.js';
import { CallResponse } from '../../../messages/call-response.js';
import type { Handler } from '../../../call/interceptor.js';
import { onResponse } from '../../../call/on-response.js';
import { CallError, failure } from '../../../errors/call-error.js';
import { PAST_OWN_CACHE } from '../../../features/cache/node/without-cache.js';
import { StatusError } from '../../../errors/status-error.js';
import { response as theResponse } from '../../../operators/response.js';
import { warnOnce } from '../../../runtime/warn-once.js';
import type { Resumable } from '../../resuming.js';
import { decompress } from '../../../features/compression/node/decompress.js';
import { batchesOf, sizeOf } from './batches.js';
import type { PartialFile } from './partial-file.js';
import { continues, editionOf, rangeHeaders, spanOf } from './range-rules.js';

/** Past this many fresh starts only a new furthest byte is headway, or servers that disagree could go on for ever. */
const MAX_FRESH_STARTS = 3;
const UNPACKED =
  'download() undid the Content-Encoding of a file that is named .gz or .tgz. To keep it packed, give its checksum, ' +
  "or set headers: { 'accept-encoding': 'identity' }.";

type Emit = (event: CallEvent) => void;

/** One run of a download. Each step asks for what the partial file lacks, and writes the answer to it. */
export class FileTransfer implements Resumable {
  readonly methods = ['GET'];
  /** Settles when the disk has nothing left to do, which may be after an unsubscription. */
  idle: Promise<unknown> = Promise.resolve();
  #furthest = 0;
  #headway = false;
  #freshStarts = 0;
  #refusedRange = false;

  constructor(
    private readonly request: CallRequest,
    private readonly next: Handler,
    private readonly partial: PartialFile,
  ) {}

  step(): Observable<CallEvent> {
    const range = rangeHeaders(this.partial.edition, this.partial.size);
    const request = this.request.with({
      // A range counts coded bytes, so any coding is undone only once they have all arrived.
      headers: { 'accept-encoding': 'identity', range: undefined, 'if-range': undefined, ...range },
      // Whatever the client accepts, no other status has the file as its body.
      acceptStatus: (status) => status === 200 || status === 203 || status === 206,
      stream: true,
      holdSlot: this.request.options.holdSlot ?? true,
      ...PAST_OWN_CACHE,
      retry: false,
    });
    // The only progress from further in is that of an error's body.
    const events = this.next(request).pipe(filter(({ type }) => type !== 'download-progress'));
    return onResponse(events, (response) => this.#receive(response, range !== undefined)).pipe(
      catchError((error: unknown) => {
        if (!range || !(error instanceof StatusError) || error.response.status !== 416) throw error;
        this.#refuseRange();
        return EMPTY;
      }),
    );
  }

  madeHeadway(): boolean {
    const headway = this.#headway;
    this.#headway = false;
    return headway;
  }

  #receive(response: CallResponse, resumed: boolean): Observable<CallEvent> {
    return new Observable((out) => {
      const stopper = new AbortController();
      const emit: Emit = (event) => out.next(event);
      const work = async (): Promise<void> => {
        if (await this.#store(response, resumed, emit)) emit(await this.#finish(response, stopper.signal));
      };
      this.idle = work().then(
        () => out.complete(),
        (error: unknown) => out.error(this.#explain(error)),
      );
      return () => {
        stopper.abort();
        response.close();
      };
    });
  }

  /** Gives whether the file is whole. */
  async #store(response: CallResponse, resumed: boolean, emit: Emit): Promise<boolean> {
    const { partial } = this;
    const { status, headers } = response;
    const body = response.open();
    await partial.take();
    const span = status === 206 ? spanOf(headers, partial.edition.total) : undefined;
    const held = resumed ? partial.size : 0;
    const continued = held > 0 && span !== undefined && continues(partial.edition, held, span, headers);
    if (status === 206 && !continued && span?.start !== 0) {
      if (!resumed) throw new CallError('validation', 'the server answered 206, but not with the start of the file');
      this.#refuseRange();
      return false;
    }
    const { start = 0, end = body.length, total = body.length } = span ?? {};
    this.#checkSize(total ?? 0);
    if (!continued) {
      this.#freshStarts++;
      await partial.begin(editionOf(headers, total));
    }

    const before = partial.size;
    const gate = new ProgressGate(this.request.options.progressInterval);
    const report = (last: boolean): void => {
      const loaded = partial.size;
      if (gate.admits(loaded, last)) emit({ type: 'download-progress', request: response.request, loaded, total });
    };
    report(false);
    try {
      await partial.write(this.#bounded(batchesOf(body), start, end), start, () => report(false));
    } finally {
      report(true);
      const grew = continued && partial.size > before;
      this.#headway ||= partial.size > this.#furthest || (grew && this.#freshStarts <= MAX_FRESH_STARTS);
      this.#furthest = Math.max(this.#furthest, partial.size);
    }
    if (partial.size === (total ?? partial.size)) return true;
    // A server may cap the size of a range. Unless that can be continued, asking again at once would never end.
    if (continued || (!resumed && partial.edition.validator !== undefined)) return false;
    throw new CallError('network', `the server sent ${partial.size} of the file's ${total ?? 0} bytes`);
  }

  /** Holds a body to the size limit and to `end`, as only Content-Range says how long a chunked 206 is. */
  async *#bounded(batches: AsyncIterable<Uint8Array[]>, start: number, end?: number): AsyncIterable<Uint8Array[]> {
    let position = start;
    for await (const batch of batches) {
      position += sizeOf(batch);
      this.#checkSize(position);
      if (position > (end ?? Infinity)) {
        this.partial.forget();
        throw new CallError('network', 'the body is longer than its Content-Range');
      }
      yield batch;
    }
    if (position < (end ?? 0)) throw new CallError('network', 'the body is shorter than its Content-Range');
  }

  /** Only the download's own limit counts. The client's is for bodies that are held in memory. */
  #checkSize(size: number): void {
    const { maxResponseBytes = Infinity } = this.request.state.own;
    if (size > maxResponseBytes)
      throw new CallError('limit', `the file is over maxResponseBytes (${maxResponseBytes})`);
  }

  /** The first time, the whole file is asked for at once. After that it counts as a failed try. */
  #refuseRange(): void {
    const again = this.#refusedRange;
    this.#refusedRange = true;
    this.partial.forget();
    if (!again) return;
    throw new CallError('network', 'the server did not send the range asked for', { request: this.request });
  }

  /** Puts the file in place, and gives a Response that describes all of it. */
  async #finish(last: CallResponse, signal: AbortSignal): Promise<CallResponse> {
    const decoded = await this.#decode(signal);
    signal.addEventListener('abort', () => decoded?.close());
    try {
      signal.throwIfAborted();
      const size = await this.partial.commit(decoded && this.#bounded(batchesOf(decoded.open()), 0), signal);
      const undone = decoded && { 'content-encoding': undefined };
      const headers = { 'content-range': undefined, 'content-length': size, ...undone };
      return last.with({ headers, body: null, ...(last.status === 206 && { status: 200, statusText: 'OK' }) });
    } catch (error) {
      if (error instanceof CallError && ['validation', 'decode'].includes(error.kind)) this.partial.forget();
      throw error;
    } finally {
      decoded?.close();
    }
  }

  /** Undoes a coding that the server applied unasked, if `client.get` would. */
  async #decode(signal: AbortSignal): Promise<CallResponse | undefined> {
    const { request, partial } = this;
    const { coding } = partial.edition;
    // Servers label a `.tar.gz` as gzip-coded, and its published checksum is of the packed bytes.
    if (coding === undefined || (await partial.matches(signal))) return undefined;
    const headers = { 'content-encoding': coding };
    const coded = new CallResponse({ request, status: 200, headers, body: createReadStream(partial.path) });
    const result = await firstValueFrom(decompress(request, () => of(coded)).pipe(theResponse()));
    if (result === coded) {
      coded.close();
      return undefined;
    }
    if (!partial.checksum && /\.t?gz$/i.test(partial.destination)) warnOnce('RXCALL_DOWNLOAD_UNPACKED', UNPACKED);
    return result;
  }

  #explain(error: unknown): CallError {
    if (error instanceof CallError && error.request) return error;
    return failure(this.request, 'body', `${this.partial.destination} cannot be written`, error);
  }
}
