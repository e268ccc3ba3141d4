import { catchError, concatMap, defer, EMPTY, ignoreElements, of, type Observable } from 'rxjs';
import type { CallEvent } from '../messages/call-event.js';
import type { CallRequest } from '../messages/call-request.js';
import type { CallResponse } from '../messages/call-response.js';
import type { Handler } from '../call/interceptor.js';
import { ResponseHeaders } from '../messages/response-headers.js';
import { CallError } from '../errors/call-error.js';
import { StatusError } from '../errors/status-error.js';
import { movedTo } from './moved-to.js';
import type { Resumable } from './resuming.js';
import { breach, encodeMetadata, locationOf, offsetOf, type Metadata } from './tus-protocol.js';
import type { UploadSource } from '../body/upload-source.js';

/** How a server says that it no longer has an upload. */
const GONE = [403, 404, 410];

export interface TusSettings {
  readonly metadata?: Metadata | undefined;
  readonly chunkSize?: number | undefined;
  readonly onUploadUrl?: ((url: string) => unknown) | undefined;
}

/** One upload. Each step creates it, asks for its offset, or sends bytes from there. */
export class TusUpload implements Resumable {
  readonly methods = ['POST', 'HEAD', 'PATCH'];
  /** The usual ones, an offset that is out of date (409), and a lock that the dropped request still holds (423). */
  readonly statuses = [408, 409, 423, 429, 500, 502, 503, 504];
  /** Where the next PATCH starts. Unknown after a failure, as the server keeps whatever reached it. */
  #offset: number | undefined;
  /** The most that the server has confirmed. */
  #furthest = 0;
  #furthestBefore = 0;
  /** Whether the server has known `url` in this run. */
  #found = false;
  /** Whether the next PATCH starts where a successful one ended. */
  #seamless = false;

  constructor(
    private readonly request: CallRequest,
    private readonly next: Handler,
    private readonly settings: TusSettings,
    readonly source: UploadSource,
    public url: string | undefined,
  ) {}

  step(): Observable<CallEvent> {
    const [offset, seamless] = [this.#offset, this.#seamless];
    this.#offset = undefined;
    this.#seamless = false;
    if (this.url === undefined) return this.#create();
    const request = movedTo(this.request, new URL(this.url));
    return offset === undefined ? this.#ask(request) : this.#send(request, offset, seamless);
  }

  madeHeadway(): boolean {
    const before = this.#furthestBefore;
    return (this.#furthestBefore = this.#furthest) > before;
  }

  #create(): Observable<CallEvent> {
    const { size, name, type } = this.source;
    const { metadata, onUploadUrl } = this.settings;
    const described = encodeMetadata({ filename: name || undefined, filetype: type || undefined, ...metadata });
    const request = this.request.with({ headers: { 'upload-length': size, 'upload-metadata': described } });
    return this.#exchange(request, (response) => {
      const url = locationOf(response);
      return defer(async () => {
        await onUploadUrl?.(url);
        this.url = url;
        this.#found = true;
        // An empty upload is whole already, and is only asked about.
        if (size > 0) this.#offset = 0;
      }).pipe(ignoreElements());
    });
  }

  #ask(request: CallRequest): Observable<CallEvent> {
    const { size } = this.source;
    return this.#exchange(request.with({ method: 'HEAD' }), (response) => {
      const length = response.headers.get('upload-length');
      if (length !== undefined && Number(length) !== size) {
        throw breach(response, `the upload is of ${length} bytes, but the source has ${size}; leave out uploadUrl`);
      }
      const offset = offsetOf(response, 0, size);
      this.#found = true;
      return offset < size
        ? this.#reach(offset)
        : of(...this.#progress(request, size), new ResponseHeaders(response), response);
    }).pipe(
      catchError((error: unknown) => {
        // One from an earlier run may have expired. One that goes during this run was ended on purpose.
        if (this.#found || !(error instanceof StatusError) || !GONE.includes(error.response.status)) throw error;
        this.url = undefined;
        return EMPTY;
      }),
    );
  }

  #send(upload: CallRequest, offset: number, seamless: boolean): Observable<CallEvent> {
    const { size } = this.source;
    const end = Math.min(size, offset + (this.settings.chunkSize ?? Infinity));
    const request = upload.with({
      method: 'PATCH',
      headers: { 'upload-offset': offset, 'content-type': 'application/offset+octet-stream' },
      body: this.source.slice(offset, end),
    });
    const answer = (response: CallResponse): Observable<CallEvent> => {
      const reached = offsetOf(response, offset, end);
      if (reached === offset) throw new CallError('network', 'the server kept none of the bytes', { request });
      this.#seamless = reached === end;
      return reached < size ? this.#reach(reached) : of(new ResponseHeaders(response), response);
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

  #exchange(request: CallRequest, answer: (response: CallResponse) => Observable<CallEvent>): Observable<CallEvent> {
    return this.next(request).pipe(
      concatMap((event) => (event.type === 'response' ? answer(event) : isOfAnswer(event) ? EMPTY : [event])),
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

/** These are about the final response, and which one that is shows only once it has been read. */
function isOfAnswer({ type }: CallEvent): boolean {
  return type === 'headers' || type === 'download-progress';
}
