import type { Transform } from 'node:stream';
import zlib from 'node:zlib';

/** How a content coding is undone. */
export interface Coding {
  /** `first` is the body's first byte. */
  stream(first: number, options: object): Transform;
  /** Throws unless the bytes are all of a sound body. */
  readonly whole?: (bytes: Uint8Array, options: object) => Uint8Array;
}

const gzip: Coding = { stream: (_first, options) => zlib.createGunzip(options), whole: zlib.gunzipSync };

/** Some servers leave out the zlib wrapper, whose first byte names method 8 (RFC 1950 §2.2). */
const isWrapped = (first = 0): boolean => (first & 0x8f) === 8;

export const CODINGS = new Map<string, Coding>([
  ['gzip', gzip],
  ['x-gzip', gzip],
  [
    'deflate',
    {
      stream: (first, options) => (isWrapped(first) ? zlib.createInflate : zlib.createInflateRaw)(options),
      whole: (bytes, options) => (isWrapped(bytes[0]) ? zlib.inflateSync : zlib.inflateRawSync)(bytes, options),
    },
  ],
  ['br', { stream: (_first, options) => zlib.createBrotliDecompress(options), whole: zlib.brotliDecompressSync }],
]);

// From Node 22. It has no `whole`, as Node's takes a cut frame for a whole one.
const { createZstdDecompress } = zlib as { createZstdDecompress?: (options: object) => Transform };
if (createZstdDecompress) CODINGS.set('zstd', { stream: (_first, options) => createZstdDecompress(options) });
