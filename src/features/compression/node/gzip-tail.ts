const BLANKS = new Set(Buffer.from('\t\n\r '));
const MOST_HELD = 1024;
/** A member ends in its size, high byte last (RFC 1952 §2.3.1). Below this size, that byte is not a blank. */
const SMALLEST_BLANK_SIZE = 0x09000000;

/**
 * Holds back the blank bytes at the end of a gzip body, such as the newline that a script prints last. Node's decoder
 * would take them for another member, and fail.
 */
export class GzipTail {
  /** The blanks that the body so far ends in. */
  #held: Uint8Array = new Uint8Array();
  /** The last four bytes before those, as a little-endian number. */
  #size = 0;
  #passed = 0;

  get isHolding(): boolean {
    return this.#held.length > 0;
  }

  /** Gives what can be decoded now. */
  split(chunk: Uint8Array): Uint8Array[] {
    const bytes = this.#held.length > 0 ? Buffer.concat([this.#held, chunk]) : chunk;
    let end = bytes.length;
    while (bytes.length - end < MOST_HELD && BLANKS.has(bytes[end - 1] ?? 0)) end--;
    for (let index = Math.max(0, end - 4); index < end; index++) this.#size = shiftIn(this.#size, bytes[index] ?? 0);
    this.#passed += end;
    this.#held = bytes.subarray(end);
    return [bytes.subarray(0, end)];
  }

  /** The held bytes that belong to the stream after all, given the size that the rest has decoded to. */
  rest(decodedSize: number): Uint8Array {
    if (this.#passed === 0) return this.#held;
    if (decodedSize < SMALLEST_BLANK_SIZE) return new Uint8Array();
    let size = this.#size;
    for (const [count, byte] of this.#held.entries()) {
      if (size === decodedSize % 2 ** 32) return this.#held.subarray(0, count);
      size = shiftIn(size, byte);
    }
    return this.#held;
  }
}

function shiftIn(size: number, byte: number): number {
  return (size >>> 8) + byte * 2 ** 24;
}
