import { hasMethod } from '../errors/check-options.js';

/**
 * Reads those of `pieces` that are files of size 0, if any is, and rejects if one cannot be read. Chromium gives that
 * size to a picked file that is gone, and leaves it out of a Blob or a slice without an error.
 */
export function readEmptyFiles(pieces: readonly object[] = []): Promise<unknown> | undefined {
  // jsdom's File cannot be read so, and is never on a disk.
  const empty = (pieces as readonly File[]).filter(
    (piece) => piece.size === 0 && piece.name && hasMethod(piece, 'arrayBuffer'),
  );
  return empty.length > 0 ? Promise.all(empty.map((file) => file.arrayBuffer())) : undefined;
}
