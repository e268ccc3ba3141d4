import { repairTrailers } from './repair-head.js';

const [CR, LF] = [0x0d, 0x0a];
/** So many hexadecimal digits always make a safe integer. */
const MOST_DIGITS = 13;
const SIZE_LINE = /^0*?([\da-f]{1,13})[ \t]*(?:;[^\r\n]*)?\r?\n$/i;
const BLANK_LINE = /^\r?\n$/;

/**
 * Tidies the lines of a chunked body (RFC 9112 §7.1): LF alone, padded sizes, odd extensions and trailers. It counts
 * each chunk's bytes, and never looks at them. From a line that it cannot read, it passes all on as it came, for undici
 * to refuse.
 */
export class ChunkRepair {
  #expected: 'size' | 'end of chunk' | 'trailer' | 'nothing' = 'size';
  #dataLeft = 0;
  #line = '';
  #trailers = '';

  /** `limit` is the most that is held back: a line, or all the trailers. */
  constructor(private readonly limit: number) {}

  /** Gives the bytes that undici is to have: the same buffer, if its lines are tidy. Throws on trailers past repair. */
  read(bytes: Buffer, start = 0): Buffer {
    const passed: Buffer[] = [];
    let untouchedFrom = 0;
    for (let offset = start; offset < bytes.length && this.#expected !== 'nothing';) {
      const tidy = this.#dataLeft > 0 ? this.#skipData(bytes, offset) : this.#skipTidyLine(bytes, offset);
      offset += tidy;
      if (tidy > 0) continue;
      const end = bytes.indexOf(LF, offset) + 1 || bytes.length;
      passed.push(bytes.subarray(untouchedFrom, offset));
      this.#line += bytes.toString('latin1', offset, end);
      untouchedFrom = offset = end;
      if (this.#trailers.length + this.#line.length > this.limit) passed.push(this.#giveUp(this.#line));
      else if (bytes[end - 1] === LF) passed.push(this.#endLine());
    }
    return untouchedFrom === 0 ? bytes : Buffer.concat([...passed, bytes.subarray(untouchedFrom)]);
  }

  #skipData(bytes: Buffer, offset: number): number {
    const length = Math.min(this.#dataLeft, bytes.length - offset);
    this.#dataLeft -= length;
    return length;
  }

  /** Gives the length of the next line if it is all here, and is a bare size or blank, as nearly all are. Else 0. */
  #skipTidyLine(bytes: Buffer, offset: number): number {
    if (this.#line !== '' || this.#trailers !== '') return 0;
    let [end, size] = [offset, 0];
    if (this.#expected === 'size') {
      for (let digit; (digit = hexDigit(bytes[end])) >= 0; end++) size = size * 16 + digit;
      if (end === offset || end - offset > MOST_DIGITS) return 0;
    }
    if (bytes[end] !== CR || bytes[end + 1] !== LF) return 0;
    this.#advance(size);
    return end + 2 - offset;
  }

  /** Goes past a size, or a blank line. */
  #advance(size = 0): void {
    this.#dataLeft = size;
    if (this.#expected === 'size') this.#expected = size > 0 ? 'end of chunk' : 'trailer';
    else this.#expected = this.#expected === 'end of chunk' ? 'size' : 'nothing';
  }

  #endLine(): Buffer {
    const line = this.#line;
    this.#line = '';
    if (this.#expected === 'size') {
      const size = SIZE_LINE.exec(line)?.[1];
      if (size === undefined) return this.#giveUp(line);
      this.#advance(parseInt(size, 16));
      return Buffer.from(`${size}\r\n`);
    }
    if (this.#expected === 'end of chunk') {
      if (!BLANK_LINE.test(line)) return this.#giveUp(line);
      this.#advance();
      return Buffer.from('\r\n');
    }
    this.#trailers += line;
    if (!BLANK_LINE.test(line)) return Buffer.alloc(0);
    this.#advance();
    return Buffer.from(repairTrailers(this.#trailers), 'latin1');
  }

  #giveUp(line: string): Buffer {
    this.#expected = 'nothing';
    return Buffer.from(this.#trailers + line, 'latin1');
  }
}

/** Its value, or -1. */
function hexDigit(byte = 0): number {
  if (byte >= 0x30 && byte <= 0x39) return byte - 0x30;
  const lower = byte | 0x20;
  return lower >= 0x61 && lower <= 0x66 ? lower - 0x61 + 10 : -1;
}
