import { readdir, rm, rmdir, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';

/** What cacache's index takes for one entry, rounded up. */
export const INDEX_BYTES = 320;
/** A temporary file that is this old has no writer at work on it. */
const LEFT_OVER_AFTER = 60_000;
/** The folder is measured again, to see what other processes wrote, each time this share of it has been written. */
const MEASURE_EVERY = 0.1;

interface Usage {
  readonly size: number;
  usedAt: number;
}

/**
 * Knows the size and the last use of the files in a cacache folder. It goes by the files and not by the index, so
 * that what a killed process left behind counts too.
 */
export class DiskUsage {
  readonly #files = new Map<string, Usage>();
  #total = 0;
  #unmeasured = Infinity;

  constructor(
    private readonly root: string,
    private readonly maxBytes: number,
  ) {}

  async add(path: string, length: number, usedAt: number): Promise<void> {
    this.#note(path, { size: length + INDEX_BYTES, usedAt });
    this.#unmeasured += length + INDEX_BYTES;
    if (this.#unmeasured < this.maxBytes * MEASURE_EVERY) return;
    this.#files.clear();
    this.#total = this.#unmeasured = 0;
    await this.#measure(join(this.root, 'content-v2'));
    await this.#measure(join(this.root, 'tmp'), Date.now() - LEFT_OVER_AFTER);
  }

  async remove(path: string): Promise<void> {
    this.#note(path, undefined);
    await rm(path, { force: true });
    await removeEmptyFolders(dirname(path));
  }

  /** The least recently used file, for as long as there are too many bytes. The caller removes each. */
  async *surplus(): AsyncGenerator<string> {
    while (this.#total > this.maxBytes) {
      let oldest: [string, Usage] | undefined;
      for (const file of this.#files) if (!oldest || file[1].usedAt < oldest[1].usedAt) oldest = file;
      if (!oldest) return;
      const [path, usage] = oldest;
      const usedAt = (await stat(path).catch(() => undefined))?.mtimeMs ?? 0;
      if (usedAt > usage.usedAt) usage.usedAt = usedAt;
      else yield path;
    }
  }

  /** Notes the files under `path`, and removes those from before `cutoff`. Anything may vanish while this looks. */
  async #measure(path: string, cutoff = -Infinity): Promise<void> {
    const stats = await stat(path).catch(() => undefined);
    if (!stats) return;
    if (stats.isDirectory()) {
      const names = await readdir(path).catch(() => []);
      const measure = (name: string): Promise<void> => this.#measure(join(path, name), cutoff);
      // The whole tree at once would keep the thread pool from every other call.
      if (isHashFolder(path)) await Promise.all(names.map(measure));
      else for (const name of names) await measure(name);
    } else if (stats.mtimeMs < cutoff) {
      await this.remove(path);
    } else {
      this.#note(path, { size: stats.size + INDEX_BYTES, usedAt: stats.mtimeMs });
    }
  }

  #note(path: string, usage: Usage | undefined): void {
    this.#total += (usage?.size ?? 0) - (this.#files.get(path)?.size ?? 0);
    if (usage) this.#files.set(path, usage);
    else this.#files.delete(path);
  }
}

/** cacache spreads its files over two levels of folders, 131,072 at most, and never removes one. */
export async function removeEmptyFolders(innermost: string): Promise<void> {
  try {
    for (let folder = innermost; isHashFolder(folder); folder = dirname(folder)) await rmdir(folder);
  } catch {
    // It is in use, or gone.
  }
}

function isHashFolder(path: string): boolean {
  return /^[\da-f]{2}$/.test(basename(path));
}
