import { textOf } from '../../errors/call-error.js';

/** For `catch`: a missing file gives `undefined`, and any other failure stands. */
export function ifMissing(error: unknown): undefined {
  if (textOf(error, 'code') !== 'ENOENT') throw error;
  return undefined;
}
