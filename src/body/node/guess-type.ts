import { extname } from 'node:path';
import { lazy } from '../../runtime/node/lazy.js';

const mimeTypes = lazy(() => require('mime-types') as typeof import('mime-types'));

/** The media type that a file name's extension suggests. */
export function guessType(name: string): string | undefined {
  return mimeTypes().lookup(extname(name)) || undefined;
}
