import { catchError, concatMap, defer, EMPTY, ignoreElements, of, type Observable } from 'rxjs';
import type { CallEvent } from '../messages/call-event.js';
import type { CallRequest } from '../messages/call-request.js';
import type { CallResponse } from '../messages/call-response.js';
import type { Handler } from '../call/interceptor.js';
import { ResponseHeaders } from '../messages/response-headers.js';
import { CallError } from '../errors/call-error.js';
import { StatusError } from '../errors/status-error.js';
import { warnOnce } from '../runtime/warn-once.js';
import type { KnownUpload, KnownUploads } from './known-uploads.js';
import { movedTo } from './moved-to.js';
import type { Resumable } from './resuming.js';
import {
  breach,
  encodeMetadata,
  hasStatus,
  locationOf,
  metadataPair,
  offsetOf,
  type Metadata,
} from './tus-protocol.js';
import { UploadAddress } from './upload-address.js';
import type { UploadSource } from '../body/upload-source.js';

/** How a server says that it no longer has an upload. */
const GONE = [403, 404, 410];
/** How a server says that it takes no PATCH for an upload that is whole. */
const CLOSED = [400, 403, 409];
/** A server that refuses a larger body before it has read it may close the connection, and its answer is lost. */
const SMALL_BODY = 64 * 1024;
const UNCHECKED =
  'resumableUpload() cannot tell whether the file has changed since its uploadUrl was made. Add filemodified: ' +
  'String(source.lastModified) to its metadata, or filemodified: undefined if you check that yourself.';

export interface TusSettings {
  readonly metadata?: Metadata | undefined;
  readonly chunkSize?: number | undefined;
  readonly onUploadUrl?: ((url: string) => unknown) | undefined;
  readonly known: KnownUploads;
}

/** One upload. Each step creates it, asks for its offset, or sends bytes from there. */
export class TusUpload implements Resumable {
  readonly methods = ['POST', 'HEAD', 'PATCH'];
  /** The usual ones, an offset that is out of date (409), and a lock that the dropped request still holds (423). */
  readonly statuses = [408, 409, 423, 429, 500, 502, 503, 504];
  #address: UploadAddress | undefined;
  /** Where the next PATCH starts. Unknown after a failure, as the server keeps whatever reached it. */
  #offset: number | undefined;
  /** The most that the server has confirmed. */
  #furthest = 0;
  #furthestBefore = 0;
  /** Whether the server has known the upload in this run. */
  #found = false;
  /** Whether the next PATCH starts where a successful one ended. */
  #seamless = false;
  /** Whether the last PATCH got no answer. */
  #unanswered = false;

  constructor(
    private readonly request: CallRequest,
    private readonly next: Handler,
    private readonly settings: TusSettings,
    private readonly source: UploadSource,
    public upload: KnownUpload | undefined,
  ) {}

