import type { ClientOptions } from '../client/client-options.js';
import { warnOnce } from '../runtime/warn-once.js';

/** These decide where a call goes and whom it trusts, and only the client's own transport applies them. */
const NETWORK_OPTIONS = ['tls', 'proxy', 'lookup', 'socketPath', 'localAddress'] as const;

/** A transport of the user's own cannot say what it honours, so it is refused nothing. A mock needs no warning. */
export function warnOfUnusedOptions(options: ClientOptions): void {
  const { transport } = options;
  if (!transport || transport.abilities || transport.manual !== undefined) return;
  const name = NETWORK_OPTIONS.find((each) => options[each]);
  if (name) warnOnce('RXCALL_UNUSED_OPTION', `option "${name}" is not applied on a transport of your own`);
}
