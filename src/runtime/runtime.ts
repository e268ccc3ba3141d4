import { webRuntime } from './web/web-runtime.js';

/** The part of TextDecoder that the core uses. It leaves a byte-order mark in place. */
export interface Decoder {
  decode(bytes?: Uint8Array, options?: { stream?: boolean }): string;
}

/** Runs work in the asynchronous context that was current when it was captured. */
export type InContext = (work: () => void) => void;

/** What the JavaScript runtime does for rxcall. It has no say in how bytes are moved: that is a Transport's work. */
export interface Runtime {
  /** Gives `undefined` for an unknown label. */
  createDecoder(label: string): Decoder | undefined;
  /** Throws if the charset is unknown or cannot hold the text. */
  encodeText(text: string, charset: string): Uint8Array;
  captureContext(): InContext;
  /**
   * Only where each timer and fetch belongs to an incoming request, and is dropped in silence when that ends. Until the
   * function that it returns is called, the current request may wait for others, and `lost` runs if it ends.
   */
  holdRequest?(lost: () => void): () => void;
  warn(message: string, code: string): void;
}

export let runtime: Runtime = webRuntime;

/** Called once, by an entry file whose runtime can do more than the web's standards say. */
export function installRuntime(chosen: Runtime): void {
  runtime = chosen;
}
