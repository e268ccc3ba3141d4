import { hasMethod } from '../../errors/check-options.js';
import type { Exchange } from '../../exchange/transport.js';

/** Hands the body of fetch's Response to an exchange, no faster than that asks for it. */
export class ResponseFlow {
  #paused: Promise<void> | undefined;
  #resume: (() => void) | undefined;

  constructor(private readonly exchange: Exchange) {}

  readonly pause = (): void => {
    this.#paused = new Promise((resolve) => (this.#resume = resolve));
  };

  readonly resume = (): void => this.#resume?.();

  async read(response: Response, signal: AbortSignal): Promise<void> {
    // React Native's fetch, and some that stand in for fetch, have no web stream.
    if (response.body !== null && !hasMethod(response.body, 'getReader')) {
      this.exchange.data(new Uint8Array(await response.arrayBuffer()));
      return;
    }
    const reader = response.body?.getReader();
    // A mock's fetch, or an app's own handler, may go on with its body whatever the signal says.
    const cancel = (): unknown => reader?.cancel().catch(() => undefined);
    if (signal.aborted) cancel();
    signal.onabort = cancel;
    for (let chunk; (chunk = (await reader?.read())?.value); await this.#paused) this.exchange.data(chunk);
  }
}
