import { createHash } from 'node:crypto';
import { catchError, firstValueFrom, map, of, type Observable } from 'rxjs';
import { messageOf } from '../../../errors/call-error.js';
import { hasMethod } from '../../../errors/check-options.js';
import { askStore } from '../../../call/ask-store.js';
import { warnOnce } from '../../../runtime/warn-once.js';
import { decodeEntries, encodeEntries, FORMAT, type CacheEntry } from './cache-entry.js';
import { MAX_ENTRY_BYTES, writingInTurn, type CacheStore } from './cache-store.js';
import { Doubts } from './doubts.js';

/** A hit reads all the entries of its URL, so their number is bounded. */
const MAX_VARIANTS = 32;
/** While a store is this far behind with its writes, it is given nothing new. */
const MAX_BACKLOG_BYTES = 64 * 1024 * 1024;

/** What all the clients of one store share. */
interface Shared {
  readonly store: CacheStore;
  /** Held weakly: a Resource matters only while a call or a write has it. */
  readonly resources: Map<string, WeakRef<Resource>>;
  readonly doubts: Doubts;
  backlog: number;
}

const byStore = new WeakMap<CacheStore, Shared>();
const collected = new FinalizationRegistry<[Shared['resources'], string]>(([resources, key]) => {
  if (!resources.get(key)?.deref()) resources.delete(key);
});

/** The entries of one URL in one store. A change shows at once, and reaches the store in order; no call waits for it. */
export class Resource {
  /** The selectors of the entries that are being revalidated in the background. */
  readonly revalidating = new Set<string>();
  /** Counts the unsafe requests, so that a response that one has overtaken is not stored. */
  invalidations = 0;
  /** As last read or changed, the newest first. */
  #entries: readonly CacheEntry[] = [];
  #changes = 0;
  #writing: Promise<void> | undefined;

  private constructor(
    private readonly shared: Shared,
    private readonly key: string,
  ) {}

  static of(store: CacheStore, url: string): Resource {
    let shared = byStore.get(store);
    if (!shared) byStore.set(store, (shared = { store, resources: new Map(), doubts: new Doubts(), backlog: 0 }));
    // A query may hold a secret.
    const key = `${FORMAT}-${createHash('sha256').update(url).digest('hex')}`;
    let resource = shared.resources.get(key)?.deref();
    if (!resource) {
      resource = new Resource(shared, key);
      shared.resources.set(key, new WeakRef(resource));
      collected.register(resource, [shared.resources, key]);
    }
    return resource;
  }

  get entries(): readonly CacheEntry[] {
    return this.#entries;
  }

  get maxBytes(): number {
    return this.shared.store.maxEntryBytes ?? MAX_ENTRY_BYTES;
  }

  /** How long a body may be, to be stored now. */
  get room(): number {
    return this.shared.backlog < MAX_BACKLOG_BYTES ? this.maxBytes : 0;
  }

  /** Emits once, at once if the store answers so, and never fails. */
  read(): Observable<readonly CacheEntry[]> {
    const changes = this.#changes;
    const stored = askStore(() => this.shared.store.get(this.key)).pipe(catchError(() => of(undefined)));
    if (!this.#writing) {
      return stored.pipe(
        map((value) => {
          if (changes === this.#changes) this.#entries = this.shared.doubts.believe(this.key, value);
          return this.#entries;
        }),
      );
    }
    // The store is behind, but must still learn that the key is in use.
    stored.subscribe();
    return of(this.#entries);
  }

  /** Settles once the store has the change. */
  write(entries: readonly CacheEntry[]): Promise<void> {
    this.#entries = entries.slice(0, MAX_VARIANTS);
    this.#changes++;
    return (this.#writing ??= this.#flush());
  }

  invalidate(): Promise<void> {
    this.invalidations++;
    return this.write([]);
  }

  async #flush(): Promise<void> {
    let failure: Error | undefined;
    for (let written; written !== this.#changes;) {
      written = this.#changes;
      await this.#put().catch((cause: unknown) => {
        failure = new Error(`the cache could not write to its store: ${messageOf(cause)}`, { cause });
        // A program that never closes its client would not hear of it otherwise.
        warnOnce('RXCALL_CACHE_WRITE', failure.message);
      });
    }
    this.#writing = undefined;
    if (failure) throw failure;
  }

  async #put(): Promise<void> {
    const value = encodeEntries(this.#entries, this.maxBytes);
    // What did not fit must not be served in the meantime either.
    this.#entries = decodeEntries(value);
    const refusal = await this.#send(value);
    if (!refusal) return;
    // Other processes know nothing of our doubts, so what is outdated should go. A silent store is not asked twice.
    if (!refusal.silent) await this.#send(new Uint8Array());
    throw refusal.cause;
  }

  /** Has the store hold `value`, or nothing if that is empty. Gives the reason if it did not. */
  async #send(value: Uint8Array): Promise<{ cause: unknown; silent: boolean } | undefined> {
    const { shared, key } = this;
    const { store, doubts } = shared;
    let awaited: Promise<unknown> | undefined;
    const change = (): unknown => {
      const answer = value.length > 0 ? store.set(key, value) : store.delete(key);
      if (!hasMethod(answer, 'then')) return answer;
      return (awaited = Promise.resolve(answer).finally(() => (awaited = undefined)));
    };
    shared.backlog += value.length;
    try {
      await (writingInTurn.has(store) ? change() : firstValueFrom(askStore(change)));
      doubts.written(key, value);
      return undefined;
    } catch (cause) {
      doubts.failed(key, value, value.length > 0 ? awaited : undefined);
      return { cause, silent: awaited !== undefined };
    } finally {
      shared.backlog -= value.length;
    }
  }
}
