import { isChunkSource, type Chunk } from '../body/chunk-source.js';
import { pullBody } from '../body/pull-body.js';
import { ResponseBody, type WireCount } from '../body/response-body.js';
import { CallError, invalid, ownError } from '../errors/call-error.js';
import { anything, aString, checkOptions, having, type Rules } from '../errors/check-options.js';
import { joinBytes, viewBytes } from '../http/bytes.js';
import { CallHeaders, type CallHeadersInit } from '../http/call-headers.js';
import { charsetOf } from '../http/media-type.js';
import { inspect, redactUrl } from '../http/redact.js';
import { decodeText, encodeText, type OnBadBytes } from '../http/text.js';
import type { DownloadProgressEvent, Redirect } from './call-event.js';
import type { CallRequest } from './call-request.js';
import type { Handshake, Timings } from './connection-info.js';
import { badBytes, parseJson, warnOfBadBytes } from './response-text.js';
import { toWebStream } from './web-stream.js';

/** What a CallResponse is made from, in an interceptor or a test. */
export interface CallResponseInit {
  request: CallRequest;
  status: number;
  statusText?: string;
  headers?: CallHeadersInit;
  /** Text is held as UTF-8. A stream makes a streamed Response. Default: empty. */
  body?: Chunk | ReadableStream<Chunk> | AsyncIterable<Chunk> | null;
}

/** @internal All that a CallResponse holds. */
export interface ResponseState {
  readonly request: CallRequest;
  readonly status: number;
  readonly statusText: string;
  readonly headers: CallHeaders;
  readonly body: Uint8Array | ResponseBody;
  /** Shared by all copies, so that each sees the trailers when they come. */
  readonly wire?: WireCount;
  readonly url?: string | undefined;
  readonly redirects?: readonly Redirect[];
  readonly protocol?: string | undefined;
  readonly timings?: Timings;
  readonly handshake?: Handshake | undefined;
  readonly proxy?: string | undefined;
  readonly source?: 'network' | 'cache' | 'revalidated';
  /** Why this cannot be a success whatever its status, as when a redirect could not be followed. */
  readonly problem?: string;
  /** The body, of an error status, broke off or was too long. */
  readonly incomplete?: CallError;
  /** A refusal that `adaptivePacing` has slowed down for, and so no sign of an outage. */
  readonly paced?: boolean;
  /** The body was given as text, so it is UTF-8 whatever Content-Type says. */
  readonly isText?: boolean;
}

const RULES: Rules = {
  request: having('with', 'a CallRequest'),
  status: ['a whole number from 100 to 999', (value) => typeof value === 'number' && /^[1-9]\d\d$/.test(String(value))],
  statusText: aString,
  headers: anything,
  body: anything,
};

/** An immutable response, and the last event of a Call. It is safe to log. */
export class CallResponse {
  readonly type = 'response';
  readonly #state: ResponseState;

  /** Throws an `invalid-request` error on bad input. */
  constructor(init: CallResponseInit);
  /** @internal Starts from `base`, or takes it as it is. */
  constructor(changes: Partial<CallResponseInit> | undefined, base: ResponseState);
  constructor(changes: Partial<CallResponseInit> | undefined, base?: ResponseState) {
    this.#state = base && !changes ? base : changeState(base, changes);
  }

  /** @internal Whether it has its private fields, which a logger's copy lacks. */
  static isWhole(value: object): boolean {
    return #state in value;
  }

  /** @internal Takes a state that needs no checks. */
  static of(state: ResponseState): CallResponse {
    return new CallResponse(undefined, state);
  }

  /** The request that this answers, as it was sent: after a redirect, the last one. */
  get request(): CallRequest {
    return this.#state.request;
  }

  get status(): number {
    return this.#state.status;
  }

  get statusText(): string {
    return this.#state.statusText;
  }

  /** Whether the status is 2xx. */
  get ok(): boolean {
    return this.status >= 200 && this.status < 300;
  }

  /** Without Content-Encoding and Content-Length if Node has decompressed the body. */
  get headers(): CallHeaders {
    return this.#state.headers;
  }

  /** The fields after the body. Empty until that has arrived, and where a transport hides them, as fetch does. */
  get trailers(): CallHeaders {
    return this.#state.wire?.trailers ?? new CallHeaders();
  }

  /** The final URL. */
  get url(): string {
    return this.#state.url ?? this.request.url;
  }

  /** The hops that led here. A browser hides them. */
  get redirects(): readonly Redirect[] {
    return this.#state.redirects ?? [];
  }

  /** Such as `http/1.1` or `h2`. Empty where it is not known, as in a browser. */
  get protocol(): string {
    return this.#state.protocol ?? '';
  }

  /** Of the last exchange, in ms. */
  get timings(): Timings {
    return this.#state.timings ?? { dns: 0, connect: 0, tls: 0, send: 0, wait: 0, receive: 0, total: 0 };
  }

  /** For https on Node, on new and reused connections. */
  get handshake(): Handshake | undefined {
    return this.#state.handshake;
  }

