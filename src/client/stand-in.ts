import type { Transport } from '../exchange/transport.js';

const KEY = /* @__PURE__ */ Symbol.for('rxcall.transport');
/** On the global object, so that it also reaches a copy of rxcall that a test runner has loaded anew. */
const scope = globalThis as { [KEY]?: Transport };

/** The transport that `useTransport` has put under every client that was given none. */
export function standIn(): Transport | undefined {
  return scope[KEY];
}

export function setStandIn(transport: Transport | undefined): void {
  scope[KEY] = transport;
}
