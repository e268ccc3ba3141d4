import type { Transform } from 'node:stream';
import { ResponseBody } from '../../../body/response-body.js';
import type { CallRequest } from '../../../messages/call-request.js';
import { failure } from '../../../errors/call-error.js';
import { CODINGS } from './codings.js';
import { GzipTail } from './gzip-tail.js';
import { smallBodyFirst } from './small-body.js';
import { ZstdFrames } from './zstd-frames.js';

const OPTIONS = { chunkSize: 64 * 1024 };

/** Undoes one content coding, no faster than the result is read. An empty body stays empty. */
export function decodeBody(source: ResponseBody, coding: string, request: CallRequest): ResponseBody {
  const method = CODINGS.get(coding);
  const frames = coding === 'zstd' ? new ZstdFrames() : undefined;
  const tail = coding.endsWith('gzip') ? new GzipTail() : undefined;
  let decoder: Transform | undefined;
  let decodedSize = 0;
  let sourceEnded = false;
  let stopped = false;

  const demand = (): void => {
    if (decoded.full) decoder?.pause();
    else decoder?.resume();
    const wait = decoded.paused || (decoder?.writableNeedDrain === true && !decoder.readableEnded);
    if (wait) source.pause();
    else if (!source.begun) source.read(smallBodyFirst(method?.whole, deliver, { data, end, error }));
    else if (source.paused) source.resume();
  };
  const stop = (): void => {
    stopped = true;
    decoder?.destroy();
    source.close(() => undefined);
  };
  const decoded = new ResponseBody({ demand, stop }, undefined, source.wire);

  const deliver = (bytes: Uint8Array): void => {
    decoded.push(bytes);
    decoded.end();
  };
  const fail = (cause: unknown): void => {
    decoded.fail(cause);
    stop();
  };
  const corrupt = (cause: unknown): void =>
    fail(failure(request, 'decode', `the ${coding} body is cut short or corrupt`, cause));
  // The decoder ends first when junk follows its stream, and the body must still arrive whole.
  const finish = (): void => {
    if (!sourceEnded || decoder?.readableEnded === false) return demand();
    if (frames?.midway) return corrupt('unexpected end of file');
    decoder?.destroy();
    decoded.end();
  };

  function data(chunk: Uint8Array): void {
    // Chunks that were held back come even now. With no reader, nothing would limit their decoding.
    if (stopped) return;
    decoder ??= method
      ?.stream(chunk[0] ?? 0, OPTIONS)
      .on('data', (output: Buffer) => {
        decodedSize += output.length;
        decoded.push(output);
      })
      .on('drain', demand)
      .on('end', finish)
      .on('error', corrupt);
    if (!decoder?.readableEnded) for (const piece of (frames ?? tail)?.split(chunk) ?? [chunk]) decoder?.write(piece);
    demand();
  }
  function end(): void {
    sourceEnded = true;
    if (decoder && tail?.isHolding && !decoder.readableEnded) endWith(tail, decoder);
    else decoder?.end();
    finish();
  }
  function endWith(tail: GzipTail, decoder: Transform): void {
    // Once all before it is decoded, and the size is known.
    decoder.write(
      new Uint8Array(),
      () => decoder.destroyed || decoder.end(tail.rest(decodedSize + decoder.readableLength)),
    );
  }
  function error(cause: unknown): void {
    if (!decoder || decoder.destroyed || decoder.readableEnded) return fail(cause);
    // What had arrived is decoded and delivered first.
    decoder.write(new Uint8Array(), () => {
      while (decoder?.read() !== null);
      fail(cause);
    });
  }
  return decoded;
}
