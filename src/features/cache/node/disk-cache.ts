import { mkdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { invalid, messageOf, textOf } from '../../../errors/call-error.js';
import { aPositiveCount, checkOptions } from '../../../errors/check-options.js';
import { FORMAT } from './cache-entry.js';
import type { CacheOptions, CacheStore } from './cache-store.js';
import { DiskStore, type Cacache } from './disk-store.js';

const INSTALL = 'run npm install cacache@20';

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
  let cacache: Cacache;
  try {
    cacache = require('cacache') as Cacache;
  } catch (cause) {
    if (textOf(cause, 'code') !== 'MODULE_NOT_FOUND') throw cause;
    throw invalid(`diskCache needs the package "cacache"; ${INSTALL}`, cause);
  }
  // An older one passes over `removeFully`, so the folder would grow for ever.
  const version = cacacheVersion();
  if (version?.localeCompare('15.2', 'en', { numeric: true }) === -1) {
    throw invalid(`diskCache needs cacache 15.2 or later, and found ${version}; ${INSTALL}`);
  }
  return cacache;
}

function cacacheVersion(): string | undefined {
  try {
    return (require('cacache/package.json') as { version: string }).version;
  } catch {
    // Only a later one could hide this file.
    return undefined;
  }
}
