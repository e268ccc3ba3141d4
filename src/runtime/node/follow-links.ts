import { lstatSync, readlinkSync, realpathSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';

/** The file that a write to `path` would reach, which need not exist yet. A rename would replace the link instead. */
export function followLinks(path: string): string {
  if (!lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) return path;
  // Throws on a loop, and on a link that the system would not follow, such as another user's in a shared folder.
  statSync(path, { throwIfNoEntry: false });
  return followLinks(resolve(realpathSync(dirname(path)), readlinkSync(path)));
}
