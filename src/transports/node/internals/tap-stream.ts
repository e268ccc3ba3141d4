import type { ClientHttp2Stream } from 'node:http2';

/** Names and values in turn, in the order in which they came. */
export type RawFields = readonly string[];

/** Is told what arrives on a stream. Data and the end may be told before the head or trailers that came first. */
export interface StreamReader {
  onInterim(): void;
  onHead(fields: RawFields): void;
  /** After `false`, the server is granted no more window until `readOn`. */
  onData(chunk: Buffer): boolean;
  onTrailers(fields: RawFields): void;
  /** Called once. `whole` means that the server sent END_STREAM. */
  onEnd(whole: boolean): void;
}

/**
 * Takes what Node pushes into a stream, as its events do not tell enough:
 * - `'end'` also fires for a body that is cut, by RST_STREAM or by the connection's end. Only END_STREAM makes Node
 *   push `null` while the stream is neither closed nor destroyed.
 * - A paused stream can close and drop what it holds, and holds a whole read for each frame, however short.
 * - The object of headers keeps only the first of some repeated ones, such as Content-Encoding.
 */
export function tapStream(stream: ClientHttp2Stream, reader: StreamReader): void {
  const push = stream.push.bind(stream);
  let ended = false;
  stream.push = (chunk: Buffer | null) => {
    if (chunk) return reader.onData(chunk);
    if (!ended) reader.onEnd(!stream.closed && !stream.destroyed);
    ended = true;
    return push(null);
  };
  stream.on('headers', () => reader.onInterim());
  stream.on('response', (_headers, _flags, fields: RawFields = []) => reader.onHead(fields));
  stream.on('trailers', (_headers, _flags, fields: RawFields = []) => reader.onTrailers(fields));
  readOn(stream);
}

/** Lets the server send more. `resume()` would not: as it sees no data, the stream takes its first read to be pending. */
export function readOn(stream: ClientHttp2Stream): void {
  stream._read(0);
}
