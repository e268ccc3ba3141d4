import { concatMap, defer, of, tap, type Observable } from 'rxjs';
import type { CallEvent } from '../messages/call-event.js';
import type { CallRequest } from '../messages/call-request.js';
import type { Call } from '../call/call.js';
import type { Handler, Interceptor } from '../call/interceptor.js';
import type { Client } from '../client/client.js';
import { CallError, failure, invalid } from '../errors/call-error.js';
import { aFunction, aPositiveCount, checkOptions, hasMethod, type Rule } from '../errors/check-options.js';
import { parameterNames, splitUrl } from '../http/url.js';
import { intercept } from '../operators/intercept.js';
import { bodyFailure } from '../exchange/outgoing-body.js';
import { UPLOAD_SIZE } from './combine-progress.js';
import { isOutdated, KnownUploads, type KnownUpload } from './known-uploads.js';
import { resuming } from './resuming.js';
import { transferRules, type TransferOptions } from './transfer-options.js';
import { isHttpUrl, someMetadata, TUS_HEADERS } from './tus-protocol.js';
import { TusUpload } from './tus-upload.js';
import { readEmptyFiles } from '../body/empty-files.js';
import { UploadAddress } from './upload-address.js';
import type { FileBody, UploadSource } from '../body/upload-source.js';

/** A request's options apply to each request of the upload. `retry` counts tries without headway, 5 by default. */
export interface ResumableUploadOptions extends TransferOptions {
  /**
   * Sent with a new upload; `undefined` removes a key. It is added to the source's `filename` and `filetype`.
   * Default: with `onUploadUrl`, the source's `lastModified` as `filemodified`, by which a later process sees a change.
   */
  metadata?: Readonly<Record<string, string | undefined>>;
  /** The most bytes in one request, for a server or proxy that limits them. Default: no limit. */
  chunkSize?: number;
  /** Carries on with this upload. If it is gone or refused, or its source changed, one is made. Default: a new upload. */
  uploadUrl?: string | URL;
  /** Is given a new upload's URL, to keep for `uploadUrl`. If it returns a promise, the bytes wait for it. */
  onUploadUrl?: (url: string) => unknown;
}

const anUploadUrl: Rule = ['an absolute http or https URL', (value) => isHttpUrl(String(value))];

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
  const known = KnownUploads.of(client);
  /** Left by subscriptions that stopped. Each is taken up by only one other. */
  const unfinished: KnownUpload[] = [];
  let named: KnownUpload | undefined;

  const earlierUpload = (content: UploadSource): KnownUpload | undefined => {
    const url = uploadUrl?.toString();
    if (url !== undefined) named ??= known.get(url) ?? known.add(url, content, { foreign: true });
    const earlier = unfinished.pop() ?? named;
    return earlier && !isOutdated(earlier, content) ? earlier : undefined;
  };

  const run = (given: CallRequest, next: Handler, content: UploadSource): Observable<CallEvent> => {
    const request = forTus(given).with({ retry: false, context: { [UPLOAD_SIZE]: content.size } });
    const settings = { metadata, chunkSize, onUploadUrl, known };
    const transfer = new TusUpload(request, next, settings, content, earlierUpload(content));
    let open = true;
    const leave = (): void => {
      if (open && transfer.upload) unfinished.push(transfer.upload);
      open = false;
    };
    // The Call's own `retry`: retryCall turns the request's off, but does not repeat a POST in its place.
    return resuming(transfer, call.request.options.retry).pipe(
      tap({
        next(event) {
          if (event.type !== 'response') return;
          open = false;
          // This one may have the client's query.
          if (transfer.upload) known.alias(event.url, transfer.upload);
        },
        error(error: unknown) {
          if (transfer.upload && error instanceof CallError && error.kind === 'body') transfer.upload.spoiled = true;
          leave();
        },
        unsubscribe: leave,
      }),
    );
  };

  return call.pipe(
    intercept((request, next) => measure(source, request).pipe(concatMap((content) => run(request, next, content)))),
  );
}

/** Has a tus server delete an upload, finished or not. Stop any `resumableUpload` to it first. */
export function terminateUpload(client: Client, uploadUrl: string | URL, options?: TransferOptions): Call {
  return client
    .delete(uploadUrl, options)
    .pipe(
      intercept((request, next) => new UploadAddress(forTus(request), asGiven(request, uploadUrl, options)).find(next)),
    );
}

/** The request's URL with only the query that the caller gave it. */
function asGiven(request: CallRequest, uploadUrl: string | URL, { query }: TransferOptions = {}): URL {
  const written = parameterNames(splitUrl(uploadUrl.toString())[1]);
  const added = (request.state.defaults?.query ?? []).filter(([name]) => !written.includes(name));
  return request.with({ query: added.map(([name]) => [name, undefined] as const) }).with({ query }).target;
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
