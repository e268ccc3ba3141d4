import { AsyncResource } from 'node:async_hooks';
import type { Runtime } from '../runtime.js';
import { createDecoder, encodeText } from './charsets/index.js';

/** Node, and what passes for it, such as Bun and Deno. */
export const nodeRuntime: Runtime = {
  createDecoder,
  encodeText,
  captureContext() {
    const resource = new AsyncResource('rxcall');
    return resource.runInAsyncScope.bind(resource);
  },
  warn: (message, code) => process.emitWarning(message, { code }),
};
