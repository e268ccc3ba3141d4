import { createHash } from 'node:crypto';
import { access, chmod, constants, open, rename, rm, stat, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { CallError, invalid } from '../../../errors/call-error.js';
import { ifMissing } from '../../../runtime/node/if-missing.js';
import { writeBatches } from './batches.js';
import { hashFile, type Checksum } from './checksum.js';
import { PathLock } from './path-lock.js';
import type { Edition } from './range-rules.js';
import { Sidecar } from './sidecar.js';

/** File systems allow names of 255 bytes, and the longest ending takes 15. */
const LONGEST_STEM = 240;

/** Locks are taken one by one, or small files that arrive faster than they are flushed would pile up on the disk. */
let lastTaking: Promise<unknown> = Promise.resolve();

/** The bytes of a download so far, in files beside its destination. */
export class PartialFile {
  /** What the bytes held belong to. */
  edition: Edition = {};
  /** How many are held. */
  size = 0;
  /** Holds the bytes as they came off the wire. */
  readonly path: string;
  readonly #decodedPath: string;
  readonly #sidecar: Sidecar;
  readonly #lock: PathLock;
  /** That of the file to be replaced, which may be private. */
  #mode: number | undefined;
  /** Until then, files of these names may be another download's, and are left alone. */
  #adopted = false;
  #taking: Promise<void> | undefined;
  /** Whether the bytes held have been found to match the checksum. */
  #matched = false;

  constructor(
    readonly destination: string,
    url: string,
    readonly checksum: Checksum | undefined,
  ) {
    const stem = stemOf(destination);
    this.path = `${stem}.rxcall.part`;
    this.#decodedPath = `${stem}.rxcall.decoded`;
    this.#sidecar = new Sidecar(`${stem}.rxcall.json`, url, checksum);
    this.#lock = new PathLock(`${stem}.rxcall.lock`, destination);
  }

  /** Finds what an earlier run has left, and throws if the path cannot be had. It only reads, as the wait may be long. */
  async open(): Promise<void> {
    await this.#lock.reserve();
    await this.#look();
    await access(dirname(this.destination), constants.W_OK);
  }

  /** Locks the path, before the first write. It looks again, as another process may have been at the files since. */
  take(): Promise<void> {
    if (this.#taking) return this.#taking;
    this.#taking = lastTaking.then(async () => {
      await this.#lock.acquire();
      await this.#look();
      this.#adopted = this.edition.validator !== undefined;
    });
    lastTaking = this.#taking.catch(() => undefined);
    return this.#taking;
  }

  /** Starts from nothing. In this order, a crash never leaves one edition's bytes under another's sidecar. */
  async begin(edition: Edition): Promise<void> {
    await this.#lock.confirm();
    this.#adopted = true;
    this.forget();
    await this.#remove();
    await this.#create(this.path);
    if (edition.validator !== undefined) await this.#sidecar.write(edition);
    this.edition = edition;
  }

  /** Gives up the bytes held. */
  forget(): void {
    this.edition = {};
    this.size = 0;
    this.#matched = false;
  }

  /** Writes from `start`, which is not past `size`. */
  write(batches: AsyncIterable<Uint8Array[]>, start: number, onWritten: () => void): Promise<void> {
    return writeBatches(this.path, batches, start, (end) => {
      this.size = Math.max(this.size, end);
      onWritten();
    });
  }

  /** Whether there is a checksum, and the bytes held match it as they are. */
  async matches(signal: AbortSignal): Promise<boolean> {
    const { checksum } = this;
    if (checksum) this.#matched = (await hashFile(this.path, checksum.algorithm, signal)) === checksum.value;
    return this.#matched;
  }

  /** Checks the bytes held, or `decoded` in their place, and renames them to the destination. Gives the size. */
  async commit(decoded: AsyncIterable<Uint8Array[]> | undefined, signal: AbortSignal): Promise<number> {
    let { path, size } = this;
    if (decoded) {
      [path, size] = [this.#decodedPath, 0];
      await rm(path, { force: true });
      await this.#create(path);
      await writeBatches(path, decoded, 0, (end) => (size = end));
    }
    await this.#verify(path, signal);
    await this.#flush(path, size);
    await this.#lock.confirm();
    signal.throwIfAborted();
    await rename(path, this.destination);
    this.forget();
    // Only now, as a read-only partial file could not be resumed. Not every file system has modes.
    if (this.#mode !== undefined) await chmod(this.destination, this.#mode).catch(() => undefined);
    return size;
  }

  /** Leaves only what another run can use. */
  close(): Promise<void> {
    return this.#lock.release(async () => {
      if (!this.#adopted) return;
      await rm(this.#decodedPath, { force: true });
      if (this.edition.validator === undefined || this.size === 0) await this.#remove();
    });
  }

  async #look(): Promise<void> {
    const existing = await stat(this.destination).catch(ifMissing);
    if (existing && !existing.isFile()) throw invalid(`${this.destination} is a folder or a device, not a file`);
    this.#mode = existing && existing.mode & 0o777;
    const [edition, held] = await Promise.all([this.#sidecar.read(), stat(this.path).catch(ifMissing)]);
    this.forget();
    if (!edition || !held || held.size > (edition.total ?? Infinity)) return;
    this.edition = edition;
    this.size = held.size;
  }

  #create(path: string): Promise<void> {
    return writeFile(path, '', { flag: 'wx', mode: (this.#mode ?? 0o666) | 0o600 });
  }

  async #remove(): Promise<void> {
    await rm(this.#sidecar.path, { force: true });
    await rm(this.path, { force: true });
  }

  async #verify(path: string, signal: AbortSignal): Promise<void> {
    if (!this.checksum || this.#matched) return;
    const { algorithm, value } = this.checksum;
    const actual = await hashFile(path, algorithm, signal);
    if (actual !== value) throw new CallError('validation', `the file's ${algorithm} is ${actual}, not ${value}`);
  }

  /** Without this, a power cut after the rename could leave neither the old file nor the new. */
  async #flush(path: string, size: number): Promise<void> {
    const handle = await open(path, 'r+');
    try {
      if ((await handle.stat()).size !== size) throw new CallError('validation', `another program changed ${path}`);
      await handle.datasync();
    } finally {
      await handle.close();
    }
  }
}

function stemOf(destination: string): string {
  const name = basename(destination);
  if (Buffer.byteLength(name) <= LONGEST_STEM) return destination;
  return join(dirname(destination), createHash('sha256').update(name).digest('hex'));
}
