import type { Writable } from 'node:stream';
import type { Exchange, OutgoingBody } from '../../../exchange/transport.js';
import { realImmediate, realNow } from '../../../runtime/node/real-time.js';
import type { InContext } from '../../../runtime/runtime.js';

const SMALL_BODY = 64 * 1024;
const SMALLEST_WRITE = 16 * 1024;
const LARGEST_WRITE = 1024 * 1024;
/** A write that takes longer is too large for the link: progress would be coarse, and the write timeout near. */
const SLOW_WRITE = 25;
/** A fast link takes every write at once, and would keep timers and an early answer waiting. */
const LONGEST_TURN = 10;

/** The bytes of a body that is in memory, and small enough to go out in one write with the head. */
export function smallBody({ pieces, length = Infinity }: OutgoingBody): Uint8Array | undefined {
  const [piece] = pieces?.length === 1 ? pieces : [];
  return ArrayBuffer.isView(piece) && length <= SMALL_BODY ? piece : undefined;
}

/**
 * Feeds a body to undici in writes sized to the link. undici asks for the next only when the socket has taken the
 * last, which is how progress follows back-pressure; its `onBodySent` is never called on this kind of handler.
 */
export class PacedBody implements AsyncIterableIterator<Uint8Array> {
  /** Bytes given to undici, some of which the socket may not have taken yet. */
  handed = 0;
  readonly #writes: AsyncGenerator<Uint8Array>;

  constructor(
    body: OutgoingBody,
    exchange: Exchange,
    private readonly inContext: InContext,
    private readonly socket: () => Writable | undefined,
  ) {
    this.#writes = this.#pace(body, exchange);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  /** undici calls this from the context of the socket, which may have been opened for another call. */
  next(): Promise<IteratorResult<Uint8Array>> {
    return new Promise((resolve) => this.inContext(() => resolve(this.#writes.next())));
  }

  return(): Promise<IteratorResult<Uint8Array>> {
    return this.#writes.return(undefined);
  }

  async *#pace(body: OutgoingBody, exchange: Exchange): AsyncGenerator<Uint8Array> {
    let size = SMALLEST_WRITE * 4;
    let turnBegan = realNow();
    // A socket holds back up to its high-water mark, and any code in the process can raise the default of that.
    const transient = (this.socket()?.writableHighWaterMark ?? Infinity) <= LARGEST_WRITE / 4;
    for await (const chunk of body.read(transient)) {
      for (let offset = 0; offset < chunk.length;) {
        const write = chunk.subarray(offset, (offset += size));
        const began = realNow();
        this.handed += write.length;
        yield write;
        const ended = realNow();
        exchange.sent(this.handed);
        // The first writes only fill the kernel's buffer, and say nothing of the link.
        const wanted = ended - began > SLOW_WRITE ? size / 2 : Math.min(size * 2, Math.max(size, this.handed / 8));
        size = Math.floor(Math.max(SMALLEST_WRITE, Math.min(LARGEST_WRITE, wanted)));
        if (ended - turnBegan < LONGEST_TURN) continue;
        await new Promise<void>((resolve) => realImmediate(resolve));
        turnBegan = realNow();
      }
    }
    exchange.sentAll();
  }
}
