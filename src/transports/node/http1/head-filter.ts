import { ChunkRepair } from './chunk-repair.js';
import { checkStart, cleanHead, repairHead } from './repair-head.js';
import { headTooLong } from './undici-error.js';

const HEAD_END = Buffer.from('\r\n\r\n');
const [CR, LF, ZERO] = [0x0d, 0x0a, 0x30];
const NOTHING: Buffer = Buffer.alloc(0);
const START_LENGTH = 'HTTP'.length;
const STATUS_PLACE = ['HTTP/1.1 '.length, 'HTTP/1.1 200'.length] as const;

/** Who awaits a response. */
export interface Waiter {
  onInterim(): void;
  /** Whether a response with this status has no body, whatever its head says. */
  isBodiless(status: number): boolean;
}

/**
 * Sees each response's head before undici does, and hands it on whole and repaired. It takes out 1xx responses:
 * RFC 9110 §15.2 has a client accept any number, asked for or not, but undici drops the connection at a 100. And it
 * holds the whole head to `maxHeaderBytes`, where undici counts only names and values.
 */
export class HeadFilter {
  /** Whether the server has sent anything since the last request began. */
  answered = false;
  /** That of the last response, which undici does not report. */
  protocol = 'http/1.1';
  /** False once a head has been too odd to trust what follows its body. */
  reusable = true;
  #waiter: Waiter | undefined;
  /** The finished lines of the head that is arriving, and the line after them. */
  #head = '';
  #line = '';
  /** Of that head, with the blank lines before it. */
  #size = 0;
  #chunks: ChunkRepair | undefined;

  constructor(private readonly maxHeaderBytes: number) {}

  /** The next bytes are the start of a response. */
  expectResponse(waiter: Waiter): void {
    this.#waiter = waiter;
    this.#chunks = undefined;
    this.answered = false;
  }

  /** Gives the bytes that undici is to have. Throws if the response cannot be read. */
  read(bytes: Buffer): Buffer {
    const waiter = this.#waiter;
    if (!waiter) return this.#chunks ? this.#chunks.read(bytes) : bytes;
    this.answered = true;
    const length = bytes.indexOf(HEAD_END) + HEAD_END.length;
    const clean = this.#size === 0 && length <= this.maxHeaderBytes && cleanHead(bytes.toString('latin1', 0, length));
    if (!clean) return this.#gather(bytes, waiter);
    this.protocol = bytes['HTTP/1.'.length] === ZERO ? 'http/1.0' : 'http/1.1';
    this.#waiter = undefined;
    if (clean === 'plain' || waiter.isBodiless(Number(bytes.toString('latin1', ...STATUS_PLACE)))) return bytes;
    this.#chunks = new ChunkRepair(this.maxHeaderBytes);
    return this.#chunks.read(bytes, length);
  }

  /** Holds lines back until a final head has ended. */
  #gather(bytes: Buffer, waiter: Waiter): Buffer {
    for (let offset = 0; offset < bytes.length;) {
      const start = offset;
      offset = this.#endOfPiece(bytes, start);
      const head = this.#take(bytes, start, offset);
      if (head === undefined) continue;
      const { text, status, protocol, chunked, reusable } = repairHead(head, (each) => waiter.isBodiless(each));
      if (status < 200) {
        waiter.onInterim();
        continue;
      }
      this.#waiter = undefined;
      this.protocol = protocol;
      this.reusable &&= reusable;
      if (chunked && !waiter.isBodiless(status)) this.#chunks = new ChunkRepair(this.maxHeaderBytes);
      return Buffer.concat([Buffer.from(cleanHead(head) ? head : text, 'latin1'), this.read(bytes.subarray(offset))]);
    }
    return NOTHING;
  }

  /** A head's first bytes go one by one, so that another protocol is known at once. The rest go by lines. */
  #endOfPiece(bytes: Buffer, offset: number): number {
    if (this.#head.length + this.#line.length < START_LENGTH) return offset + 1;
    return bytes.indexOf(LF, offset) + 1 || bytes.length;
  }

  /** Adds a piece to the head, and gives the head if that ends it. */
  #take(bytes: Buffer, start: number, end: number): string | undefined {
    if ((this.#size += end - start) > this.maxHeaderBytes) throw headTooLong(this.maxHeaderBytes);
    const had = this.#head.length + this.#line.length;
    if (had === 0 && (bytes[start] === CR || bytes[start] === LF)) return undefined;
    this.#line += bytes.toString('latin1', start, end);
    if (had === START_LENGTH - 1) checkStart(this.#head + this.#line);
    if (bytes[end - 1] !== LF) return undefined;
    const isLast = this.#line === '\n' || this.#line === '\r\n';
    const head = this.#head + this.#line;
    this.#line = '';
    this.#head = isLast ? '' : head;
    if (isLast) this.#size = 0;
    return isLast ? head : undefined;
  }
}
