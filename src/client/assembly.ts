import type { Feature } from '../call/feature.js';
import type { Rules } from '../errors/check-options.js';
import type { Abilities } from '../exchange/abilities.js';
import type { Transport } from '../exchange/transport.js';
import type { ClientOptions } from './client-options.js';

/** What an entry point gives every client. What is not named here stays out of that build. */
export interface Assembly {
  /** For the options that only this build can check. */
  readonly rules: Rules;
  /** For a client that was given none. */
  createTransport(options: ClientOptions): Transport;
  /** Those of that transport, if it cannot honour all. A mock stands in for it, so its client is held to them too. */
  readonly abilities?: Abilities;
  /** The features that come without being listed. */
  features(options: ClientOptions): Feature[];
}

export let assembly: Assembly;

/** Called once, by the entry file that the export conditions picked. */
export function installAssembly(chosen: Assembly): void {
  assembly = chosen;
}
