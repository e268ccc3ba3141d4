import { invalid } from '../errors/call-error.js';
import { anything } from '../errors/check-options.js';
import { TRANSPORT_OPTIONS } from '../exchange/abilities.js';
import type { Transport } from '../exchange/transport.js';
import { someFetchOptions } from '../transports/fetch/fetch-options.js';
import type { Assembly } from './assembly.js';

/** A build without Node's modules, around the transport that its runtime has. */
export function webAssembly(transport: Transport): Assembly {
  return {
    rules: {
      // The transport's abilities refuse these, in better words.
      ...Object.fromEntries(
        TRANSPORT_OPTIONS.filter((name) => !name.includes('.') && name !== 'redirects').map((name) => [name, anything]),
      ),
      fetchOptions: someFetchOptions,
    },
    createTransport: () => transport,
    abilities: transport.abilities,
    features({ cookies, cache }) {
      if (cookies || cache) throw invalid(`option "${cookies ? 'cookies' : 'cache'}" needs Node`);
      return [];
    },
  };
}
