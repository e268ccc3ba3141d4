import { CallError, messageOf, textOf } from '../../errors/call-error.js';

/** A Request, or fetch's `init`. */
export interface Abortable {
  readonly signal: AbortSignal | null | undefined;
}

/**
 * Fetch fails with its signal's reason, or with a TypeError that has ours as its `cause`. Libraries that retry know a
 * network's failure by the `words` of Node's fetch, so only bad input gets a message of its own.
 */
export function fetchError(cause: unknown, { signal }: Abortable, words: 'fetch failed' | 'terminated'): unknown {
  if (signal?.aborted) return signal.reason;
  if (!(cause instanceof CallError)) {
    return textOf(cause, 'name') === 'TypeError' ? cause : new TypeError(messageOf(cause), { cause });
  }
  if (cause.kind === 'cancelled') return Object.assign(new DOMException(cause.message, 'AbortError'), { cause });
  return new TypeError(cause.kind === 'invalid-request' ? cause.message : words, { cause });
}
