import { createRequire } from 'node:module';
import type { Client } from 'undici';
import { lazy } from '../../../runtime/node/lazy.js';

/** undici's `Client`, from its own file: the public entry takes three times as long to load. */
export const loadUndiciClient = lazy((): typeof Client => {
  try {
    const found = fromPrivateFile();
    if (typeof found === 'function') return found as typeof Client;
  } catch {
    // The file has moved, or an `exports` map hides it.
  }
  return fromPublicEntry();
});

function fromPrivateFile(): unknown {
  return require('undici/lib/dispatcher/client.js');
}

function fromPublicEntry(): typeof Client {
  // The entry installs its dispatcher for the built-in fetch, unless there is one. This has Node install its own.
  Reflect.get(globalThis, 'Response');
  // Out of a bundler's sight, which would take in all of undici, and with it modules that Node 20 lacks.
  return (createRequire(__filename)('undici') as typeof import('undici')).Client;
}
