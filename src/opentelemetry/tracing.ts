import type { Feature } from '../call/feature.js';
import { aFunction, checkOptions } from '../errors/check-options.js';
import type { Exchange, Transport, TransportWatcher } from '../exchange/transport.js';
import type { CallRequest } from '../messages/call-request.js';
import { PAGE } from '../transports/browser/page-abilities.js';
import { traceCall } from './trace-call.js';
import { traceTry } from './trace-try.js';
import { afterWait, beforeAuth, beforeQueue } from './trace-waits.js';
import { TracedExchange } from './traced-exchange.js';

/** What `tracing` takes. */
export interface TracingOptions {
  /**
   * Whether a request carries `traceparent` and baggage. Default: all do, but in a browser only those to the page's
   * own origin, as any other must allow these headers for CORS.
   */
  propagate?: (request: CallRequest) => boolean;
}

/**
 * OpenTelemetry on any transport: a span for each call, with its waits, a span for each of its exchanges, and the
 * metric `http.client.request.duration`. It uses the global providers and propagator, whenever they are registered.
 *
 * @example new Client({ features: [tracing()] })
 */
export function tracing(options: TracingOptions = {}): Feature {
  checkOptions('tracing', options, { propagate: aFunction });
  const feature: TransportWatcher = {
    name: 'tracing',
    // Outermost, so that a span takes in what the other features do.
    rank: -1000,
    stages: () => ({
      call: traceCall,
      try: traceTry,
      redirects: beforeAuth,
      cookies: afterWait,
      decompression: beforeQueue,
      slot: afterWait,
    }),
    watch: (transport) => traced(transport, options),
  };
  return feature;
}

function traced(transport: Transport, options: TracingOptions): Transport {
  const { abilities } = transport;
  const { propagate = abilities === PAGE ? isToOwnOrigin : () => true } = options;
  // A transport counts the resends of an exchange by its identity.
  const exchanges = new WeakMap<Exchange, TracedExchange>();
  return {
    abilities,
    send(exchange) {
      const watched = exchanges.get(exchange) ?? new TracedExchange(exchange);
      exchanges.set(exchange, watched);
      return watched.sendBy(transport, propagate(exchange.request));
    },
  };
}

/** The mode `no-cors` allows no such header, whatever the origin. */
function isToOwnOrigin({ target, options }: CallRequest): boolean {
  return target.origin === globalThis.origin && options.fetchOptions?.mode !== 'no-cors';
}
