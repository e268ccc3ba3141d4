/**
 * Follows the frames of a zstd stream (RFC 8878 §3.1). Node 22's decoder takes a cut frame for a whole one, and
 * drops a frame that starts in the middle of a write.
 */
export class ZstdFrames {
  /** Whether the bytes so far end inside a frame. */
  midway = false;
  readonly #parser = parseFrames();
  #step: Step = this.#parser.next().value;
  #value = 0;
  #seen = 0;

  /** Cuts a chunk where its frames end. */
  split(chunk: Uint8Array): Uint8Array[] {
    const pieces: Uint8Array[] = [];
    let start = 0;
    for (let offset = 0; offset < chunk.length;) {
      const taken = Math.min(this.#step.size - this.#seen, chunk.length - offset);
      for (let index = 0; index < taken && this.#seen + index < 4; index++) {
        this.#value += (chunk[offset + index] ?? 0) * 256 ** (this.#seen + index);
      }
      offset += taken;
      this.#seen += taken;
      this.midway = true;
      while (this.#seen === this.#step.size) {
        this.#step = this.#parser.next(this.#value).value;
        this.#value = this.#seen = 0;
        this.midway = !this.#step.opensFrame;
      }
      if (!this.midway || offset === chunk.length) pieces.push(chunk.subarray(start, (start = offset)));
    }
    return pieces;
  }
}

/** The parser asks for this many bytes, and is given the first four as a little-endian number. */
interface Step {
  readonly size: number;
  readonly opensFrame?: true;
}

function* parseFrames(): Generator<Step, never, number> {
  for (;;) {
    const magic = yield { size: 4, opensFrame: true };
    if (magic >>> 4 === 0x184d2a5) {
      yield { size: yield { size: 4 } };
      continue;
    }
    const flags = yield { size: 1 };
    const windowBytes = flags & 0x20 ? 0 : 1;
    const dictionaryBytes = (1 << (flags & 3)) >> 1;
    const contentSizeBytes = flags >> 6 ? 1 << (flags >> 6) : 1 - windowBytes;
    yield { size: windowBytes + dictionaryBytes + contentSizeBytes };
    for (let last = 0; !last;) {
      const header = yield { size: 3 };
      last = header & 1;
      const isRunOfOneByte = ((header >> 1) & 3) === 1;
      yield { size: isRunOfOneByte ? 1 : header >> 3 };
    }
    yield { size: flags & 4 };
  }
}
