import { repairTrailers } from './repair-head.js';

const LF = 0x0a;
const SIZE_LINE = /^0*([\da-f]{1,13})[ \t]*(?:;[^\r\n]*)?\r?\n$/i;
const BLANK_LINE = /^\r?\n$/;

/**
 * Tidies the lines of a chunked body (RFC 9112 §7.1), which a server that ends its head's lines in LF ends so too.
 * It counts each chunk's bytes, and never looks at them. From a line that it cannot read, it passes all on as it came,
 * for undici to refuse.
 */
export class ChunkRepair {
  #expected: 'size' | 'end of chunk' | 'trailer' | 'nothing' = 'size';
  #dataLeft = 0;
  #line = '';
  #trailers = '';

  /** `limit` is the most that is held back: a line, or all the trailers. */
  constructor(private readonly limit: number) {}

  /** Gives the bytes that undici is to have. Throws on trailers that are past repair. */
  read(bytes: Buffer): Buffer {
    const passed: Buffer[] = [];
    let offset = 0;
    while (offset < bytes.length && this.#expected !== 'nothing') {
      const end = this.#dataLeft > 0 ? offset + this.#dataLeft : bytes.indexOf(LF, offset) + 1 || bytes.length;
      const piece = bytes.subarray(offset, end);
      offset += piece.length;
      if (this.#dataLeft > 0) {
        this.#dataLeft -= piece.length;
        passed.push(piece);
      } else {
        this.#line += piece.toString('latin1');
        if (this.#trailers.length + this.#line.length > this.limit) passed.push(this.#giveUp(this.#line));
        else if (piece.at(-1) === LF) passed.push(this.#endLine());
      }
    }
    return Buffer.concat([...passed, bytes.subarray(offset)]);
  }

  #endLine(): Buffer {
    const line = this.#line;
    this.#line = '';
    if (this.#expected === 'size') {
      const size = SIZE_LINE.exec(line)?.[1];
      if (size === undefined) return this.#giveUp(line);
      this.#dataLeft = parseInt(size, 16);
      this.#expected = this.#dataLeft > 0 ? 'end of chunk' : 'trailer';
      return Buffer.from(`${size}\r\n`);
    }
    if (this.#expected === 'end of chunk') {
      if (!BLANK_LINE.test(line)) return this.#giveUp(line);
      this.#expected = 'size';
      return Buffer.from('\r\n');
    }
    this.#trailers += line;
    if (!BLANK_LINE.test(line)) return Buffer.alloc(0);
    this.#expected = 'nothing';
    return Buffer.from(repairTrailers(this.#trailers), 'latin1');
  }

  #giveUp(line: string): Buffer {
    this.#expected = 'nothing';
    return Buffer.from(this.#trailers + line, 'latin1');
  }
}
