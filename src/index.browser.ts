import { installAssembly } from './client/assembly.js';
import { webAssembly } from './client/web-assembly.js';
import { browserTransport } from './transports/browser/browser-transport.js';

installAssembly(webAssembly(browserTransport()));

export * from './api.js';
export { sse } from './operators/sse.js';
export { eventSource } from './transfers/event-source.js';
