import type { Subscription } from 'rxjs';
import { CallError } from '../errors/call-error.js';

/** What a request sends. Implement it for a body of your own; `request.body` is one too. */
export interface RequestBody {
  /** Sent as Content-Type, unless that header is set. */
  readonly type?: string | undefined;
  /** In bytes, sent as Content-Length. Without it the body goes out in chunks. */
  readonly length?: number | undefined;
  /** Whether `open` gives the same bytes again, for a retry, redirect or challenge. Default: true. */
  readonly replayable?: boolean;
  /** Called once for each send. `signal` aborts when the exchange needs no more bytes. */
  open(signal: AbortSignal): AsyncIterable<Uint8Array>;
}

/** Where a file part lies in a multipart body. After a part of unknown length, `start` is NaN until it is reached. */
export interface PartSpan {
  readonly index: number;
  readonly name: string;
  readonly filename: string;
  start: number;
  length?: number | undefined;
}

/** What an exchange tells the body that it reads. A body of the user's own does not pass it on. */
export interface Reading {
  /** How far an Observable may run ahead of the socket. */
  readonly maxBytes: number;
  /** For an Observable's failure, which cannot wait for a read that may never come. */
  fail(cause: unknown): void;
  /** The reader is done with a chunk by the time it has taken a further MiB, so its memory may be used again. */
  readonly transient: boolean;
}

/** A RequestBody with what the built-in kinds know besides. */
export interface Body extends RequestBody {
  /** `null` makes it a plain field. An empty one is that of a file input where nothing was picked. */
  readonly filename?: string | null | undefined;
  /** All of the content, if it is at hand without reading. A transport can send this as it is. */
  readonly pieces?: readonly (Uint8Array | Blob)[] | undefined;
  readonly spans?: readonly PartSpan[];
  /** The charset that its text was encoded in, if one was asked for. */
  readonly charset?: string | undefined;
  /** The value that it is the JSON of, for a request that gets its `stringifyJson` only from its client. */
  readonly json?: unknown;
  /** The same with its text in another charset, for a `part()`, which is made before its request. */
  inCharset?(charset: string): Body;
  /** Whether it is one-shot, and has been read. */
  spent?(): boolean;
  /**
   * Gives the body for one exchange, with the length that its files have now. `signal` aborts as that ends.
   * If it has aborted already, no source is made.
   */
  measure?(signal: AbortSignal): Promise<Body>;
  /** A call has begun. A source that would not wait for `open` is kept from now on, up to `maxBytes`. */
  listen?(call: Pick<Subscription, 'add'>, maxBytes: number): void;
  /** Lets go of a one-shot source that will not be read after all. */
  discard?(): void;
  open(signal: AbortSignal, reading?: Reading): AsyncIterable<Uint8Array>;
}

export const SPENT =
  'the body is one-shot and has been read, so it cannot be sent again; pass a function that makes it, or a file()';

/** A body that is in memory. */
export function bytesBody(bytes: Uint8Array, type?: string, charset?: string): Body {
  return { type, length: bytes.length, pieces: [bytes], charset, open: () => once(bytes) };
}

// eslint-disable-next-line @typescript-eslint/require-await -- the interface is asynchronous; this body is not
async function* once(bytes: Uint8Array): AsyncIterable<Uint8Array> {
  yield bytes;
}

/** The same body under another label. A length that it declares is checked as it is read. */
export function relabel(body: Body, label: Pick<Body, 'type' | 'filename' | 'length'>): Body {
  const { type = body.type, filename = body.filename, length = body.length } = label;
  if (body.length !== undefined && length !== undefined && length !== body.length) {
    throw new CallError('body', `the body has ${body.length} bytes, not the ${length} declared`);
  }
  const measure = body.measure?.bind(body);
  return {
    ...body,
    type,
    filename,
    length,
    measure: measure && (async (signal) => relabel(await measure(signal), label)),
  };
}

/** Reads a body, and fails if it misses its length. */
export async function* readExactly(
  body: Body,
  signal: AbortSignal,
  reading: Reading | undefined,
  subject = 'the body',
): AsyncIterable<Uint8Array> {
  const { length } = body;
  let read = 0;
  let last: Uint8Array | undefined;
  for await (const chunk of body.open(signal, reading)) {
    if (chunk.length === 0) continue;
    read += chunk.length;
    if (length === undefined || read < length) yield chunk;
    // The last chunk waits for the source's end, or the server would take an overlong body as complete.
    else if (read === length) last = chunk;
    else throw new CallError('body', `${subject} is longer than its ${length} bytes`);
  }
  if (length !== undefined && read < length)
    throw new CallError('body', `${subject} ended after ${read} of its ${length} bytes`);
  if (last) yield last;
}