  step(): Observable<CallEvent> {
    const [upload, offset, seamless] = [this.upload, this.#offset, this.#seamless];
    this.#offset = undefined;
    this.#seamless = false;
    if (!upload) return this.#create();
    const url = new URL(upload.url);
    const address = (this.#address ??= new UploadAddress(movedTo(this.request, url), url));
    if (offset === undefined) return this.#ask(upload, address);
    const end = Math.min(this.source.size, offset + (this.settings.chunkSize ?? Infinity));
    if (address.inDoubt && end - offset > SMALL_BODY) return this.#ask(upload, address);
    return this.#send(upload, address, offset, end, seamless).pipe(
      catchError((error: unknown) => this.#recover(upload, address, offset, end, error)),
    );
  }

  madeHeadway(): boolean {
    const before = this.#furthestBefore;
    return (this.#furthestBefore = this.#furthest) > before;
  }

  /** What ties an upload to its source for another process. The server gives it back in each HEAD. */
  get #filemodified(): string | undefined {
    return this.settings.metadata?.filemodified ?? this.source.lastModified?.toString();
  }

  #create(): Observable<CallEvent> {
    const { size, name, type } = this.source;
    const { onUploadUrl, known } = this.settings;
    // Only for a URL that is kept. The caller's own metadata gets no further key, which its server might refuse.
    const metadata = this.settings.metadata ?? (onUploadUrl && { filemodified: this.#filemodified });
    const described = encodeMetadata({ filename: name || undefined, filetype: type || undefined, ...metadata });
    const request = this.request.with({ headers: { 'upload-length': size, 'upload-metadata': described } });
    return answered(this.next(request), (response) => {
      const url = locationOf(response);
      const upload = known.add(url, this.source);
      return defer(async () => {
        await onUploadUrl?.(url);
        this.upload = upload;
        this.#found = true;
        // An empty upload is whole already, and is only asked about.
        if (size > 0) this.#offset = 0;
        else upload.verdict = 'accepted';
      }).pipe(ignoreElements());
    });
  }

  #ask(upload: KnownUpload, address: UploadAddress): Observable<CallEvent> {
    const { size } = this.source;
    return answered(this.#head(address), (response) => {
      if (!this.#found && this.#isOfOtherSource(upload, response)) return this.#startAnew();
      const length = response.headers.get('upload-length');
      if (length !== undefined && Number(length) !== size) {
        throw breach(response, `the upload is of ${length} bytes, but the source has ${size}; leave out uploadUrl`);
      }
      const offset = offsetOf(response, 0, size);
      this.#found = true;
      if (offset < size) return this.#reach(offset);
      if (upload.verdict === 'refused') return this.#startAnew();
      // All the bytes are there, but only the answer to a PATCH says whether they were accepted, so an empty one asks.
      // A server that does not name the protocol is not relied on to take one, where it has refused nothing.
      const trusted = this.#unanswered && !response.headers.has('tus-resumable');
      if (upload.verdict === 'accepted' || trusted) {
        return of(...this.#progress(address.request, size), new ResponseHeaders(response), response);
      }
      this.#offset = size;
      return EMPTY;
    }).pipe(
      catchError((error: unknown) => {
        // One from an earlier run may have expired. One that goes during this run was ended on purpose.
        if (this.#found || !hasStatus(error, GONE)) throw error;
        return this.#startAnew();
      }),
    );
  }

  #isOfOtherSource({ foreign }: KnownUpload, head: CallResponse): boolean {
    const [held, filemodified] = [metadataPair(head, 'filemodified'), this.#filemodified];
    if (filemodified === undefined) return false;
    if (held !== undefined) return held !== encodeMetadata({ filemodified });
    const { metadata = {} } = this.settings;
    const hasBytes = head.headers.get('upload-offset') !== '0';
    if (foreign && hasBytes && !('filemodified' in metadata)) warnOnce('RXCALL_UPLOAD_UNCHECKED', UNCHECKED);
    return false;
  }

  #head(address: UploadAddress): Observable<CallEvent> {
    return address.find((request) => this.next(request.with({ method: 'HEAD' })));
  }

  #startAnew(): Observable<never> {
    this.upload = this.#address = undefined;
    return EMPTY;
  }

  /** Judges a PATCH that failed. */
  #recover(
    upload: KnownUpload,
    address: UploadAddress,
    offset: number,
    end: number,
    error: unknown,
  ): Observable<CallEvent> {
    this.#unanswered = !(error instanceof StatusError);
    if (offset === end && hasStatus(error, CLOSED)) return this.#startAnew();
    const fail = (): never => {
      const refused = error instanceof StatusError && !hasStatus(error, this.statuses);
      if (refused && end === this.source.size) upload.verdict = 'refused';
      throw error;
    };
    if (!address.mayExplain(error)) return fail();
    const tried = address.request;
    return answered(this.#head(address), () => (address.request === tried ? fail() : this.#reach(offset)));
  }

  #send(
    upload: KnownUpload,
    address: UploadAddress,
    offset: number,
    end: number,
    seamless: boolean,
  ): Observable<CallEvent> {
    const { size } = this.source;
    const request = address.request.with({
      method: 'PATCH',
      headers: { 'upload-offset': offset, 'content-type': 'application/offset+octet-stream' },
      body: offset < end ? this.source.slice(offset, end) : new Uint8Array(),
    });
    upload.verdict = undefined;
    const answer = (response: CallResponse): Observable<CallEvent> => {
      address.settle();
      const reached = offsetOf(response, offset, end);
      if (reached === size) {
        upload.verdict = 'accepted';
        return of(new ResponseHeaders(response), response);
      }
      if (reached === offset) throw new CallError('network', 'the server kept none of the bytes', { request });
      this.#seamless = reached === end;
      return this.#reach(reached);
    };
    // `start` means that progress starts again, which from one chunk to the next it does not.
    let hidden = seamless;
    return this.next(request).pipe(
      concatMap((event) => {
        if (event.type === 'response') return answer(event);
        if (event.type === 'upload-progress') return this.#progress(event.request, offset + event.loaded);
        if (hidden || isOfAnswer(event)) {
          hidden &&= event.type !== 'start';
          return EMPTY;
        }
        return event.type === 'start' ? [event, ...this.#progress(event.request, offset)] : [event];
      }),
    );
  }

  #reach(offset: number): Observable<never> {
    this.#offset = offset;
    this.#furthest = Math.max(this.#furthest, offset);
    return EMPTY;
  }

  #progress(request: CallRequest, loaded: number): CallEvent[] {
    if (loaded === 0 || request.options.progressInterval === false) return [];
    return [{ type: 'upload-progress', request, loaded, total: this.source.size }];
  }
}

/** Hands the Response to `answer`, and passes on the events that are not about it. */
function answered(
  events: Observable<CallEvent>,
  answer: (response: CallResponse) => Observable<CallEvent>,
): Observable<CallEvent> {
  return events.pipe(
    concatMap((event) => (event.type === 'response' ? answer(event) : isOfAnswer(event) ? EMPTY : [event])),
  );
}

/** These are about the final response, and which one that is shows only once it has been read. */
function isOfAnswer({ type }: CallEvent): boolean {
  return type === 'headers' || type === 'download-progress';
}
