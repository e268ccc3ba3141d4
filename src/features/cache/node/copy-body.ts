import { ResponseBody } from '../../../body/response-body.js';
import { joinBytes } from '../../../http/bytes.js';
import { Pile } from '../../../http/pile.js';

/** What a copy is for. */
export interface Copying {
  readonly maxBytes: number;
  /** A stream's reader is handed the chunks themselves, and may change them. */
  readonly streamed: boolean;
  /** Gets the copy before the reader sees the end, or nothing if the body was cut, closed or too long. */
  done(copy: Uint8Array | undefined): void;
  /** If this is given, a body whose reader has left is read on, until `stop` is called. */
  linger?: ((stop: () => void) => void) | undefined;
}

/** Passes a body on at its reader's pace, and keeps a copy. */
export function copyBody(source: ResponseBody, copying: Copying): ResponseBody {
  let chunks = (source.length ?? 0) <= copying.maxBytes ? new Pile<Uint8Array>(joinBytes) : undefined;
  let size = 0;

  const flow = (): void => {
    if (!source.begun) source.read({ data, end, error });
    else if (source.paused) source.resume();
  };
  const close = (): void => source.close(() => undefined);
  const stop = (): void => {
    if (chunks && copying.linger) copying.linger(close);
    else close();
    flow();
  };
  const demand = (): void => (passed.paused ? source.pause() : flow());
  const passed = new ResponseBody({ demand, stop }, source.length, source.wire);

  function data(chunk: Uint8Array): void {
    size += chunk.length;
    if (size > copying.maxBytes) chunks = undefined;
    chunks?.add(copying.streamed ? new Uint8Array(chunk) : chunk);
    passed.push(chunk);
  }
  function end(): void {
    copying.done(chunks && joinBytes(chunks.takePieces()));
    chunks = undefined;
    passed.end();
  }
  function error(cause: unknown): void {
    chunks = undefined;
    copying.done(undefined);
    passed.fail(cause);
  }
  return passed;
}
