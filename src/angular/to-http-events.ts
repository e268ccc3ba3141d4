import {
  HttpErrorResponse,
  HttpEventType,
  HttpHeaderResponse,
  type HttpDownloadProgressEvent,
  type HttpEvent,
  type HttpRequest,
} from '@angular/common/http';
import { StatusError, type Call, type CallEvent, type CallResponse } from 'rxcall';
import {
  catchError,
  concat,
  concatMap,
  defer,
  EMPTY,
  from,
  identity,
  map,
  of,
  takeUntil,
  throwError,
  timer,
  type Observable,
} from 'rxjs';
import { checkIntegrity } from './check-integrity.js';
import { isBrowser } from './fetch-rules.js';
import { readText } from './read-text.js';
import { toHttpHead } from './to-http-head.js';
import { isSuccess, toHttpResponse } from './to-http-response.js';
import { wantedProgress, type WantedProgress } from './wanted-progress.js';

type Event = HttpEvent<unknown>;

/** Runs a call, and tells of it as Angular's own backends do. Its redirects, challenges and retries do not show. */
export function toHttpEvents(call: Call, request: HttpRequest<unknown>): Observable<Event> {
  return defer(() => {
    const translator = new Translator(call, request);
    return call.pipe(
      catchError((error: unknown) => {
        if (error instanceof StatusError) return of(error.response);
        throw error;
      }),
      request.integrity && !isBrowser() ? checkIntegrity(request.integrity) : identity,
      concatMap((event) => translator.translate(event)),
      request.timeout ? takeUntil(timer(request.timeout).pipe(map(timeOut))) : identity,
      catchError((error: unknown) => {
        const url = request.urlWithParams;
        return throwError(() => (error instanceof HttpErrorResponse ? error : new HttpErrorResponse({ error, url })));
      }),
    );
  });
}

/** Not the client's `total`, which ends at the head of a streamed response. Services test for this very error. */
function timeOut(): never {
  throw new DOMException('Request timed out', 'TimeoutError');
}

class Translator {
  readonly #wanted: WantedProgress;
  #sent = false;
  /** Whether the latest head is a success. Any other may yet be retried, so its events wait for the outcome. */
  #succeeding = false;
  #received: HttpDownloadProgressEvent | undefined;

  constructor(
    private readonly call: Call,
    private readonly request: HttpRequest<unknown>,
  ) {
    this.#wanted = wantedProgress(request);
  }

  translate(event: CallEvent): Observable<Event> {
    if (event.type === 'queued') return EMPTY;
    const events = event.type === 'response' ? this.#finish(event) : from(this.#progress(event));
    if (this.#sent) return events;
    this.#sent = true;
    return concat(of<Event>({ type: HttpEventType.Sent }), events);
  }

  #progress(event: CallEvent): Event[] {
    const { upload, download } = this.#wanted;
    if (upload && event.type === 'upload-progress') {
      return [{ type: HttpEventType.UploadProgress, loaded: event.loaded, total: event.total }];
    }
    if (download && event.type === 'headers') {
      this.#succeeding = isSuccess(event.status);
      this.#received = undefined;
      if (this.#succeeding) return [new HttpHeaderResponse(toHttpHead(event))];
    }
    if (download && event.type === 'download-progress') {
      this.#received = { type: HttpEventType.DownloadProgress, loaded: event.loaded, total: event.total };
      if (this.#succeeding) return [this.#received];
    }
    return [];
  }

  #finish(response: CallResponse): Observable<Event> {
    const { responseType } = this.request;
    const decode = (whole: CallResponse): Event => toHttpResponse(whole, responseType, this.call.request.url);
    if (this.#wanted.partialText && response.ok) {
      return readText(response).pipe(map((step) => (step.type === 'response' ? decode(step) : step)));
    }
    const owed: Event[] = [];
    if (this.#wanted.download && !this.#succeeding) owed.push(new HttpHeaderResponse(toHttpHead(response)));
    if (this.#received && responseType === 'text') owed.push({ ...this.#received, partialText: response.decode() });
    else if (this.#received && !this.#succeeding) owed.push(this.#received);
    return concat(owed, of(response).pipe(map(decode)));
  }
}
