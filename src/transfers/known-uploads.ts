import type { UploadSource } from '../body/upload-source.js';
import type { Client } from '../client/client.js';

/** A client forgets the oldest of more uploads than this. */
const REMEMBERED = 10_000;

/** What is known of an upload that a tus server's HEAD does not tell. It outlasts a run. */
export interface KnownUpload {
  readonly url: string;
  /** Another client made it, so `source` is only the first that this one was given for it. */
  readonly foreign: boolean;
  /** The source that its bytes came from. */
  readonly source: Pick<UploadSource, 'size' | 'lastModified'>;
  /** The source failed as it was read, so it may have changed. */
  spoiled?: boolean;
  /** What the server made of the last byte. It may keep an upload that it has refused. */
  verdict?: 'accepted' | 'refused' | undefined;
}

/** By dispatcher, which a client shares with those that extend it. */
const byFamily = new WeakMap<object, KnownUploads>();

/** The uploads that one client has worked on, so that a new Call with `uploadUrl` knows what an earlier one did. */
export class KnownUploads {
  readonly #uploads = new Map<string, KnownUpload>();

  static of({ dispatcher }: Client): KnownUploads {
    const known = byFamily.get(dispatcher) ?? new KnownUploads();
    byFamily.set(dispatcher, known);
    return known;
  }

  get(url: string): KnownUpload | undefined {
    return this.#uploads.get(url);
  }

  add(url: string, { size, lastModified }: UploadSource, { foreign = false } = {}): KnownUpload {
    return this.alias(url, { url, foreign, source: { size, lastModified } });
  }

  /** Files it under another URL too. */
  alias(url: string, upload: KnownUpload): KnownUpload {
    const [oldest] = this.#uploads.set(url, upload).keys();
    if (oldest !== undefined && this.#uploads.size > REMEMBERED) this.#uploads.delete(oldest);
    return upload;
  }
}

/** Whether something shows that an upload's bytes are not those of `source`. A plain Blob shows nothing. */
export function isOutdated({ source: before, spoiled = false }: KnownUpload, source: UploadSource): boolean {
  if (before.lastModified === undefined || source.lastModified === undefined) return spoiled;
  return spoiled || before.lastModified !== source.lastModified || before.size !== source.size;
}
