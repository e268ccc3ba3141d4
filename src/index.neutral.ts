import { installAssembly } from './client/assembly.js';
import { webAssembly } from './client/web-assembly.js';
import { browserTransport } from './transports/browser/browser-transport.js';
import { fetchTransport, isRestricted } from './transports/fetch/fetch-transport.js';

// A neutral bundle may be run anywhere, so only the runtime itself can tell whether it is a browser.
installAssembly(webAssembly(isRestricted() ? browserTransport() : fetchTransport()));

export * from './api.js';
export { sse } from './operators/sse.js';
export { eventSource } from './transfers/event-source.js';
