import { CallError, type CallEvent, type CallResponse, type Feature, type Interceptor } from 'rxcall';
import { concatMap, Observable } from 'rxjs';
import { joinBytes } from '../http/bytes.js';
import { Pile } from '../http/pile.js';
import { downloadProgress } from '../messages/download-progress.js';

/** In a request's `context`: its answer is wanted as a Blob. */
export const AS_BLOB = /* @__PURE__ */ Symbol('as a Blob');

/** The most that the page itself holds of such an answer. The browser keeps Blobs elsewhere, on disk if need be. */
const PART_BYTES = 16 * 1024 * 1024;

/** The Blob behind the streamed body of a large answer. */
const blobs = /* @__PURE__ */ new WeakMap<object, Blob>();

/** Collects an answer inside `retry` and the total timeout, so that they cover it as they do a buffered body. */
export const collectingBlobs: Feature = { name: 'angular-blobs', rank: 100, stages: () => ({ try: collectBlob }) };

/** The body of a whole response as a Blob, with no copy of a large one. */
export function takeBlob(response: CallResponse): Blob {
  const collected = response.streamed && blobs.get(response.streamed);
  response.close();
  // A Blob refuses shared memory, which a body is never in.
  const content = collected ?? (response.buffered as Uint8Array<ArrayBuffer>);
  return new Blob([content], { type: response.headers.get('content-type') ?? '' });
}

function collectBlob(...[request, next]: Parameters<Interceptor>): Observable<CallEvent> {
  if (!request.context[AS_BLOB]) return next(request);
  return next(request.with({ stream: true, holdSlot: true })).pipe(
    concatMap((event) => (event.type === 'response' ? collect(event) : [event])),
  );
}

/** A small answer comes out buffered, as any other. A large one comes out as a stream from its Blob. */
function collect(response: CallResponse): Observable<CallEvent> {
  return new Observable((out) => {
    const { request } = response;
    const { maxResponseBytes } = request.options;
    const body = response.open();
    const report = downloadProgress(request, body, (event) => out.next(event));
    const held = new Pile<Uint8Array>(joinBytes);
    const parts: Blob[] = [];
    const setAside = (): number => parts.push(new Blob(held.takePieces() as Uint8Array<ArrayBuffer>[]));
    let size = 0;
    out.add(() => response.close());
    body.read({
      data(chunk) {
        size += chunk.length;
        if (size > maxResponseBytes) {
          const problem = `the body is over maxResponseBytes (${maxResponseBytes})`;
          out.error(new CallError('limit', problem, { request }));
          return;
        }
        held.add(chunk);
        if (size > (parts.length + 1) * PART_BYTES) setAside();
        report(false);
      },
      end() {
        report(true);
        if (parts.length > 0) setAside();
        out.next(parts.length > 0 ? withBlob(response, new Blob(parts)) : response.copy({ body: held.take() }));
        out.complete();
      },
      error: (error) => out.error(error),
    });
  });
}

function withBlob(response: CallResponse, blob: Blob): CallResponse {
  const large = response.with({ body: blob.stream() });
  if (large.streamed) blobs.set(large.streamed, blob);
  return large;
}
