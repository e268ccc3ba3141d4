import type { Dispatcher } from 'undici';

/** What undici's `dispatch` takes, beyond what its types say. */
export interface DispatchOptions extends Omit<Dispatcher.DispatchOptions, 'body'> {
  /** undici asks an iterable for more only when the socket has taken the last. */
  readonly body: Uint8Array | AsyncIterable<Uint8Array> | undefined;
  /** Without it, undici reconnects for https whenever a hand-set Host differs from the last. */
  readonly servername: string;
}
