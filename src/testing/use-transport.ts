import { addStandIn } from '../client/stand-in.js';
import { invalid } from '../errors/call-error.js';
import { hasMethod } from '../errors/check-options.js';
import type { Transport } from '../exchange/transport.js';

/**
 * Puts every client that was given no `transport` on this one, clients that exist already included, until the function
 * that it returns is called. Their options for connections, such as `tls` and `proxy`, are not used meanwhile.
 *
 * @example afterAll(useTransport(fetchTransport())); // msw and nock now see every call
 */
export function useTransport(transport: Transport): () => void {
  if (!hasMethod(transport, 'send')) throw invalid('useTransport takes a transport, such as fetchTransport()');
  const { handles, features, manual } = transport;
  // Without its abilities, so that it refuses no option that was meant for the real one.
  return addStandIn({ handles, features, manual, send: (exchange) => transport.send(exchange) });
}
