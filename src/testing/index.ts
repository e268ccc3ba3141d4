export type { MockExchange, MockHead, MockResponse } from './mock-exchange.js';
export { MockTransport, type MockTransportOptions } from './mock-transport.js';
export type { RequestMatcher } from './request-matcher.js';
export { useTransport } from './use-transport.js';
