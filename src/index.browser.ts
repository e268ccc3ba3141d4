import { browserPlatform } from './client/browser-platform.js';
import { installPlatform } from './runtime/platform.js';

installPlatform(browserPlatform);

export * from './api.js';
export { sse } from './operators/sse.js';
export { eventSource } from './transfers/event-source.js';
