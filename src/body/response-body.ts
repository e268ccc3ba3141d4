import type { CallHeaders } from '../http/call-headers.js';

/** Takes a body's bytes, then either its end or its error. */
export interface BodySink {
  data(chunk: Uint8Array): void;
  /** More has arrived, but the transport holds it back. */
  held?(): void;
  end(): void;
  error(error: unknown): void;
}

/** Where a body's bytes come from. */
export interface BodyProducer {
  /** `paused` or `full` may have changed. */
  demand(): void;
  /** No more bytes are wanted. */
  stop(): void;
}

/** How much of a body has come off the wire, before any decoding. */
export interface WireCount {
  loaded: number;
  total: number | undefined;
  /** What followed it, once it has all come. */
  trailers?: CallHeaders | undefined;
}

/** The end, or a function that gives the error. */
type Outcome = 'end' | (() => unknown);

/** Enough that a small body arrives, and frees its connection, before anyone reads it. */
const HIGH_WATER_MARK = 256 * 1024;
/** However short, a chunk may keep alive the whole read that it was cut from. */
const MAX_CHUNKS = 1024;

/** A response's bytes on their way from one producer to one reader, with back-pressure. All of it is synchronous. */
export class ResponseBody {
  /** Whether the reader wants no bytes now. True until there is a reader. */
  paused = true;
  /** Whether it has been handed to a reader. */
  claimed = false;
  #queue: Uint8Array[] = [];
  #taken = 0;
  #queuedBytes = 0;
  #sink: BodySink | undefined;
  #outcome: Outcome | undefined;
  #done = false;
  #flushing = false;
  #onArrived: (() => void) | undefined;
  #onDone: (() => void) | undefined;
  readonly #producer: BodyProducer;

  /** `length` is that of the bytes that the reader gets. A body made from another shares its `wire`. */
  constructor(
    producer: BodyProducer,
    readonly length: number | undefined,
    readonly wire: WireCount,
  ) {
    this.#producer = producer;
  }

  /** A body whose bytes are all there. */
  static of(bytes: Uint8Array): ResponseBody {
    const idle = (): void => undefined;
    const body = new ResponseBody({ demand: idle, stop: idle }, bytes.length, {
      loaded: bytes.length,
      total: bytes.length,
    });
    body.push(bytes);
    body.end();
    return body;
  }

  /** Whether its reader has begun. */
  get begun(): boolean {
    return this.#sink !== undefined;
  }

  /** Whether its reader has had it all, or it is closed. */
  get done(): boolean {
    return this.#done;
  }

  /** What it has failed or been closed with, if it has. */
  get error(): unknown {
    return typeof this.#outcome === 'function' ? this.#outcome() : undefined;
  }

  /** Whether the producer should wait. */
  get full(): boolean {
    return this.#queuedBytes >= HIGH_WATER_MARK || this.#queue.length - this.#taken >= MAX_CHUNKS;
  }

  push(chunk: Uint8Array): void {
    if (this.#outcome) return;
    if (chunk.length === 0) return this.#sink?.held?.();
    this.#queue.push(chunk);
    this.#queuedBytes += chunk.length;
    this.#flush();
  }

  end(): void {
    this.#settle('end');
  }

  /** The reader gets the bytes that arrived, then the error. */
  fail(error: unknown): void {
    this.#settle(() => error);
  }

  /** Starts the flow. */
  read(sink: BodySink): void {
    this.#sink = sink;
    if (this.#done && typeof this.#outcome === 'function') sink.error(this.#outcome());
    else this.resume();
  }

  pause(): void {
    this.paused = true;
    if (!this.#outcome) this.#producer.demand();
  }

  resume(): void {
    this.paused = false;
    this.#flush();
  }

  /** Drops what is left. The reader, now or later, gets the error at once. It is made only if there is one. */
  close(error: () => unknown): void {
    if (this.#done) return;
    const arriving = !this.#outcome;
    this.#outcome = error;
    if (arriving) {
      this.#producer.stop();
      this.#onArrived?.();
    }
    this.#finish();
  }

  /** Calls back once the producer has nothing more to do, for whatever reason. */
  onArrived(callback: () => void): void {
    if (this.#outcome) callback();
    else this.#onArrived = both(this.#onArrived, callback);
  }

  /** Calls back once the reader has had it all, or it is closed. */
  onDone(callback: () => void): void {
    if (this.#done) callback();
    else this.#onDone = both(this.#onDone, callback);
  }

  #settle(outcome: Outcome): void {
    if (this.#outcome) return;
    this.#outcome = outcome;
    this.#onArrived?.();
    this.#flush();
  }

  #flush(): void {
    // A sink that resumes from inside `data` must not overtake the loop that called it.
    if (this.#flushing || this.#done) return;
    this.#flushing = true;
    for (let chunk; !this.paused && (chunk = this.#queue[this.#taken]);) {
      // Dropping taken chunks by halves keeps a queue of many tiny ones linear, which `shift` does not.
      if (++this.#taken * 2 >= this.#queue.length) {
        this.#queue = this.#queue.slice(this.#taken);
        this.#taken = 0;
      }
      this.#queuedBytes -= chunk.length;
      this.#sink?.data(chunk);
    }
    this.#flushing = false;
    if (!this.#outcome) this.#producer.demand();
    else if (!this.paused) this.#finish();
  }

  #finish(): void {
    if (this.#done) return;
    this.#done = true;
    this.#queue = [];
    this.#onDone?.();
    if (typeof this.#outcome === 'function') this.#sink?.error(this.#outcome());
    else this.#sink?.end();
  }
}

function both(first: (() => void) | undefined, second: () => void): () => void {
  if (!first) return second;
  return () => {
    first();
    second();
  };
}
