import type { RequestBody } from './body.js';

/** Content of a fixed size that can be sent from any offset. A Blob is one. */
export interface UploadSource {
  /** In bytes. */
  readonly size: number;
  readonly name?: string | undefined;
  readonly type?: string | undefined;
  /** In ms since 1970, as a File has it. An upload begun at another value is not carried on with. Default: none. */
  readonly lastModified?: number | undefined;
  /** The bytes from `start` up to, but without, `end`. */
  slice(start: number, end: number): Blob | RequestBody;
}

/** What `file()` gives. */
export interface FileBody extends RequestBody {
  /** The file as it is now. As with a browser's File, reading a slice fails once the file has changed. */
  snapshot(): Promise<UploadSource>;
}
