import { isObservable, map, type Observable } from 'rxjs';
import { CallError } from '../errors/call-error.js';
import { hasMethod } from '../errors/check-options.js';
import { joinBytes, viewBytes } from '../http/bytes.js';
import { Pile } from '../http/pile.js';
import { encodeText } from '../http/text.js';
import type { Reading } from './body.js';

/** Text or bytes from a streamed body. */
export type Chunk = string | ArrayBufferView | ArrayBuffer;

/** A Node or web stream, an async iterable or an Observable. */
export type ChunkSource = AsyncIterable<Chunk> | ReadableStream<Chunk> | Observable<Chunk>;

/** The one shape that every source is read through. `stop` works while `next` is waiting. */
interface Reader {
  next(): Promise<IteratorResult<Uint8Array>>;
  stop(): unknown;
}

type ToBytes = (chunk: unknown) => Uint8Array;

/** A source that has been subscribed to, or locked. */
export type OpenSource = readonly [Reader, ToBytes];

export function isChunkSource(value: unknown): value is ChunkSource {
  return isObservable(value) || hasMethod(value, 'getReader') || hasMethod(value, Symbol.asyncIterator);
}

export function openSource(source: ChunkSource, charset?: string, reading?: Omit<Reading, 'transient'>): OpenSource {
  const toBytes = chunkEncoder(charset);
  return [isObservable(source) ? observe(source, toBytes, reading) : pull(source, toBytes), toBytes];
}

/** Reads a source as bytes, and closes it when `signal` aborts or the reading stops. */
export async function* readChunks(
  source: ChunkSource | OpenSource,
  signal: AbortSignal,
  charset?: string,
  reading?: Reading,
): AsyncIterable<Uint8Array> {
  const [reader, toBytes] = Array.isArray(source)
    ? (source as OpenSource)
    : openSource(source as ChunkSource, charset, reading);
  const stop = (): void => {
    signal.removeEventListener('abort', stop);
    quietly(() => reader.stop());
  };
  signal.addEventListener('abort', stop);
  try {
    while (!signal.aborted) {
      const result = await reader.next();
      if (result.done) break;
      yield result.value;
    }
    // A stopped source looks like one that ended, and must not pass for whole.
    signal.throwIfAborted();
    yield toBytes(undefined);
  } finally {
    stop();
  }
}

/** Closes a source that was never read. */
export function discardSource(source: ChunkSource): void {
  if (!isObservable(source)) quietly(() => pull(source, chunkEncoder()).stop());
}

/** A failure to close comes after the exchange's outcome is known, so nobody is left to tell. */
function quietly(close: () => unknown): void {
  new Promise((resolve) => resolve(close())).catch(() => undefined);
}

/** Holds back half of a surrogate pair until the other half comes. `undefined` flushes it. */
function chunkEncoder(charset?: string): ToBytes {
  let held = '';
  return (chunk) => {
    if (typeof chunk !== 'string' && chunk !== undefined) {
      const bytes = viewBytes(chunk);
      if (!bytes)
        throw new CallError('body', `the body's source gave a chunk of type ${typeof chunk}, not text or bytes`);
      return bytes;
    }
    const text = held + (chunk ?? '');
    held = chunk !== undefined && /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : '';
    if (text === held) return new Uint8Array();
    const bytes = encodeText(text.slice(0, text.length - held.length), charset);
    // Plain UTF-16 starts with a byte-order mark, which only the first chunk may have.
    charset = charset?.replace(/^utf-16$/i, '$&le');
    return bytes;
  };
}

function pull(source: AsyncIterable<Chunk> | ReadableStream<Chunk>, toBytes: ToBytes): Reader {
  const convert = (result: { done?: boolean; value?: unknown }): IteratorResult<Uint8Array> =>
    result.done ? { done: true, value: undefined } : { value: toBytes(result.value ?? null) };
  if ('getReader' in source) {
    const reader = source.getReader();
    return { next: () => reader.read().then(convert), stop: () => reader.cancel() };
  }
  const iterator = source[Symbol.asyncIterator]();
  return {
    next: async () => convert(await iterator.next()),
    stop() {
      // A Node stream's iterator queues `return` behind a read that may never end.
      (source as { destroy?(): void }).destroy?.();
      return iterator.return?.();
    },
  };
}

/** An Observable cannot be slowed, so what the socket has not taken waits in a bounded buffer. */
function observe(source: Observable<Chunk>, toBytes: ToBytes, reading?: Omit<Reading, 'transient'>): Reader {
  const maxBytes = reading?.maxBytes ?? Infinity;
  const waiting = new Pile<Uint8Array>(joinBytes);
  let sending: Uint8Array[] = [];
  let buffered = 0;
  let outcome: { error?: unknown; failed?: true } | undefined;
  let wake = (): void => undefined;
  const settle = (first: typeof outcome): void => {
    outcome ??= first;
    wake();
  };
  const subscription = source
    .pipe(
      map((chunk: unknown) => {
        const bytes = toBytes(chunk ?? null);
        buffered += bytes.length;
        if (buffered <= maxBytes) return bytes;
        throw new CallError(
          'limit',
          `the body's Observable ran ahead of the socket by more than maxBodyBufferBytes (${maxBytes}); ` +
            'use a stream or an async iterable, which can wait',
        );
      }),
    )
    .subscribe({
      next(bytes) {
        if (bytes.length > 0) waiting.add(bytes);
        wake();
      },
      error(error: unknown) {
        settle({ error, failed: true });
        reading?.fail(error);
      },
      complete: () => settle({}),
    });
  return {
    async next() {
      for (;;) {
        if (outcome?.failed) throw outcome.error;
        // Two stacks make a queue whose cost does not grow with its length, as `shift` does.
        if (sending.length === 0) sending = waiting.takePieces().reverse();
        const value = sending.pop();
        buffered -= value?.length ?? 0;
        if (value) return { value };
        if (outcome) return { done: true, value };
        await new Promise<void>((resolve) => (wake = resolve));
      }
    },
    stop() {
      subscription.unsubscribe();
      settle({});
    },
  };
}
