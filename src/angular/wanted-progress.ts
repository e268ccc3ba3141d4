import type { HttpRequest } from '@angular/common/http';

/** Angular 22 adds a flag for each direction. */
interface ProgressFlags {
  readonly reportProgress: boolean;
  readonly reportUploadProgress?: boolean;
  readonly reportDownloadProgress?: boolean;
}

/** The progress events that a request asks for. */
export interface WantedProgress {
  readonly upload: boolean;
  /** The upload's progress is what the request is after, where it cannot have everything. */
  readonly uploadFirst: boolean;
  readonly download: boolean;
  /** The text is wanted while it arrives, which takes a streamed response. */
  readonly partialText: boolean;
}

export function wantedProgress(request: HttpRequest<unknown> & ProgressFlags): WantedProgress {
  const { reportProgress, reportUploadProgress = false, reportDownloadProgress = false, body } = request;
  const upload = (reportProgress || reportUploadProgress) && body !== null;
  const download = reportProgress || reportDownloadProgress;
  // A browser reports an upload or streams the answer, never both. Who sends a file is after the former.
  const isFile = [Blob, FormData, ArrayBuffer].some((kind) => body instanceof kind);
  const uploadFirst = upload && (isFile || reportUploadProgress);
  // Nothing may be shown of a body before its hash is known.
  const streams = typeof fetch === 'function' && !uploadFirst && !request.integrity;
  return { upload, uploadFirst, download, partialText: download && request.responseType === 'text' && streams };
}
