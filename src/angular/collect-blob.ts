import type { CallEvent, CallRequest, CallResponse, ClientOptions, Feature, Handler } from 'rxcall';
import { defer, map, type Observable } from 'rxjs';
import { TAKE_BLOB, type TakeBlob } from '../transports/browser/xhr-rules.js';

/** In a request's `context`: its answer is wanted as a Blob. */
export const AS_BLOB = /* @__PURE__ */ Symbol('as a Blob');

/** A smaller answer is buffered as any other, so that an interceptor can read its `bytes()`. */
const LARGE = 16 * 1024 * 1024;

/** The Blob behind the streamed body of a large answer. */
const blobs = /* @__PURE__ */ new WeakMap<object, Blob>();

/**
 * Only XHR can receive a Blob without holding its bytes in the page, so a large one goes round the stages further in.
 * This gives the feature that does so, unless one of those stages would read the bytes.
 */
export function collectingBlobs({ networkInterceptors = [], features = [] }: ClientOptions): Feature[] {
  const isRead = networkInterceptors.length > 0 || features.some(({ name }) => name === 'sharedGets');
  // That of jsdom cannot be read.
  if (isRead || !('stream' in Blob.prototype)) return [];
  return [{ name: 'angular-blobs', rank: 100, stages: () => ({ try: collectBlob }) }];
}

/** The body of a whole response as a Blob, with no copy of a large one. */
export function takeBlob(response: CallResponse): Blob {
  const type = response.headers.get('content-type') ?? '';
  const collected = response.streamed && blobs.get(response.streamed);
  response.close();
  // A Blob refuses shared memory, which a body is never in.
  return collected?.slice(0, undefined, type) ?? new Blob([response.buffered as Uint8Array<ArrayBuffer>], { type });
}

function collectBlob(request: CallRequest, next: Handler): Observable<CallEvent> {
  if (!request.context[AS_BLOB]) return next(request);
  return defer(() => {
    let taken: Blob | undefined;
    const take: TakeBlob = (blob, status) => {
      taken = status < 300 && blob.size > LARGE ? blob : undefined;
      return taken !== undefined;
    };
    return next(request.with({ context: { [TAKE_BLOB]: take } })).pipe(
      map((event) => (event.type === 'response' && taken ? withBlob(event, taken) : event)),
    );
  });
}

/** To an interceptor, it is a streamed response. */
function withBlob(response: CallResponse, blob: Blob): CallResponse {
  const large = response.with({ body: blob.stream() });
  if (large.streamed) blobs.set(large.streamed, blob);
  return large;
}
