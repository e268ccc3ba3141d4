import type { BodySink } from '../../../body/response-body.js';
import { realImmediate } from '../../../runtime/node/real-time.js';
import type { Coding } from './codings.js';

/** Within these, decoding holds up the event loop for about a millisecond at most. */
const MAX_INPUT = 32 * 1024;
const MAX_OUTPUT = 256 * 1024;

/**
 * A small body that arrives in one turn is decoded on the spot, and goes to `take`: a stream, and its trip to the thread
 * pool, would cost several times more than the work. Any other goes to `streaming`, and so does one that fails here.
 */
export function smallBodyFirst(
  whole: Coding['whole'],
  take: (decoded: Uint8Array) => void,
  streaming: BodySink,
): BodySink {
  if (!whole) return streaming;
  let held: Uint8Array[] | undefined = [];
  let size = 0;

  const release = (): void => {
    const chunks = held ?? [];
    held = undefined;
    for (const chunk of chunks) streaming.data(chunk);
  };
  const decode = (chunks: Uint8Array[]): Uint8Array | undefined => {
    try {
      return whole(Buffer.concat(chunks, size), { chunkSize: 1024 + size * 8, maxOutputLength: MAX_OUTPUT });
    } catch {
      return undefined;
    }
  };
  return {
    data(chunk) {
      if ((size += chunk.length) > MAX_INPUT) release();
      if (!held) streaming.data(chunk);
      else if (held.push(chunk) === 1) realImmediate(release);
    },
    end() {
      const decoded = held?.length ? decode(held) : undefined;
      if (decoded) {
        held = undefined;
        take(decoded);
      } else {
        release();
        streaming.end();
      }
    },
    error(cause) {
      release();
      streaming.error(cause);
    },
  };
}
