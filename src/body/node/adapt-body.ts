import { basename } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import type FormData from 'form-data';
import type { Body } from '../body.js';
import { readChunks } from '../chunk-source.js';
import { oneShot, sourceBody } from '../to-body.js';
import { invalid } from '../../errors/call-error.js';
import { hasMethod } from '../../errors/check-options.js';
import { guessType } from './guess-type.js';

/** What form-data keeps: for each part its head, its value and a function for its end. A stream comes wrapped. */
interface Entries {
  _streams?: unknown[];
  /** Above 0 once a part has been appended. */
  _overheadLength?: number;
  _released?: boolean;
}

/** Takes Node's streams and `form-data` instances as bodies. */
export function adaptBody(value: object, charset: string | undefined): Body | undefined {
  if (!hasMethod(value, 'pipe') || !hasMethod(value, 'on')) return undefined;
  if (hasMethod(value, 'getBoundary')) return formDataBody(value as FormData);
  const stream = hasMethod(value, Symbol.asyncIterator) ? (value as Readable) : new Readable().wrap(value as Readable);
  // An error before the first read would crash the process. The stream keeps it for that read.
  stream.on('error', () => undefined);
  const body = sourceBody(stream, charset);
  const { path } = value as { path?: unknown };
  return {
    ...body,
    ...(typeof path === 'string' && { filename: basename(path), type: guessType(path) }),
    // One that something else has drained would pass for an empty body.
    spent: () => body.spent?.() === true || (stream.readableEnded && stream.readableDidRead),
  };
}

function formDataBody(form: FormData & Entries): Body {
  const entries = form._streams ?? [];
  const isSendable = (entry: unknown): boolean =>
    typeof entry === 'string' || typeof entry === 'function' || Buffer.isBuffer(entry) || hasMethod(entry, 'pipe');
  const bad = entries.findIndex((entry) => !isSendable(entry));
  if (bad >= 0) {
    // form-data would end the body there, without a word.
    const name = / name=("[^"]*")/.exec(String(entries[bad - 1]))?.[1] ?? '';
    throw invalid(`form-data cannot send the value of field ${name}; make it a string, or use multipart`);
  }
  const sources = entries.map((entry) => (entry as { source?: Readable }).source);
  const output = new PassThrough().on('error', () => undefined);
  form.on('error', (error) => output.destroy(error));
  const discard = (): void => sources.forEach((source) => hasMethod(source, 'destroy') && source?.destroy());
  const body = oneShot(form, {
    type: `multipart/form-data; boundary=${form.getBoundary()}`,
    // Something else may be reading it, or have read it, which empties its list.
    spent: () => form._released === true || (form._streams?.length === 0 && Boolean(form._overheadLength)),
    discard,
    open(signal) {
      signal.addEventListener('abort', discard);
      if (!output.destroyed) form.pipe(output);
      return readChunks(output, signal);
    },
  });
  return {
    ...body,
    measure: () =>
      new Promise((resolve) =>
        form.getLength((error, length) => resolve({ ...body, length: error ? undefined : length || undefined })),
      ),
  };
}
