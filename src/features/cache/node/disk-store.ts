import { createHash } from 'node:crypto';
import { mkdir, open, utimes } from 'node:fs/promises';
import { join } from 'node:path';
import { MAX_ENTRY_BYTES, writingInTurn, type CacheStore } from './cache-store.js';
import { DiskUsage, INDEX_BYTES, removeEmptyFolders } from './disk-usage.js';

/** The part of cacache that is used. Its published types lack `removeFully`, and the declarations must not need them. */
export interface Cacache {
  get: {
    info(root: string, key: string): Promise<{ path: string; integrity: string } | null>;
    byDigest(root: string, integrity: string): Promise<Uint8Array>;
  };
  put(root: string, key: string, content: Uint8Array): Promise<unknown>;
  rm: { entry(root: string, key: string, options: { removeFully: true }): Promise<unknown> };
}

/** A `set` or `delete` that is not on disk yet. */
interface Change {
  readonly value: Uint8Array | undefined;
  usedAt: number;
}

/** Each content file starts with its name in the index. So no two keys share a file, and a file leads to its key. */
const NAME_BYTES = 64;
/** A hit takes no slot in the dispatcher, so nothing else bounds the open files. */
const MAX_READS = 16;

/**
 * cacache writes atomically, checks what it reads, and needs no locks. It has no bound on its size, so this adds one:
 * a content file's modification time is its last use, which all processes see.
 */
export class DiskStore implements CacheStore {
  readonly maxEntryBytes: number;
  readonly #usage: DiskUsage;
  readonly #pending = new Map<string, Change>();
  readonly #reads: Promise<unknown>[] = [];
  #writes: Promise<unknown> = Promise.resolve();
  #lastTime = 0;

  constructor(
    private readonly cacache: Cacache,
    private readonly root: string,
    maxBytes: number,
  ) {
    this.maxEntryBytes = Math.max(0, Math.min(maxBytes - NAME_BYTES - INDEX_BYTES, MAX_ENTRY_BYTES));
    this.#usage = new DiskUsage(root, maxBytes);
    writingInTurn.add(this);
  }

  get(key: string): Promise<Uint8Array | undefined> {
    const usedAt = this.#time();
    const change = this.#pending.get(key);
    if (change) {
      change.usedAt = usedAt;
      return Promise.resolve(change.value);
    }
    const turn = this.#reads.length < MAX_READS ? undefined : this.#reads.shift();
    // Damage is a miss, and the `set` that follows mends it.
    const read = Promise.resolve(turn)
      .then(() => this.#read(hashOf(key), usedAt))
      .catch(() => undefined);
    this.#reads.push(read.then(() => undefined));
    return read;
  }

  set(key: string, value: Uint8Array): Promise<void> {
    return this.#change(key, value.length <= this.maxEntryBytes ? value : undefined);
  }

  delete(key: string): Promise<void> {
    return this.#change(key, undefined);
  }

  async #read(name: string, usedAt: number): Promise<Uint8Array | undefined> {
    const info = await this.cacache.get.info(this.root, name);
    if (!info) return undefined;
    const content = await this.cacache.get.byDigest(this.root, info.integrity);
    await touch(info.path, usedAt);
    return content.subarray(NAME_BYTES);
  }

  #change(key: string, value: Uint8Array | undefined): Promise<void> {
    const change = { value, usedAt: this.#time() };
    this.#pending.set(key, change);
    const written = this.#writes.then(async () => {
      let path;
      try {
        path = await this.#write(hashOf(key), value);
      } finally {
        if (this.#pending.get(key) === change) this.#pending.delete(key);
      }
      if (!path || !value) return;
      await touch(path, change.usedAt);
      await this.#usage.add(path, NAME_BYTES + value.length, change.usedAt);
      for await (const surplus of this.#usage.surplus()) await this.#evict(surplus);
    });
    this.#writes = written.catch(() => undefined);
    return written;
  }

  /** Gives the path of the new content. */
  async #write(name: string, value: Uint8Array | undefined): Promise<string | undefined> {
    const { cacache, root } = this;
    // `put` alone would keep the old content, damaged or not, and add a line to the index each time.
    const old = await this.#pathOf(name);
    await this.#unlist(name);
    if (old) await this.#usage.remove(old);
    if (!value) return undefined;
    const put = async (): Promise<string | undefined> => {
      // cacache would make a folder that has been removed anew, for all to read.
      await mkdir(root, { recursive: true, mode: 0o700 });
      await cacache.put(root, name, Buffer.concat([Buffer.from(name), value]));
      return this.#pathOf(name);
    };
    // Another process may sweep away a file or folder that this one was about to use.
    return (await put().catch(() => undefined)) ?? (await put().catch(put));
  }

  /** The index goes first: a kill in between leaves content that a later sweep finds. */
  async #evict(path: string): Promise<void> {
    const name = await nameIn(path).catch(() => '');
    if ((await this.#pathOf(name)) === path) await this.#unlist(name);
    await this.#usage.remove(path);
  }

  async #pathOf(name: string): Promise<string | undefined> {
    return (await this.cacache.get.info(this.root, name).catch(() => null))?.path;
  }

  async #unlist(name: string): Promise<void> {
    await this.cacache.rm.entry(this.root, name, { removeFully: true });
    // cacache does not tell where its index file was.
    const hash = hashOf(name);
    await removeEmptyFolders(join(this.root, 'index-v5', hash.slice(0, 2), hash.slice(2, 4)));
  }

  /** It never gives the same time twice, so that uses within a millisecond keep their order. */
  #time(): number {
    return (this.#lastTime = Math.max(Date.now(), this.#lastTime + 0.01));
  }
}

function hashOf(key: string): string {
  return createHash('sha256').update(key).digest('hex');
}

async function nameIn(path: string): Promise<string> {
  const file = await open(path);
  try {
    return (await file.read(Buffer.alloc(NAME_BYTES), 0, NAME_BYTES, 0)).buffer.toString();
  } finally {
    await file.close();
  }
}

/** It may fail: another process has evicted the file, or the folder is read-only. */
function touch(path: string, time: number): Promise<void> {
  return utimes(path, time / 1000, time / 1000).catch(() => undefined);
}
