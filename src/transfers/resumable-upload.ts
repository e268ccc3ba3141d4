import { concatMap, defer, of, tap, type Observable } from 'rxjs';
import type { CallEvent } from '../messages/call-event.js';
import type { CallRequest } from '../messages/call-request.js';
import type { Call } from '../call/call.js';
import type { Handler, Interceptor } from '../call/interceptor.js';
import type { Client } from '../client/client.js';
import { CallError, failure, invalid } from '../errors/call-error.js';
import { aFunction, aPositiveCount, checkOptions, hasMethod, type Rule } from '../errors/check-options.js';
import { intercept } from '../operators/intercept.js';
import { bodyFailure } from '../exchange/outgoing-body.js';
import { resuming } from './resuming.js';
import { transferRules, type TransferOptions } from './transfer-options.js';
import { resolve, someMetadata, TUS_HEADERS } from './tus-protocol.js';
import { TusUpload } from './tus-upload.js';
import { readEmptyFiles } from '../body/empty-files.js';
import type { FileBody, UploadSource } from '../body/upload-source.js';

/** A request's options apply to each request of the upload. `retry` counts tries without headway, 5 by default. */
export interface ResumableUploadOptions extends TransferOptions {
  /** Sent with a new upload; `undefined` removes a key. Default: the source's `filename` and `filetype`. */
  metadata?: Readonly<Record<string, string | undefined>>;
  /** The most bytes in one request, for a server or proxy that limits them. Default: no limit. */
  chunkSize?: number;
  /** Carries on with this upload. If the server no longer has it, a new one is made. Default: a new upload. */
  uploadUrl?: string | URL;
  /** Is given a new upload's URL, to keep for `uploadUrl`. If it returns a promise, the bytes wait for it. */
  onUploadUrl?: (url: string) => unknown;
}

const anUploadUrl: Rule = ['an absolute http or https URL', (value) => resolve(String(value)) !== undefined];

/**
 * Uploads a `file()` or a Blob to a tus 1.0 server, and resumes after a dropped connection. Progress is over the
 * whole source, and the Response's `url` is the upload's. Subscribing again carries on with an unfinished upload.
 *
 * @example resumableUpload(client, 'files', file('talk.mp4'), { onUploadUrl: save }).pipe(progress())
 */
export function resumableUpload(
  client: Client,
  endpoint: string | URL,
  source: FileBody | UploadSource,
  options: ResumableUploadOptions = {},
): Call {
  try {
    checkInput(source, options);
  } catch (error) {
    return client.post(endpoint).pipe(intercept(refuse(error)));
  }
  const { metadata, chunkSize, uploadUrl, onUploadUrl, ...init } = options;
  const call = client.post(endpoint, init);
  /** Left by subscriptions that stopped. Each is taken up by only one other. */
  const unfinished: Pick<TusUpload, 'source' | 'url'>[] = [];

  const run = (request: CallRequest, next: Handler, content: UploadSource, url?: string): Observable<CallEvent> => {
    const upload = new TusUpload(request, next, { metadata, chunkSize, onUploadUrl }, content, url);
    let open = true;
    const leave = (): void => {
      if (open && upload.url) unfinished.push({ source: content, url: upload.url });
      open = false;
    };
    // The Call's own `retry`: retryCall turns the request's off, but does not repeat a POST in its place.
    return resuming(upload, call.request.options.retry).pipe(
      tap({
        next: (event) => (open &&= event.type !== 'response'),
        error(error: unknown) {
          // A source that failed may have changed, so what the server has of it is of no use.
          open &&= !(error instanceof CallError && error.kind === 'body');
          leave();
        },
        unsubscribe: leave,
      }),
    );
  };

  return call.pipe(
    intercept((given, next) => {
      const request = forTus(given).with({ retry: false });
      const earlier = unfinished.pop();
      if (earlier) return run(request, next, earlier.source, earlier.url);
      return measure(source, request).pipe(concatMap((content) => run(request, next, content, uploadUrl?.toString())));
    }),
  );
}

/** Has a tus server delete an upload, finished or not. Stop any `resumableUpload` to it first. */
export function terminateUpload(client: Client, uploadUrl: string | URL, options?: TransferOptions): Call {
  return client.delete(uploadUrl, options).pipe(intercept((request, next) => next(forTus(request))));
}

function checkInput(source: unknown, options: unknown): void {
  checkOptions('resumableUpload', options, {
    metadata: someMetadata,
    chunkSize: aPositiveCount,
    uploadUrl: anUploadUrl,
    onUploadUrl: aFunction,
    ...transferRules(),
  });
  const sliceable = hasMethod(source, 'slice') && Number.isSafeInteger((source as Partial<UploadSource>).size);
  if (!sliceable && !hasMethod(source, 'snapshot')) {
    throw invalid('resumableUpload needs a file() or a Blob, which can be read again from any offset');
  }
}

function refuse(error: unknown): Interceptor {
  return (request) => {
    throw failure(request, 'invalid-request', 'bad input', error);
  };
}

function forTus(request: CallRequest): CallRequest {
  return request.with({ headers: TUS_HEADERS, acceptStatus: (status) => status < 300, cacheMode: 'no-store' });
}

function measure(source: FileBody | UploadSource, request: CallRequest): Observable<UploadSource> {
  const fail = (cause: unknown): never => {
    throw bodyFailure(request, cause);
  };
  if ('snapshot' in source) return defer(() => source.snapshot().catch(fail));
  return defer(() => readEmptyFiles([source])?.then(() => source, fail) ?? of(source));
}
