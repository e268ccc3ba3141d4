import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { invalid, messageOf } from '../../errors/call-error.js';
import { checkOptions } from '../../errors/check-options.js';
import { aUrl } from '../../http/url.js';

/** The absolute form of a path or file URL, so that a later change of directory does not move it. */
export function localPath(owner: string, path: string | URL): string {
  checkOptions(owner, { path: (path as unknown) ?? null }, { path: aUrl });
  try {
    return typeof path === 'string' ? resolve(path) : fileURLToPath(path);
  } catch (cause) {
    throw invalid(`${owner} option "path" is not a local file: ${messageOf(cause)}`);
  }
}