  /** The URL of the proxy that was used, without its credentials. */
  get proxy(): string | undefined {
    return this.#state.proxy;
  }

  /** Where the body came from. */
  get source(): 'network' | 'cache' | 'revalidated' {
    return this.#state.source ?? 'network';
  }

  /** The buffered body. Each call gives a copy of its own. */
  bytes(): Uint8Array<ArrayBuffer> {
    return joinBytes([this.buffered]);
  }

  /** The buffered body, decoded by its byte-order mark, then its declared charset, then as UTF-8. */
  text(): string {
    return this.decode(warnOfBadBytes(this.request));
  }

  /** The buffered body as JSON, or `undefined` if it is empty. Throws a `decode` error on bad JSON or bad bytes. */
  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- the caller states what it expects
  json<T = unknown>(): T {
    const { request } = this;
    const subject = (): string => `the body (${this.headers.get('content-type') ?? 'no Content-Type'})`;
    const text = this.decode((charset) => {
      if (!request.options.responseCharset) throw badBytes(request, subject(), charset);
    });
    return (text === '' ? undefined : parseJson(text, request, subject)) as T;
  }

  /** The body as a web stream, with back-pressure. A streamed body can be read once, a buffered one many times. */
  stream(options: { onProgress?: (event: DownloadProgressEvent) => void } = {}): ReadableStream<Uint8Array> {
    return toWebStream(this, options);
  }

  /** Drops a streamed body that has not been read to its end, and frees its connection. */
  close(): void {
    this.streamed?.close(() => new CallError('cancelled', 'the response was closed', { request: this.request }));
  }

  /** A changed copy. Headers merge. */
  with(changes: Partial<CallResponseInit>): CallResponse {
    return new CallResponse(changes, this.#state);
  }

  /** @internal */
  get state(): ResponseState {
    return this.#state;
  }

  /** @internal What the body is decoded in, unless it has a byte-order mark. */
  get charset(): string | undefined {
    if (this.#state.isText) return undefined;
    return this.request.options.responseCharset ?? charsetOf(this.headers.get('content-type'));
  }

  /** @internal A copy with changes that need no checks. */
  copy(changes: Partial<ResponseState>): CallResponse {
    return CallResponse.of({ ...this.#state, ...changes });
  }

  /** @internal The body while it is a flow: below `collectBody` always, and above it under `stream`. */
  get streamed(): ResponseBody | undefined {
    const { body } = this.#state;
    return body instanceof ResponseBody ? body : undefined;
  }

  /** @internal The bytes themselves, which must not be changed. Throws if the body is streamed. */
  get buffered(): Uint8Array {
    const { body, request } = this.#state;
    if (ArrayBuffer.isView(body)) return body;
    throw new CallError('invalid-request', 'the body is streamed, not buffered; read response.stream()', { request });
  }

  /** @internal Calls back once the body has come off the wire, or never will. For a buffered one that is now. */
  onArrived(callback: () => void): void {
    if (this.streamed) this.streamed.onArrived(callback);
    else callback();
  }

  /** @internal The body, streamed or buffered, for one reader. */
  open(): ResponseBody {
    const { streamed: body, request } = this;
    if (!body) return ResponseBody.of(this.bytes());
    if (body.claimed) throw new CallError('invalid-request', 'a streamed body can be read only once', { request });
    body.claimed = true;
    return body;
  }

  /** What logs show. */
  toJSON(): object {
    const { type, status, statusText, url, headers, request } = this;
    return { type, status, statusText, url: redactUrl(url), headers: headers.toJSON(), request: request.toJSON() };
  }

  /** @internal */
  [inspect](): object {
    return this.toJSON();
  }

  /** @internal The buffered body as text, with no opinion on bad bytes. */
  decode(onBadBytes?: OnBadBytes, charset = this.charset): string {
    try {
      return decodeText(this.buffered, charset, onBadBytes);
    } catch (error) {
      throw ownError(this.request, 'decode', 'the body cannot be decoded', error);
    }
  }
}

function changeState(base: ResponseState | undefined, changes: Partial<CallResponseInit> = {}): ResponseState {
  checkOptions('response', changes, RULES);
  const { request = base?.request, status = base?.status, body } = changes;
  if (!request || !status) throw invalid('a response needs a request and a status');
  const statusText = changes.statusText ?? (status === base?.status ? base.statusText : '');
  const headers = (base?.headers ?? new CallHeaders()).merge(changes.headers);
  const content = base && body === undefined ? base : { body: contentOf(body ?? ''), isText: typeof body === 'string' };
  return { ...base, body: content.body, isText: content.isText, request, status, statusText, headers };
}

function contentOf(body: unknown): Uint8Array | ResponseBody {
  if (isChunkSource(body)) return pullBody(body);
  const bytes = typeof body === 'string' ? encodeText(body) : viewBytes(body);
  if (!bytes) throw invalid('a response body must be text, bytes or a stream; for a value, use JSON.stringify');
  return bytes;
}
