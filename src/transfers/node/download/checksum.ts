import { createHash, getHashes } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { invalid } from '../../../errors/call-error.js';
import { aString, checkOptions } from '../../../errors/check-options.js';

/** What a file must hash to. */
export interface Checksum {
  /** One of `crypto.getHashes()`, such as `sha256`. */
  algorithm: string;
  /** In hex or base64. */
  value: string;
}

/** The same checksum in lower-case hex. Throws on one that no file could have. */
export function normalizeChecksum(checksum: Checksum): Checksum {
  checkOptions('checksum', checksum, { algorithm: aString, value: aString });
  const { algorithm: name = '', value = '' } = checksum as Partial<Checksum>;
  const algorithm = name.toLowerCase().replace(/^sha-/, 'sha');
  if (!getHashes().includes(algorithm)) {
    throw invalid('checksum option "algorithm" must be one of crypto.getHashes(), such as sha256');
  }
  const { length } = createHash(algorithm).digest();
  const digest = Buffer.from(value, /^[\da-f]+$/i.test(value) ? 'hex' : 'base64');
  if (digest.length !== length) throw invalid(`checksum option "value" must be ${length} bytes in hex or base64`);
  return { algorithm, value: digest.toString('hex') };
}

/** Reads the file back, so that the hash covers what earlier runs wrote too. Gives hex. */
export async function hashFile(path: string, algorithm: string, signal: AbortSignal): Promise<string> {
  const hash = createHash(algorithm);
  for await (const chunk of createReadStream(path, { highWaterMark: 1024 * 1024, signal }))
    hash.update(chunk as Buffer);
  return hash.digest('hex');
}
