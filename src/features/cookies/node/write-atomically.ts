import { randomUUID } from 'node:crypto';
import { readdirSync, rmSync, statSync } from 'node:fs';
import { mkdir, open, rename, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { textOf } from '../../../errors/call-error.js';
import { followLinks } from '../../../runtime/node/follow-links.js';

/** What follows the file's name in a draft's. The first release left the writer's process id out. */
const DRAFT = /^(?:\.(\d+))?\.[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}\.tmp$/;
/** No write takes this long, so by then a process with the writer's id is another. */
const LONGEST_WRITE = 10 * 60_000;

/** Replaces a file, which only its owner can read, by way of a draft beside it. */
export async function writeAtomically(path: string, text: string): Promise<void> {
  await replace(path, text).catch((error: unknown) => {
    // A process in another container cannot see that this one lives, and may have cleared its draft.
    if (textOf(error, 'code') !== 'ENOENT') throw error;
    return replace(path, text);
  });
}

/** Removes the drafts of writers that were killed. It never throws: the file is of use without that. */
export function clearDrafts(path: string): void {
  attempt(() => {
    const target = followLinks(path);
    const [folder, name] = [dirname(target), basename(target)];
    for (const sibling of readdirSync(folder)) {
      const match = sibling.startsWith(name) && DRAFT.exec(sibling.slice(name.length));
      const draft = join(folder, sibling);
      if (match) attempt(() => isAbandoned(draft, Number(match[1])) && rmSync(draft));
    }
  });
}

async function replace(path: string, text: string): Promise<void> {
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  const draft = `${path}.${process.pid}.${randomUUID()}.tmp`;
  const file = await open(draft, 'wx', 0o600);
  try {
    // Synced first, or a power cut could leave the new name on an empty file.
    await file
      .writeFile(text)
      .then(() => file.sync())
      .finally(() => file.close());
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true });
    throw error;
  }
}

function isAbandoned(draft: string, writer: number): boolean {
  const age = Date.now() - statSync(draft).mtimeMs;
  // In a container each run has the same id.
  if (writer === process.pid) return age > Math.min(process.uptime() * 1000, LONGEST_WRITE);
  return !writer || age > LONGEST_WRITE || !isRunning(writer);
}

function isRunning(id: number): boolean {
  try {
    // Signal 0 only asks.
    return process.kill(id, 0);
  } catch (error) {
    return textOf(error, 'code') === 'EPERM';
  }
}

function attempt(work: () => unknown): void {
  try {
    work();
  } catch {
    // The folder is not there yet, or is read-only, or another process came first.
  }
}
