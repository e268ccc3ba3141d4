import type { Platform } from '../runtime/platform.js';
import { CLIENT_RULES } from '../transports/browser/browser-rules.js';
import { browserTransport } from '../transports/browser/browser-transport.js';
import { createDecoder, encodeText } from '../runtime/web/charsets.js';

/** A page or a worker, with fetch and XHR as its transport. */
export const browserPlatform: Platform = {
  clientRules: CLIENT_RULES,
  createTransport: () => browserTransport,
  location() {
    // A worker has no document. A page's <base> counts, as it does for fetch.
    const { document, location } = globalThis as Partial<typeof globalThis>;
    return document?.baseURI ?? location?.href;
  },
  createDecoder,
  encodeText,
  framePart: (boundary, { name, filename, type }) =>
    `--${boundary}\r\nContent-Disposition: form-data; name="${name}"` +
    (filename === undefined ? '' : `; filename="${filename}"`) +
    (type ? `\r\nContent-Type: ${type}` : '') +
    '\r\n\r\n',
  warn: (message) => console.warn(message),
  captureContext: () => (work) => work(),
};
