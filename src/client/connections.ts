import type { Transport } from '../exchange/transport.js';

/** A transport, and how many use it: open clients, and calls that outlive theirs. */
export class Connections {
  #users = 0;

  /** A transport that the user gave is not `owned`, and is never closed. */
  constructor(
    readonly transport: Transport,
    private readonly owned: boolean,
  ) {}

  get open(): boolean {
    return this.#users > 0;
  }

  hold(): void {
    this.#users++;
  }

  async release(): Promise<void> {
    if (--this.#users === 0 && this.owned) await this.transport.close?.();
  }
}
