import type { Feature } from '../call/feature.js';
import type { CallHeaders } from '../http/call-headers.js';
import type { CallRequest } from '../messages/call-request.js';
import type { Handshake, Timings } from '../messages/connection-info.js';
import type { Abilities } from './abilities.js';

/** Moves one exchange and decides nothing: timeouts, progress, redirects and the rest are the client's work. */
export interface Transport {
  /** Starts the exchange, and reports on it by calling its methods. What it throws fails the call. */
  send(exchange: Exchange): ExchangeControl;
  /** Work that the transport does itself, so that the client leaves it out. */
  readonly handles?: readonly ('redirects' | 'decompression')[];
  /** @internal Without this it is a stand-in for the runtime's own, such as a mock, and is refused nothing. */
  readonly abilities?: Abilities;
  /** @internal Stages that it needs, and that not every build has. */
  readonly features?: readonly Feature[];
  /** @internal Nothing is answered until a test does so by hand. */
  readonly manual?: boolean | undefined;
  /** Closes its connections. A client calls this only on a transport that it made. */
  close?(): Promise<void>;
}

/** @internal A feature that sees each send, by standing between the client and its transport. A client has one. */
export interface TransportWatcher extends Feature {
  watch(transport: Transport): Transport;
}

/** One request and its response, as a transport sees them. Calls that come after the end or an abort are ignored. */
export interface Exchange {
  readonly request: CallRequest;
  /** Send this, not `request.body`. */
  readonly body: OutgoingBody | undefined;
  /** The Content-Type is in here. Content-Length and Transfer-Encoding follow from `body`. */
  readonly headers: CallHeaders;
  /** A kept-alive connection has just proved stale, so this must go on a new one. */
  readonly newConnection: boolean;
  /** Call it before the first byte goes out: from here on, the server may have acted on the request. */
  connected(timings?: Pick<Timings, 'dns' | 'connect' | 'tls'>): void;
  /** This many bytes of the body have gone out so far. */
  sent(loaded: number): void;
  /** All of the request has gone out. */
  sentAll(): void;
  /** The final response's head has arrived. */
  head(head: ResponseHead): void;
  /** `loaded` is the count so far, for a transport that holds the bytes back. The chunk may then be empty. */
  data(chunk: Uint8Array, loaded?: number): void;
  /** The body has arrived whole. `trailers` are the fields that came after it. */
  end(trailers?: CallHeaders): void;
  /** Anything but a CallError becomes a `network` error. `stale`: a kept-alive connection closed with no answer. */
  fail(error: unknown, stale?: boolean): void;
  /** @internal The server says that it has not acted on it. With `again` it is sent anew, if its body allows. */
  unprocessed(error: unknown, again: boolean): void;
  /** @internal Before `connected`: it waits in line on a live connection, which is not silence; or it connects anew. */
  waiting(inLine: boolean): void;
}

/** A request's body, ready for one exchange. */
export interface OutgoingBody {
  /** Unknown for a body that goes out in chunks. */
  readonly length: number | undefined;
  /** All of the content, if it is at hand without reading. */
  readonly pieces: readonly (Uint8Array | Blob)[] | undefined;
  /** Call it once, when connected. It throws an error to pass to `fail`, and closes itself as the exchange ends. */
  read(): AsyncIterable<Uint8Array>;
  /** @internal */
  // eslint-disable-next-line @typescript-eslint/unified-signatures -- this one is left out of the declarations
  read(transient: boolean): AsyncIterable<Uint8Array>;
}

/** A response up to its body. */
export interface ResponseHead {
  readonly status: number;
  readonly statusText: string;
  readonly headers: CallHeaders;
  /** How many bytes `data` will bring, if that is known. */
  readonly length?: number | undefined;
  /** A `total` for progress where `length` is not sure. It is dropped once the body passes it. */
  readonly estimate?: number | undefined;
  /** The final URL, if the transport followed redirects. */
  readonly url?: string | undefined;
  readonly protocol?: string | undefined;
  readonly handshake?: Handshake | undefined;
  readonly proxy?: string | undefined;
}

/** How the client steers an exchange. */
export interface ExchangeControl {
  /** Stops it at any point, and frees what it holds. Without a `failure`, it is merely no longer wanted. */
  abort(failure?: Error): void;
  /** Asks for no more `data` until `resume`. */
  pause?(): void;
  resume?(): void;
}
