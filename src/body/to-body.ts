import { defer, isObservable } from 'rxjs';
import type { CallResponse } from '../messages/call-response.js';
import { CallError } from '../errors/call-error.js';
import { aSize, aString, checkOptions, classOf, hasMethod, isRecord } from '../errors/check-options.js';
import { viewBytes } from '../http/bytes.js';
import { encodeText } from '../http/text.js';
import { bodyServices } from './body-services.js';
import { bytesBody, SPENT, type Body, type RequestBody } from './body.js';
import { discardSource, isChunkSource, readChunks, type ChunkSource } from './chunk-source.js';
import { readBlob } from './read-blob.js';
import { isFedBySubject, subjectBody } from './subject-body.js';

/** An instance of the `form-data` package. */
export interface FormDataStream {
  getBoundary(): string;
}

/** Anything that can be sent as a whole body or as a part. */
export type BodyContent =
  | string
  | ArrayBufferView
  | ArrayBuffer
  | Blob
  | RequestBody
  | CallResponse
  | FormDataStream
  | ChunkSource
  | (() => ChunkSource | FormDataStream);

const builtIn = /* @__PURE__ */ new WeakSet<object>();
/** Kept by source, so that two requests that share one stream cannot both take it for whole. */
const spentSources = /* @__PURE__ */ new WeakSet<object>();

/** Marks a body that is handed to the user as ours, so that it comes back with all that it knows. */
export function publish(body: Body): RequestBody {
  builtIn.add(body);
  return body;
}

/** Gives `undefined` for a value that is no kind of content. */
export function toBody(value: unknown, charset?: string): Body | undefined {
  if (typeof value === 'string') return textBody(value, `text/plain; charset=${charset ?? 'utf-8'}`, charset);
  if (typeof value === 'function') return factoryBody(value as () => unknown, charset);
  const bytes = viewBytes(value);
  if (bytes) return bytesBody(bytes);
  if (!isRecord(value)) return undefined;
  if (builtIn.has(value))
    return (charset && (value as object as Body).inCharset?.(charset)) || (value as object as Body);
  if (/^(Blob|File)$/.test(classOf(value))) return blobBody(value as object as Blob);
  if (value.type === 'response' && hasMethod(value, 'stream')) return responseBody(value as object as CallResponse);
  const adapted = bodyServices.adaptBody?.(value, charset);
  if (adapted) return adapted;
  if (isFedBySubject(value)) return oneShot(value, subjectBody(value, charset));
  if (isChunkSource(value)) return sourceBody(value, charset);
  return hasMethod(value, 'open') ? ownBody(value as object as RequestBody) : undefined;
}

export function textBody(text: string, type: string, charset: string | undefined): Body {
  return bytesBody(encodeText(text, charset), type, charset);
}

/** Makes the second read of `source` an error, where it would be a hang or an empty body. */
export function oneShot(source: object, body: Body): Body {
  return {
    ...body,
    replayable: false,
    spent: () => spentSources.has(source) || body.spent?.() === true,
    open(signal, reading) {
      if (spentSources.has(source)) throw new CallError('body', SPENT);
      spentSources.add(source);
      return body.open(signal, reading);
    },
  };
}

export function sourceBody(source: ChunkSource, charset?: string): Body {
  return oneShot(source, {
    charset,
    discard: () => discardSource(source),
    open: (signal, reading) => readChunks(source, signal, charset, reading),
  });
}

function blobBody(blob: Blob): Body {
  return {
    type: blob.type || undefined,
    length: blob.size,
    filename: (blob as Partial<File>).name,
    pieces: [blob],
    open: (signal) => readChunks(readBlob(blob), signal),
  };
}

function responseBody(response: CallResponse): Body {
  const type = response.headers.get('content-type');
  const body = response.streamed;
  if (!body) return bytesBody(response.buffered, type);
  return oneShot(body, {
    type,
    length: body.length,
    spent: () => body.claimed,
    discard: () => response.close(),
    open: (signal) => readChunks(response.stream(), signal),
  });
}

function ownBody(own: RequestBody): Body {
  checkOptions('RequestBody', { type: own.type, length: own.length }, { type: aString, length: aSize });
  const body: Body = { type: own.type, length: own.length, open: (signal) => readChunks(own.open(signal), signal) };
  return own.replayable === false ? oneShot(own, body) : body;
}

/** A function may return a `form-data` instance, whose type is known only once it has been made. */
function factoryBody(make: () => unknown, charset: string | undefined): Body {
  const create = (): Body => {
    const source = make();
    // A function that returns one Observable each time asks for a new subscription each time.
    const body = toBody(isObservable(source) ? defer(() => source) : source, charset);
    if (!body)
      throw new CallError('body', 'the body function must return a stream, an async iterable or an Observable');
    return body;
  };
  return {
    charset,
    async measure(signal) {
      signal.throwIfAborted();
      const body = create();
      signal.addEventListener('abort', () => body.discard?.());
      return (await body.measure?.(signal)) ?? body;
    },
    open: (signal, reading) => create().open(signal, reading),
  };
}
