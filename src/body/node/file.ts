import type { Stats } from 'node:fs';
import { access, constants, open, stat } from 'node:fs/promises';
import { basename } from 'node:path';
import type { Body, Reading } from '../body.js';
import { readChunks } from '../chunk-source.js';
import { publish } from '../to-body.js';
import { CallError, invalid, messageOf } from '../../errors/call-error.js';
import { aSize, aString, checkOptions } from '../../errors/check-options.js';
import type { FileBody, UploadSource } from '../upload-source.js';
import { guessType } from './guess-type.js';
import { localPath } from './local-path.js';

/** Reads of this size upload about twice as fast as the usual 64 KiB. */
const READ_SIZE = 1024 * 1024;

/** Which bytes of a file are sent, and how it is described to the server. */
export interface FileOptions {
  /** Default: the last segment of the path. */
  filename?: string;
  /** Default: guessed from the name, else `application/octet-stream`. */
  type?: string;
  /** The offset of the first byte to send. Default: 0. */
  start?: number;
  /** The offset to stop before, unless the file ends sooner. Default: the file's size. */
  end?: number;
}

type Range = Pick<FileOptions, 'start' | 'end'>;

/**
 * A file as a body or a part. It is opened anew for each send, and is never held in memory.
 * One that is missing fails the call before anything is sent.
 *
 * @example client.post('albums', { multipart: { photo: [file('a.jpg'), file('b.jpg')] } })
 */
export function file(path: string | URL, options: FileOptions = {}): FileBody {
  const absolute = localPath('file', path);
  checkOptions('file', options, { filename: aString, type: aString, start: aSize, end: aSize });
  const { filename = basename(absolute), start, end } = options;
  if (start && end !== undefined && end < start)
    throw invalid(`file option "end" (${end}) is before "start" (${start})`);
  const type = options.type ?? guessType(filename) ?? guessType(absolute) ?? 'application/octet-stream';
  const sized = (length?: number): Body => ({
    type,
    filename: filename || null,
    length,
    // An interceptor may open a body that has not been measured.
    open: (signal, reading) =>
      readChunks(readFile(absolute, length ?? (end ?? Infinity) - (start ?? 0), start, reading), signal),
  });
  const measure = async (): Promise<Body> => {
    const stats = await examine(absolute);
    const isWholePipe = !stats.isFile() && start === undefined && end === undefined;
    return sized(isWholePipe ? undefined : sizeOfRange(absolute, stats, { start, end }));
  };
  return Object.assign(publish({ ...sized(), measure }), {
    snapshot: () => snapshot(absolute, filename, type, { start, end }),
  });
}

function sizeOfRange(path: string, stats: Stats, { start = 0, end = Infinity }: Range): number {
  if (!stats.isFile()) throw invalid(`${path} is not a regular file, so it cannot be read from an offset`);
  if (start > stats.size) throw invalid(`file option "start" (${start}) is past the ${stats.size} bytes of ${path}`);
  return Math.min(end, stats.size) - start;
}

async function snapshot(path: string, name: string, type: string, range: Range): Promise<UploadSource> {
  const before = await examine(path);
  const size = sizeOfRange(path, before, range);
  const checkUnchanged = async (): Promise<void> => {
    const after = await stat(path);
    if (after.size !== before.size || after.mtimeMs !== before.mtimeMs)
      throw new CallError('body', `${path} has changed`);
  };
  async function* read(start: number, length: number, reading?: Reading): AsyncIterable<Uint8Array> {
    await checkUnchanged();
    yield* readFile(path, length, start, reading);
    // A body's last chunk is held back until here, so a server never has the whole of a mixed file.
    await checkUnchanged();
  }
  const slice = (start: number, end: number): Body => {
    const length = Math.max(0, Math.min(end, size) - start);
    return { length, open: (_signal, reading) => read((range.start ?? 0) + start, length, reading) };
  };
  return { name, type, size, lastModified: before.mtimeMs, slice };
}

/** Not `fs.openAsBlob`, which reports a 5 GiB file as 1 GiB. */
async function examine(path: string): Promise<Stats> {
  let stats;
  try {
    [stats] = await Promise.all([stat(path), access(path, constants.R_OK)]);
  } catch (cause) {
    throw invalid(`the file cannot be read: ${messageOf(cause)}`, cause);
  }
  if (stats.isDirectory()) throw invalid(`${path} is a folder, not a file`);
  return stats;
}

/** Stops at `length`, so a file that grows is sent as it was. The next read runs while the last one is being sent. */
async function* readFile(
  path: string,
  length = Infinity,
  start?: number,
  reading?: Reading,
): AsyncIterable<Uint8Array> {
  const handle = await open(path);
  let done = 0;
  // Left to the collector, spent buffers would pile up to 60 MiB. One is being read, one sent, and one draining.
  let recent: Buffer[] = [];
  const read = async (): Promise<Uint8Array> => {
    const size = Math.min(READ_SIZE, length - done);
    const buffer = (recent.length === 3 && recent.shift()) || Buffer.allocUnsafe(size);
    // A pipe has no positions.
    const position = start === undefined ? null : start + done;
    const { bytesRead } = size > 0 ? await handle.read(buffer, 0, size, position) : { bytesRead: 0 };
    done += bytesRead;
    recent = reading?.transient && bytesRead === READ_SIZE ? [...recent, buffer] : [];
    return buffer.subarray(0, bytesRead);
  };
  try {
    for (let chunk = await read(); chunk.length > 0;) {
      const next = read();
      // It is awaited below, unless the upload stops first.
      next.catch(() => undefined);
      yield chunk;
      chunk = await next;
    }
  } finally {
    await handle.close();
  }
}
