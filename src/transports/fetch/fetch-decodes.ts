import { nodeVersion, runtimeName } from '../../runtime/runtime-name.js';

/** Whether this runtime's fetch undoes a Content-Encoding. The Response does not tell: its header stays as it came. */
export function fetchDecodes(coding: string): boolean {
  switch (runtimeName()) {
    case 'workerd':
      return /^(gzip|br)$/.test(coding);
    case 'deno':
      return /^(gzip|br)$/i.test(coding);
    case 'bun':
      return /^((x-)?gzip|deflate|br|zstd)$/i.test(coding);
    default:
      return coding
        .toLowerCase()
        .split(/\s*,\s*/)
        .every((layer) => /^((x-)?gzip|deflate|br)$/.test(layer) || (layer === 'zstd' && nodeVersion() >= 24));
  }
}
