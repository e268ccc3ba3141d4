import { randomUUID } from 'node:crypto';
import { rm, stat, utimes, writeFile } from 'node:fs/promises';
import { hostname } from 'node:os';
import { performance } from 'node:perf_hooks';
import { threadId } from 'node:worker_threads';
import { CallError, textOf } from '../../../errors/call-error.js';
import { ifMissing } from '../../../runtime/node/if-missing.js';
import { readRecord } from './read-record.js';

const TOUCH_EVERY = 5_000;
/** A process on another host cannot be asked whether it lives, and a process id may be used again. */
const STALE_AFTER = 30_000;

/** The locks that downloads of this process hold, or will take when their turn comes. */
const reserved = new Map<string, PathLock>();

/**
 * A file that keeps other downloads, in any process, away from a path. One whose owner has died is taken over.
 * Not proper-lockfile, which judges by age alone, so that a restarted process must wait, and hooks the process's signals.
 */
export class PathLock {
  readonly #token = randomUUID();
  #heartbeat: NodeJS.Timeout | undefined;

  constructor(
    private readonly path: string,
    private readonly guarded: string,
  ) {}

  /** Throws if the path is taken, and keeps this process's other downloads from it. It writes nothing. */
  async reserve(): Promise<void> {
    if (reserved.has(this.path)) throw this.#busy();
    reserved.set(this.path, this);
    if (await this.#isLive()) throw this.#busy();
  }

  async acquire(): Promise<void> {
    if (!(await this.#create())) {
      if (await this.#isLive()) throw this.#busy();
      await rm(this.path, { force: true });
      if (!(await this.#create())) throw this.#busy();
    }
    const touch = (): void => void utimes(this.path, new Date(), new Date()).catch(() => undefined);
    // Not on a scheduler, as other processes judge it by the real clock.
    this.#heartbeat = setInterval(touch, TOUCH_EVERY).unref();
  }

  /** Throws if it was taken over, as happens to a process that is suspended. */
  async confirm(): Promise<void> {
    if (!(await this.#isHeld())) throw this.#busy();
  }

  /** Runs `tidy` first, if the files are still this owner's. */
  async release(tidy: () => Promise<unknown>): Promise<void> {
    clearInterval(this.#heartbeat);
    if (reserved.get(this.path) === this) reserved.delete(this.path);
    if (await this.#isHeld()) await tidy().finally(() => rm(this.path, { force: true }));
  }

  async #create(): Promise<boolean> {
    const owner = { token: this.#token, host: hostname(), pid: process.pid, threadId, since: performance.timeOrigin };
    try {
      await writeFile(this.path, JSON.stringify(owner), { flag: 'wx' });
      return true;
    } catch (error) {
      if (textOf(error, 'code') === 'EEXIST') return false;
      // A full disk lets the file be made, but not written.
      if ((error as NodeJS.ErrnoException).syscall === 'write') await rm(this.path, { force: true });
      throw error;
    }
  }

  async #isHeld(): Promise<boolean> {
    return this.#heartbeat !== undefined && (await readRecord(this.path)).token === this.#token;
  }

  /** Whether there is a lock, and its owner may be alive. */
  async #isLive(): Promise<boolean> {
    const stats = await stat(this.path).catch(ifMissing);
    if (!stats || Date.now() - stats.mtimeMs > STALE_AFTER) return false;
    const owner = await readRecord(this.path);
    if (owner.host !== hostname() || typeof owner.pid !== 'number') return true;
    // A container that restarts gives its process the same id again.
    if (owner.pid === process.pid) return owner.threadId !== threadId || owner.since === performance.timeOrigin;
    return isRunning(owner.pid);
  }

  #busy(): CallError {
    return new CallError('invalid-request', `another download is writing to ${this.guarded}`, { code: 'EBUSY' });
  }
}

function isRunning(pid: number): boolean {
  try {
    // Signal 0 only asks.
    return process.kill(pid, 0);
  } catch (error) {
    return textOf(error, 'code') === 'EPERM';
  }
}
