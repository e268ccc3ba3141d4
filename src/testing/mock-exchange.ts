import { charsetOf } from '../http/media-type.js';
import type { CallRequest } from '../messages/call-request.js';
import type { Exchange, ExchangeControl } from '../exchange/transport.js';
import { aCount, anything, aString, checkOptions, type Rules } from '../errors/check-options.js';
import { joinBytes, viewBytes } from '../http/bytes.js';
import { CallHeaders, type CallHeadersInit } from '../http/call-headers.js';
import { decodeText, encodeText } from '../http/text.js';
import { runtime } from '../runtime/runtime.js';
import { requestLine } from './request-matcher.js';

/** A response up to its body. */
export interface MockHead {
  /** Default: 200. */
  status?: number;
  statusText?: string;
  headers?: CallHeadersInit;
}

/** A whole response. It has at most one of `body` and `json`. */
export interface MockResponse extends MockHead {
  /** Text is sent as UTF-8. Default: empty. */
  body?: string | ArrayBufferView | ArrayBuffer;
  /** A value to send as JSON, with that Content-Type. */
  json?: unknown;
}

const HEAD_RULES: Rules = {
  status: ['a whole number from 200 to 999', (value) => typeof value === 'number' && /^[2-9]\d\d$/.test(String(value))],
  statusText: aString,
  headers: anything,
};

/**
 * One request, with the test in the server's place. All but `read` is synchronous. As on a real connection, an answer
 * to a cancelled request goes nowhere; a second answer is a mistake in the test, and throws.
 */
