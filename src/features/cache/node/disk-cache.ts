import { mkdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { invalid, messageOf, textOf } from '../../../errors/call-error.js';
import { aPositiveCount, checkOptions } from '../../../errors/check-options.js';
import { FORMAT } from './cache-entry.js';
import type { CacheOptions, CacheStore } from './cache-store.js';
import { DiskStore, type Cacache } from './disk-store.js';

/**
 * A store for the `cache` option that outlives the process, in a subfolder that only its owner can read. Clients and
 * processes may share one. It needs the package `cacache`.
 *
 * @example new Client({ cache: diskCache('.cache/http', { maxBytes: 50_000_000 }) })
 */
export function diskCache(folder: string, options: CacheOptions = {}): CacheStore {
  if (typeof folder !== 'string' || !folder) throw invalid('diskCache needs the path of a folder');
  checkOptions('diskCache', options, { maxBytes: aPositiveCount });
  const cacache = loadCacache();
  const root = resolve(folder, FORMAT);
  try {
    mkdirSync(root, { recursive: true, mode: 0o700 });
  } catch (cause) {
    throw invalid(`diskCache cannot use ${JSON.stringify(folder)}: ${messageOf(cause)}`, cause);
  }
  return new DiskStore(cacache, root, options.maxBytes ?? 256 * 1024 * 1024);
}

function loadCacache(): Cacache {
  try {
    return require('cacache') as Cacache;
  } catch (cause) {
    if (textOf(cause, 'code') !== 'MODULE_NOT_FOUND') throw cause;
    throw invalid('diskCache needs the package "cacache"; run npm install cacache@20', cause);
  }
}
