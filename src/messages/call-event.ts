import type { CallError } from '../errors/call-error.js';
import type { CallHeaders } from '../http/call-headers.js';
import type { CallRequest } from './call-request.js';
import type { CallResponse } from './call-response.js';

/** What a Call emits. The last event is the Response. Ignore a `type` that you do not know: more may come. */
export type CallEvent =
  | QueuedEvent
  | StartEvent
  | UploadProgressEvent
  | HeadersEvent
  | DownloadProgressEvent
  | RedirectEvent
  | RetryEvent
  | CallResponse;

/** The call has to wait for the dispatcher. */
export interface QueuedEvent {
  readonly type: 'queued';
  readonly request: CallRequest;
}

/** An exchange begins: the first, and each redirect, challenge or retry. Progress starts again from here. */
export interface StartEvent {
  readonly type: 'start';
  readonly request: CallRequest;
}

/** Bytes were handed to the socket. */
export interface UploadProgressEvent {
  readonly type: 'upload-progress';
  readonly request: CallRequest;
  readonly loaded: number;
  /** Absent when the body's length is unknown. */
  readonly total?: number | undefined;
  /** The file that is being sent, in a multipart body. */
  readonly part?: PartProgress | undefined;
}

/** How much of one file has been sent. */
export interface PartProgress {
  /** Counts the file parts from 0, in the order given. */
  readonly index: number;
  readonly name: string;
  readonly filename: string;
  readonly loaded: number;
  readonly total?: number | undefined;
}

/** The final response's head has arrived. */
export interface HeadersEvent {
  readonly type: 'headers';
  readonly request: CallRequest;
  readonly status: number;
  readonly statusText: string;
  readonly headers: CallHeaders;
  /** The final URL. */
  readonly url: string;
}

/** The body is arriving. Both counts are of bytes on the wire, before decompression. */
export interface DownloadProgressEvent {
  readonly type: 'download-progress';
  readonly request: CallRequest;
  readonly loaded: number;
  readonly total?: number | undefined;
}

/** One hop of a redirect chain. */
export interface Redirect {
  readonly status: number;
  readonly from: string;
  readonly to: string;
}

/** A redirect is being followed. */
export interface RedirectEvent extends Redirect {
  readonly type: 'redirect';
  readonly request: CallRequest;
}

/** A retry is scheduled. */
export interface RetryEvent {
  readonly type: 'retry';
  readonly request: CallRequest;
  /** Counts the retries from 1. */
  readonly attempt: number;
  /** The wait before it, in ms. */
  readonly delay: number;
  readonly error: CallError;
}
