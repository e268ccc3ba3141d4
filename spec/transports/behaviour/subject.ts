import type { Client, ClientOptions } from 'rxcall';
import type { Listener, ReceivedRequest, RequestHandler } from '../../support/index.js';

/** What some transports cannot do. */
export type Ability =
  /** Sends a body whose length is not known beforehand. */
  | 'streamed uploads'
  /** Gives a body as it arrives. */
  | 'streamed responses'
  /** Reports an upload as the server takes it, and reads its source no faster. */
  | 'upload progress'
  /** Tells a server that takes no more of an upload from one that does not answer. */
  | 'write timeout'
  /** Gives an answer that comes while the upload goes on. */
  | 'early answers'
  /** Sends Cookie and User-Agent, and shows Set-Cookie. */
  | 'restricted headers'
  /** Shows each redirect, or leaves it unfollowed. */
  | 'manual redirects'
  /** Gives a compressed body as it came, so that the client decodes it. */
  | 'raw encodings'
  | 'GET bodies'
  | 'interim responses'
  | 'trailers';

export interface Server extends Listener {
  readonly requests: ReceivedRequest[];
}

/** A transport, as the suite knows it. */
export interface Subject {
  /** A client on this transport, which trusts the servers of `serve`. */
  client: (options?: ClientOptions) => Client;
  /** As `serve` in the test support, in a protocol that the transport speaks. */
  serve: (handler: RequestHandler, options?: { readBody?: boolean }) => Promise<Server>;
  /** What `response.protocol` says. */
  protocol: string | undefined;
  /** The tests that need one of these are skipped. */
  lacks?: readonly Ability[];
}

/** What each part of the suite is given. */
export interface Suite extends Subject {
  /** `it`, for a test that needs these abilities. */
  given: (...abilities: Ability[]) => jest.It;
}

export const MiB = 1024 * 1024;
