import type { Transport } from '../exchange/transport.js';

const KEY = /* @__PURE__ */ Symbol.for('rxcall.transport');
/** On the global object, so that it also reaches a copy of rxcall that a test runner has loaded anew. */
const scope = globalThis as { [KEY]?: readonly Transport[] };

/** The transport that `useTransport` has put under every client that was given none. */
export function standIn(): Transport | undefined {
  return scope[KEY]?.at(-1);
}

/** Makes this the stand-in, over any earlier one, until the function that it returns is called. */
export function addStandIn(transport: Transport): () => void {
  scope[KEY] = [...(scope[KEY] ?? []), transport];
  return () => {
    scope[KEY] = scope[KEY]?.filter((other) => other !== transport);
  };
}
