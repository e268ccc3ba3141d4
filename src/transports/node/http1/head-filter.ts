import type { Socket } from 'node:net';
import { filterReads } from '../internals/filter-reads.js';
import { headTooLong } from './undici-error.js';

const STATUS_LINE_START = 'HTTP/1.1 100'.length;
/** undici keeps only the last piece of a status text, so a status line up to this long is given to it whole. */
const STATUS_LINE = 256;
const INTERIM = /^HTTP\/1\.\d (1\d\d)/;
const HEAD_END = Buffer.from('\r\n\r\n');
const [CR, LF, ZERO, ONE] = Buffer.from('\r\n01');
const NOTHING: Buffer = Buffer.alloc(0);

/**
 * Sees each response's head before undici does. It takes out 1xx responses: RFC 9110 §15.2 has a client accept any
 * number, asked for or not, but undici drops the connection at a 100. And it holds the whole head to
 * `maxHeaderBytes`, where undici counts only names and values.
 */
export class HeadFilter {
  /** Whether the server has sent anything since the last request began. */
  answered = false;
  /** That of the last response, which undici does not report. */
  protocol = 'http/1.1';
  /** Who awaits a response's head, if anyone does. */
  #waiter: { onInterim(): void } | undefined;
  /** Unknown until the status has come. */
  #isInterim: boolean | undefined;
  /** A 101, after which nothing is HTTP. */
  #switches = false;
  /** Bytes that are kept back until more tell what they are: a status line's start, or a head's end. */
  #held = NOTHING;
  #size = 0;

  constructor(
    private readonly socket: Socket,
    private readonly maxHeaderBytes: number,
  ) {
    filterReads(socket, (chunk) => (this.#waiter ? this.#filter(chunk) : chunk));
  }

  /** The next bytes are the start of a response. */
  expectResponse(waiter: { onInterim(): void }): void {
    this.#waiter = waiter;
    this.answered = false;
  }

  /** Gives the bytes that undici is to have. */
  #filter(chunk: Buffer): Buffer {
    let bytes = this.#held.length > 0 ? Buffer.concat([this.#held, chunk]) : chunk;
    this.answered = true;
    for (;;) {
      if (this.#isInterim === undefined) bytes = this.#begin(bytes);
      const end = this.#isInterim === undefined ? -1 : bytes.indexOf(HEAD_END);
      const taken = end >= 0 ? end + HEAD_END.length : this.#isInterim === undefined ? 0 : settledLength(bytes);
      const problem = this.#problemWith(bytes, taken);
      if (problem) {
        this.socket.destroy(problem);
        return NOTHING;
      }
      if (end < 0) {
        this.#held = bytes.subarray(taken);
        return this.#isInterim ? NOTHING : bytes.subarray(0, taken);
      }
      const wasInterim = this.#isInterim;
      this.#isInterim = undefined;
      this.#held = NOTHING;
      this.#size = 0;
      if (!wasInterim) break;
      bytes = bytes.subarray(taken);
      this.#waiter?.onInterim();
    }
    this.#waiter = undefined;
    return bytes;
  }

  /** Counts the next bytes of a head. undici never sees an interim one, so cannot refuse it. */
  #problemWith(bytes: Buffer, length: number): Error | undefined {
    if ((this.#size += length) > this.maxHeaderBytes) return headTooLong(this.maxHeaderBytes);
    if (!this.#isInterim) return undefined;
    const text = bytes.toString('latin1', 0, length);
    if (this.#switches) return new Error('the server switched protocols, which was not asked for');
    return /(?<!\r)\n/.test(text) ? new Error('an interim response has a line that ends without CR') : undefined;
  }

  /** Drops the blank lines before a head, and notes what its status line says, if enough of that has come. */
  #begin(bytes: Buffer): Buffer {
    let blanks = 0;
    while (bytes[blanks] === CR || bytes[blanks] === LF) blanks++;
    this.#size += blanks;
    const head = blanks > 0 ? bytes.subarray(blanks) : bytes;
    if (head.length < STATUS_LINE && !head.includes('\n')) return head;
    const interim =
      head['HTTP/1.1 '.length] === ONE && INTERIM.exec(head.toString('latin1', 0, STATUS_LINE_START))?.[1];
    this.#isInterim = Boolean(interim);
    this.#switches = interim === '101';
    this.protocol = head['HTTP/1.'.length] === ZERO ? 'http/1.0' : 'http/1.1';
    return head;
  }
}

/** How many bytes cannot be the start of a head's end. */
function settledLength(bytes: Buffer): number {
  const open = [3, 2, 1].find((length) => bytes.subarray(-length).equals(HEAD_END.subarray(0, length)));
  return bytes.length - (open ?? 0);
}
