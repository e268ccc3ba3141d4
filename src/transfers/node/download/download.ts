import { catchError, concatMap, defer, finalize, of, throwError, type Observable } from 'rxjs';
import type { CallEvent } from '../../../messages/call-event.js';
import type { CallRequest } from '../../../messages/call-request.js';
import type { Call } from '../../../call/call.js';
import type { Handler } from '../../../call/interceptor.js';
import type { Client } from '../../../client/client.js';
import { failure, invalid, textOf } from '../../../errors/call-error.js';
import { anything, checkOptions } from '../../../errors/check-options.js';
import { resuming } from '../../resuming.js';
import { transferRules, type TransferOptions } from '../../transfer-options.js';
import { followLinks } from '../../../runtime/node/follow-links.js';
import { localPath } from '../../../body/node/local-path.js';
import { normalizeChecksum, type Checksum } from './checksum.js';
import { FileTransfer } from './file-transfer.js';
import { PartialFile } from './partial-file.js';

/** A request's options apply to each request of the download. `retry` counts tries without headway, 5 by default. */
export interface DownloadOptions extends TransferOptions {
  /** A file that does not match is deleted, and is a `validation` error. Default: none. */
  checksum?: Checksum;
  /** A larger file is a `limit` error. Default: no limit, whatever the client's. */
  maxResponseBytes?: number;
}

/** These are no fault of the path. */
const DISK_FAULTS = ['ENOSPC', 'EDQUOT', 'EIO'];

/** Downloads look at their files one by one, so that they reach the dispatcher in order, and thousands need few handles. */
let lastOpening: Promise<unknown> = Promise.resolve();
/** By destination: runs that have ended, but not yet let go of their files. */
const closings = new Map<string, Promise<unknown>>();

/**
 * Downloads to a file, and resumes after a dropped connection or a restart. Progress is over the whole file. The
 * Response comes once the file is in place, and until then whatever was at `path` is untouched.
 *
 * @example download(client, 'images/disk.iso', 'disk.iso').pipe(progress()).subscribe(({ fraction }) => draw(fraction))
 */
export function download(client: Client, url: string | URL, path: string | URL, options: DownloadOptions = {}): Call {
  try {
    checkOptions('download', options, { checksum: anything, ...transferRules() });
    const { checksum: given, ...init } = options;
    const checksum = given === undefined ? undefined : normalizeChecksum(given);
    const destination = destinationOf(path);
    return client
      .get(url, init)
      .wrap((request, next) => defer(() => run(client, request, next, partialFor(request, destination, checksum))));
  } catch (error) {
    return client.get(url).wrap((request) => throwError(() => failure(request, 'invalid-request', 'bad input', error)));
  }
}

function destinationOf(path: string | URL): string {
  const destination = localPath('download', path);
  if (/(^|\/)$/.test(path.toString())) throw invalid('download option "path" must name a file, not a folder');
  return destination;
}

function partialFor(request: CallRequest, destination: string, checksum: Checksum | undefined): PartialFile {
  try {
    return new PartialFile(followLinks(destination), request.url, checksum);
  } catch (cause) {
    throw unwritable(request, destination, cause);
  }
}

function unwritable(request: CallRequest, destination: string, cause: unknown): Error {
  const kind = DISK_FAULTS.includes(textOf(cause, 'code') ?? '') ? 'body' : 'invalid-request';
  return failure(request, kind, `${destination} cannot be written`, cause);
}

function run(client: Client, request: CallRequest, next: Handler, partial: PartialFile): Observable<CallEvent> {
  const { destination } = partial;
  const transfer = new FileTransfer(request, next, partial);
  let closing: Promise<unknown> | undefined;

  const open = async (): Promise<void> => {
    await closings.get(destination);
    const turn = lastOpening.then(() => (closing ? undefined : partial.open()));
    lastOpening = turn.catch(() => undefined);
    await turn;
  };
  const opening = open().catch((cause: unknown) => {
    throw unwritable(request, destination, cause);
  });
  const close = (): Promise<unknown> => {
    if (closing) return closing;
    closing = Promise.allSettled([closings.get(destination), opening])
      .then(() => transfer.idle)
      .then(() => partial.close())
      // The outcome is settled, and the next run deals with whatever is left behind.
      .catch(() => undefined)
      .then(() => closings.get(destination) === closing && closings.delete(destination));
    closings.set(destination, closing);
    client.track(closing);
    return closing;
  };

  // The files are tidied before the outcome is told, as the process may exit on it.
  return defer(() => opening).pipe(
    concatMap(() => resuming(transfer, request.options.retry)),
    concatMap((event) => (event.type === 'response' ? close().then(() => event) : of(event))),
    catchError(async (error: unknown) => {
      await close();
      throw error;
    }),
    finalize(() => void close()),
  );
}
