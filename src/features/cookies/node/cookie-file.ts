import { readFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { invalid, messageOf } from '../../../errors/call-error.js';
import { isRecord } from '../../../errors/check-options.js';
import { now } from '../../../runtime/timer.js';
import { followLinks } from '../../../runtime/node/follow-links.js';
import { ifMissing } from '../../../runtime/node/if-missing.js';
import { isCookieList, isLive, keyOf, type Cookie } from './cookie.js';
import { MemoryStore } from './memory-store.js';
import { siteOf } from './parse-cookie.js';
import { clearDrafts, writeAtomically } from './write-atomically.js';

const FORMAT = 'rxcall-cookies';
const VERSION = 1;

/** Cookies in memory, with a copy in a file. No call waits for the disk. */
export class CookieFile extends MemoryStore {
  readonly #path: string;
  /** The file as this jar last read or wrote it. */
  #text: string;
  #unsaved = false;
  #writing: Promise<void> | undefined;
  #failing = false;
  #warnedOfOtherWriter = false;

  /** Reads the file, if there is one, and throws if it cannot be used. */
  constructor(path: string) {
    super();
    this.#path = resolve(path);
    try {
      this.#text = load(this.#path);
      for (const cookie of decode(this.#text)) super.set(siteOf(cookie.domain), keyOf(cookie), cookie);
    } catch (cause) {
      throw invalid(`cannot use the cookie file ${this.#path}: ${messageOf(cause)}`, cause);
    }
    clearDrafts(this.#path);
  }

  override set(site: string, key: string, cookie: Cookie): void {
    super.set(site, key, cookie);
    this.#changed();
  }

  override delete(site: string, key: string): void {
    super.delete(site, key);
    this.#changed();
  }

  /** Resolves once every change so far is on disk. After a failure it tries again. */
  async save(): Promise<void> {
    // A write under way may have taken its copy before the latest change.
    await this.#writing?.catch(() => undefined);
    await (this.#unsaved ? this.#write() : this.#writing);
  }

  #changed(): void {
    this.#unsaved = true;
    void this.#write();
  }

  /** One write at a time, each of all that has changed since the last. */
  #write(): Promise<void> {
    if (this.#writing) return this.#writing;
    const writing = (this.#writing = this.#replace());
    writing.then(
      () => {
        this.#writing = undefined;
        this.#failing = false;
        if (this.#unsaved) void this.#write();
      },
      (error: unknown) => {
        this.#writing = undefined;
        this.#unsaved = true;
        // A program that never closes its client would not hear of it otherwise.
        if (!this.#failing) process.emitWarning(messageOf(error));
        this.#failing = true;
      },
    );
    return writing;
  }

  async #replace(): Promise<void> {
    try {
      const path = followLinks(this.#path);
      // It may have been damaged, or taken over by a later version, since it was read.
      const found = (await readFile(path, 'utf8').catch(ifMissing)) ?? '';
      if (found !== this.#text && decode(found).length > 0) this.#warnOfOtherWriter();
      this.#unsaved = false;
      const text = encode(this.list().filter((cookie) => isLive(cookie, now())));
      await writeAtomically(path, text);
      this.#text = text;
    } catch (cause) {
      throw invalid(`cannot save the cookie file ${this.#path}: ${messageOf(cause)}`, cause);
    }
  }

  #warnOfOtherWriter(): void {
    if (this.#warnedOfOtherWriter) return;
    this.#warnedOfOtherWriter = true;
    const problem = `something else has written to the cookie file ${this.#path}, and its changes are lost`;
    process.emitWarning(`rxcall: ${problem}; give the file to one jar, or use a store`);
  }
}

function load(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    ifMissing(error);
    return '';
  }
}

function encode(cookies: readonly Cookie[]): string {
  return `${JSON.stringify({ format: FORMAT, version: VERSION, cookies }, undefined, 2)}\n`;
}

function decode(text: string): Cookie[] {
  // As `mktemp` and `touch` leave it. There is nothing in it to lose.
  if (text === '') return [];
  const content = parseJson(text);
  if (isRecord(content) && content.format === FORMAT) {
    const { version, cookies } = content;
    if (version === VERSION && isCookieList(cookies)) return cookies;
    if (typeof version === 'number' && version > VERSION) {
      throw new Error(`its format is version ${version}, and this rxcall reads version ${VERSION}; upgrade rxcall`);
    }
  }
  throw new Error('it is damaged, or not a cookie file of rxcall; repair or delete it');
}

/** The parser's own error is dropped, as it quotes the text, which is secret. */
function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
