/** The part of `TextDecoder` that turns bytes into text. A call without `stream` ends the text and resets it. */
export interface Decoder {
  decode(bytes?: Uint8Array, options?: { stream?: boolean }): string;
}

/** Collects UTF-16 code units, so that no string is made for each character. */
export class TextBuilder {
  private readonly buffer: Buffer;
  private length = 0;

  constructor(maxUnits: number) {
    this.buffer = Buffer.allocUnsafe(maxUnits * 2);
  }

  /** Adds one code unit, or two packed as a `CharacterTable` gives them. */
  add(units: number): void {
    do {
      this.buffer[this.length++] = units;
      this.buffer[this.length++] = units >> 8;
    } while ((units >>>= 16));
  }

  toString(): string {
    return this.buffer.toString('utf16le', 0, this.length);
  }
}

/**
 * Decodes the whole sequences in `bytes`, into at most one code unit a byte, and returns how many bytes it used.
 * When they are the `last` of the text it uses them all.
 */
export type Scanner = (bytes: Uint8Array, text: TextBuilder, last: boolean) => number;

const EMPTY = new Uint8Array();

/** Makes a scanner stream, by holding an unfinished sequence back for the next chunk. */
export function scanningDecoder(scan: Scanner): Decoder {
  let held = EMPTY;
  return {
    decode(chunk = EMPTY, options) {
      const bytes = held.length ? Buffer.concat([held, chunk]) : chunk;
      const text = new TextBuilder(bytes.length);
      const used = scan(bytes, text, !options?.stream);
      // A copy, since the caller may reuse its buffer.
      held = used < bytes.length ? new Uint8Array(bytes.subarray(used)) : EMPTY;
      return text.toString();
    },
  };
}
