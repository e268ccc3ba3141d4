import type { Body } from '../body/body.js';
import type { PartLabel } from '../body/multipart-body.js';
import type { Interceptor } from '../call/interceptor.js';
import type { Transport } from '../exchange/transport.js';
import type { Background } from '../call/background.js';
import type { ClientOptions } from '../client/client-options.js';
import type { Rules } from '../errors/check-options.js';
import type { CookieJar } from '../features/cookies/node/cookie-jar.js';

/** The part of TextDecoder that the core uses. It leaves a byte-order mark in place. */
export interface Decoder {
  decode(bytes?: Uint8Array, options?: { stream?: boolean }): string;
}

/** Runs work in the asynchronous context that was current when it was captured. */
export type InContext = (work: () => void) => void;

/** All that the core needs from Node or a browser. */
export interface Platform {
  /** Rules for the client options that only some platforms honour. */
  readonly clientRules: Rules;
  /** Stages that a browser does by itself, kept here so that they stay out of its bundle. */
  readonly stages?: {
    redirects: Interceptor;
    decompress: Interceptor;
    sendCookies(jar: CookieJar): Interceptor;
    keepCookies(jar: CookieJar, background: Background): Interceptor;
    cache(options: ClientOptions, background: Background): Interceptor;
  };
  createTransport(options: ClientOptions): Transport;
  /** What a relative URL is resolved against when there is no `baseUrl`. */
  location?(): string | undefined;
  /** Gives `undefined` for an unknown label. */
  createDecoder(label: string): Decoder | undefined;
  /** Throws if the charset is unknown or cannot hold the text. */
  encodeText(text: string, charset: string): Uint8Array;
  /** A part's boundary line and headers, up to and including the blank line. The names are escaped already. */
  framePart(boundary: string, label: PartLabel): string;
  /** Recognises a kind of body that only this platform has. */
  adaptBody?(value: object, charset: string | undefined): Body | undefined;
  captureContext(): InContext;
  warn(message: string, code: string): void;
}

export let platform: Platform;

/** Called once, by the entry file that the export conditions picked. */
export function installPlatform(chosen: Platform): void {
  platform = chosen;
}
