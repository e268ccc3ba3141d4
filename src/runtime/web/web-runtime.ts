import type { Runtime } from '../runtime.js';
import { createDecoder, encodeText } from './charsets.js';

/** Any runtime, by the web's standards alone. */
export const webRuntime: Runtime = {
  createDecoder,
  encodeText,
  captureContext: () => (work) => work(),
  warn: (message) => console.warn(message),
};
