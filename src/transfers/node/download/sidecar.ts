import { createHash } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { invalid } from '../../../errors/call-error.js';
import { FIELD_VALUE } from '../../../http/call-headers.js';
import type { Checksum } from './checksum.js';
import type { Edition } from './range-rules.js';
import { readRecord } from './read-record.js';

const VERSION = 1;

/** The file that says what a partial download's bytes are, so that another run can carry on with them. */
export class Sidecar {
  /** A URL may hold a credential, so only its hash is kept. */
  readonly #urlHash: string;
  readonly #checksum: string | undefined;

  constructor(
    readonly path: string,
    url: string,
    checksum: Checksum | undefined,
  ) {
    this.#urlHash = createHash('sha256').update(url).digest('hex');
    this.#checksum = checksum && `${checksum.algorithm}:${checksum.value}`;
  }

  /** Gives `undefined` if there is none, or it is damaged or of another download. Throws on a later format. */
  async read(): Promise<Edition | undefined> {
    const { version, urlHash, checksum, validator, total, coding } = await readRecord(this.path);
    if (typeof version === 'number' && version > VERSION) {
      throw invalid(`${this.path} has format ${version}, from a later rxcall; upgrade, or delete it to start again`);
    }
    // A signed URL differs from run to run, but the same checksum means the same file.
    const ours = urlHash === this.#urlHash || (checksum !== undefined && checksum === this.#checksum);
    if (version !== VERSION || !ours || typeof validator !== 'string' || !FIELD_VALUE.test(validator)) return undefined;
    if (total !== undefined && typeof total !== 'number') return undefined;
    return coding === undefined || typeof coding === 'string' ? { validator, total, coding } : undefined;
  }

  write(edition: Edition): Promise<void> {
    const fields = { version: VERSION, urlHash: this.#urlHash, checksum: this.#checksum, ...edition };
    return writeFile(this.path, `${JSON.stringify(fields, undefined, 2)}\n`, { flag: 'wx' });
  }
}
