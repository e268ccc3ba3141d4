import { HttpErrorResponse, HttpEventType, HttpResponse, type HttpEvent, type HttpRequest } from '@angular/common/http';
import { CallError, CallResponse, StatusError, type CallEvent, type CallRequest } from 'rxcall';
import { catchError, concatMap, throwError, type Observable } from 'rxjs';
import { readJson } from '../read-json.js';
import { toHttpHead } from '../to-http-head.js';
import { wantedProgress } from '../wanted-progress.js';
import { exactText } from './exact-text.js';
import { fingerprint, isJsonValue } from './fingerprint.js';
import { headersFrom } from './headers-from.js';

/** The outcomes of one call as Angular's interceptors see them, and the way back from what those make of them. */
export class ShownResponses {
  readonly #errors = new Map<unknown, unknown>();
  readonly #answers: { response: CallResponse; shown: HttpResponse<unknown>; print: unknown }[] = [];

  constructor(private readonly request: CallRequest) {}

  /** What the call accepts is an HttpResponse, and any failure is an HttpErrorResponse. */
  show(events: Observable<CallEvent>, asked: HttpRequest<unknown>): Observable<HttpEvent<unknown>> {
    const { upload, download } = wantedProgress(asked);
    let starts = 0;
    return events.pipe(
      concatMap((event): HttpEvent<unknown>[] => {
        if (event.type === 'response') return [this.#showResponse(event)];
        if (event.type === 'start') return starts++ === 0 ? [{ type: HttpEventType.Sent }] : [];
        if (upload && event.type === 'upload-progress') {
          return [{ type: HttpEventType.UploadProgress, loaded: event.loaded, total: event.total }];
        }
        if (download && event.type === 'download-progress') {
          return [{ type: HttpEventType.DownloadProgress, loaded: event.loaded, total: event.total }];
        }
        return [];
      }),
      catchError((error: unknown) => throwError(() => this.#showError(error, asked.urlWithParams))),
    );
  }

  /** The call's own Response, with what the interceptors have changed; or a new one, if they made this up. */
  restore(event: HttpResponse<unknown>): CallResponse {
    const answer = this.#answers.find(({ shown }) => shown === event) ?? this.#answers.at(-1);
    const isSameBody = answer && event.body === answer.shown.body && fingerprint(event.body) === answer.print;
    if (isSameBody && event === answer.shown) return answer.response;
    const response = this.#rebuild(event, isSameBody ? undefined : event.body, answer?.response);
    if (this.request.options.acceptStatus(response.status)) return response;
    throw new StatusError(response);
  }

  /** The call's own error again. One that an interceptor made stays as it is, unless it stands for an answer. */
  restoreError(error: unknown): unknown {
    if (this.#errors.has(error)) return this.#errors.get(error);
    if (!(error instanceof HttpErrorResponse)) return error;
    if (error.status >= 200) return new StatusError(this.#rebuild(error, error.error));
    const cause: unknown = error.error;
    return cause instanceof CallError
      ? cause
      : new CallError('network', error.message, { request: this.request, cause: error });
  }

  #showResponse(response: CallResponse): HttpResponse<unknown> {
    const shown = new HttpResponse({ ...toHttpHead(response), body: bodyOf(response) });
    this.#answers.push({ response, shown, print: fingerprint(shown.body) });
    return shown;
  }

  #showError(error: unknown, url: string): HttpErrorResponse {
    const shown = new HttpErrorResponse(
      error instanceof StatusError ? { ...toHttpHead(error.response), error: bodyOf(error.response) } : { error, url },
    );
    this.#errors.set(shown, error);
    return shown;
  }

  /** Without a `body`, it keeps that of `base`. */
  #rebuild(event: HttpResponse<unknown> | HttpErrorResponse, body: unknown, base?: CallResponse): CallResponse {
    const request = base?.request ?? this.request;
    // eslint-disable-next-line @typescript-eslint/no-deprecated -- a CallResponse has one too
    const { status, statusText } = event;
    const { stringifyJson = JSON.stringify } = request.options;
    let headers = headersFrom(event.headers);
    let content = body;
    if (body !== undefined) headers = headers.delete('content-length');
    if (isJsonValue(body)) {
      content = stringifyJson(body);
      if (!headers.has('content-type')) headers = headers.set('content-type', 'application/json');
    }
    if (body instanceof Blob) content = body.stream();
    // The constructor checks that it is content.
    const init = { request, status, statusText, body: content as string | undefined };
    return (base?.with(init) ?? new CallResponse(init)).copy({ headers });
  }
}

/** Nothing tells how the caller will read it, so its bytes decide: a JSON value, else text, else an ArrayBuffer. */
function bodyOf(response: CallResponse): unknown {
  if (response.streamed || response.buffered.length === 0) return null;
  const type = response.headers.get('content-type') ?? '';
  const read = /json/i.test(type) ? readJson(response) : undefined;
  // A string always stands for the body's text, so one of JSON keeps its quotes.
  if (read && 'value' in read && isJsonValue(read.value)) return read.value;
  if (read || /^text\//i.test(type)) return response.decode();
  return exactText(response.buffered) ?? response.bytes().buffer;
}