export class MockExchange {
  /** The request as it would go out, after all interceptors. */
  readonly request: CallRequest;
  /** @internal */
  readonly control: ExchangeControl = {
    abort: () => (this.#cancelled ||= !this.#ended),
    pause: () => (this.#paused = true),
    resume: () => (this.#paused = false),
  };
  readonly #exchange: Exchange;
  readonly #inContext = runtime.captureContext();
  #content: Uint8Array | undefined;
  #reading: Promise<this> | undefined;
  #connected = false;
  #uploading = false;
  #answered = false;
  #ended = false;
  #cancelled = false;
  #paused = false;

  /** @internal */
  constructor(exchange: Exchange) {
    this.#exchange = exchange;
    this.request = exchange.request;
  }

  /** Whether the client gave it up before its end: by unsubscribing, cancelling or timing out. */
  get cancelled(): boolean {
    return this.#cancelled;
  }

  /** Whether the client has asked for no more of the response for now, as its reader is behind. */
  get paused(): boolean {
    return this.#paused;
  }

  /** @internal */
  get open(): boolean {
    return !this.#ended && !this.#cancelled;
  }

  /** The request's body. One that is not in memory, such as a file, Blob or stream, needs `await read()` first. */
  bytes(): Uint8Array<ArrayBuffer> {
    const { body } = this.#exchange;
    const pieces = this.#content ? [this.#content] : body ? body.pieces : [];
    if (pieces?.every((piece) => ArrayBuffer.isView(piece))) return joinBytes(pieces);
    throw this.#mistake('its body is not in memory; await read() before you answer it');
  }

  /** The request's body, decoded by its declared charset. */
  text(): string {
    return decodeText(this.bytes(), charsetOf(this.request.headers.get('content-type')));
  }

  /** The request's body as JSON, or `undefined` if it is empty. */
  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- the caller states what it expects
  json<T = unknown>(): T {
    const text = this.text();
    return (text === '' ? undefined : JSON.parse(text)) as T;
  }

  /** Takes in the request's body to its end, with upload progress. If its source fails, so do the call and this. */
  read(): Promise<this> {
    return (this.#reading ??= this.#read());
  }

  /** Opens the connection. Needed only under `autoConnect: false`. */
  connect(): void {
    if (this.#connected) return;
    this.#connected = true;
    this.#report((exchange) => exchange.connected());
    if (!this.#exchange.body) this.#report((exchange) => exchange.sentAll());
  }

  /** Reports that this many bytes of the request's body have gone out so far. Default: all of them. */
  upload(loaded?: number): void {
    checkOptions('upload', { loaded }, { loaded: aCount });
    const { body } = this.#exchange;
    const length = body ? body.length : 0;
    if ((loaded ?? 0) > (length ?? Infinity)) throw this.#mistake(`its body has only ${String(length)} bytes`);
    this.connect();
    this.#uploading = true;
    this.#report((exchange) => exchange.sent(loaded ?? length ?? 0));
    if (loaded === undefined || loaded === length) this.#report((exchange) => exchange.sentAll());
  }

  /** Answers with a whole response. Default: an empty 200. */
  respond(response: MockResponse = {}): void {
    checkOptions('respond', response, { ...HEAD_RULES, body: anything, json: anything });
    const { body, json, ...head } = response;
    if (body !== undefined && json !== undefined) throw this.#mistake('give only one of body and json');
    const bytes = this.#toBytes(json === undefined ? (body ?? '') : JSON.stringify(json));
    const headers = new CallHeaders(json === undefined ? {} : { 'content-type': 'application/json' }).merge(
      head.headers,
    );
    const hasBody = this.#begin({ ...head, headers }, bytes.length);
    if (hasBody && bytes.length > 0) this.#report((exchange) => exchange.data(bytes));
    this.#report((exchange) => exchange.end());
  }

  /** Sends a response's head alone; `write` and `end` send the rest. A Content-Length gives progress its total. */
  writeHead(head: MockHead = {}): void {
    checkOptions('writeHead', head, HEAD_RULES);
    this.#begin(head);
  }

  /** Sends a piece of the response's body, after the head of a 200 if none has gone out. */
  write(chunk: string | ArrayBufferView | ArrayBuffer): void {
    const bytes = this.#toBytes(chunk);
    this.#refuseIfEnded();
    if (!this.#answered) this.writeHead();
    this.#report((exchange) => exchange.data(bytes));
  }

  /** Ends the response's body. */
  end(): void {
    if (!this.#answered) return this.respond();
    this.#refuseIfEnded();
    this.#ended = true;
    this.#report((exchange) => exchange.end());
  }

  /** Breaks the connection: a `network` error with this cause, or the kind of a CallError. Default: a reset. */
  fail(cause: unknown = Object.assign(new Error('the connection was reset'), { code: 'ECONNRESET' })): void {
    this.#refuseIfEnded();
    this.#ended = !this.#cancelled;
    this.#report((exchange) => exchange.fail(cause));
  }

  /** Sends the head, and tells whether a body may follow. `wholeLength` is given if the rest follows at once. */
  #begin({ status = 200, statusText = '', headers: given }: MockHead, wholeLength?: number): boolean {
    const headers = new CallHeaders(given);
    this.#refuseIfEnded();
    if (this.#answered) throw this.#mistake('its head has been sent already');
    this.#answered = true;
    if (!this.#uploading) this.upload();
    // Set first: a client that drops a whole answer, as it does a redirect, has cancelled nothing.
    this.#ended = wholeLength !== undefined && !this.#cancelled;
    const hasBody = this.request.method !== 'HEAD' && status !== 204 && status !== 304;
    const declared = headers.get('content-length') ?? '';
    const length = /^\d+$/.test(declared) ? Number(declared) : wholeLength;
    this.#report((exchange) => exchange.head({ status, statusText, headers, length: hasBody ? length : 0 }));
    return hasBody;
  }

  async #read(): Promise<this> {
    if (this.#ended) throw this.#mistake('it has ended; await read() before you answer it');
    const chunks: Uint8Array[] = [];
    let loaded = 0;
    this.upload(0);
    try {
      for await (const chunk of this.#exchange.body?.read() ?? []) {
        // A source may fill the same buffer again.
        chunks.push(joinBytes([chunk]));
        loaded += chunk.length;
        this.#report((exchange) => exchange.sent(loaded));
      }
    } catch (error) {
      if (this.open) this.fail(error);
      throw error;
    }
    this.#content = joinBytes(chunks);
    this.#report((exchange) => exchange.sentAll());
    return this;
  }

  /** Events run in the subscriber's context, as with a real transport, and not in the test's. */
  #report(tell: (exchange: Exchange) => void): void {
    this.#inContext(() => tell(this.#exchange));
  }

  #toBytes(content: unknown): Uint8Array {
    const bytes = typeof content === 'string' ? encodeText(content) : viewBytes(content);
    if (!bytes) throw this.#mistake('a response body must be text or bytes; for a value, use json');
    return joinBytes([bytes]);
  }

  #refuseIfEnded(): void {
    if (this.#ended) throw this.#mistake('it has ended already');
  }

  #mistake(problem: string): Error {
    return new Error(`${requestLine(this.request)}: ${problem}`);
  }
}
