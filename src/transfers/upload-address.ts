import { catchError, tap, type Observable } from 'rxjs';
import type { CallEvent } from '../messages/call-event.js';
import type { CallRequest } from '../messages/call-request.js';
import type { Handler } from '../call/interceptor.js';
import { hasStatus } from './tus-protocol.js';
import { withOnlyQueryOf } from './moved-to.js';

/** How a server turns down a URL. */
const NOT_FOUND = [400, 401, 403, 404, 410];

/**
 * Where an upload's requests go. One server needs the client's query, which holds its key, on each of them. Another
 * takes it for part of the upload's id or signature, as `@tus/server` does. Only asking tells the two apart.
 */
export class UploadAddress {
  #request: CallRequest;
  /** The same without the client's query, until it is known which of the two the server takes. */
  #bare: CallRequest | undefined;

  /** `request` is to `url`, with whatever its client has added. */
  constructor(
    request: CallRequest,
    readonly url: URL,
  ) {
    const bare = withOnlyQueryOf(url, request);
    this.#request = request;
    this.#bare = bare === request ? undefined : bare;
  }

  get request(): CallRequest {
    return this.#request;
  }

  get inDoubt(): boolean {
    return this.#bare !== undefined;
  }

  /** Whether the client's query may be the cause of an error. */
  mayExplain(error: unknown): boolean {
    return this.inDoubt && hasStatus(error, NOT_FOUND);
  }

  /** Notes that the server has taken `request`. */
  settle(request = this.#request): void {
    this.#request = request;
    this.#bare = undefined;
  }

  /** Sends the request and, if the query may be why it fails, again without. If both are turned down, the first counts. */
  find(send: Handler): Observable<CallEvent> {
    const bare = this.#bare;
    const attempt = (request: CallRequest): Observable<CallEvent> =>
      send(request).pipe(tap(({ type }) => type === 'response' && this.settle(request)));
    return attempt(this.#request).pipe(
      catchError((first: unknown) => {
        if (!bare || !this.mayExplain(first)) throw first;
        return attempt(bare).pipe(
          catchError((second: unknown) => {
            throw this.mayExplain(second) ? first : second;
          }),
        );
      }),
    );
  }
}
