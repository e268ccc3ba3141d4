import type { SchedulerLike } from 'rxjs';
import type { CallError } from '../errors/call-error.js';
import type { Authenticator } from '../features/auth/authenticator.js';

/** Limits in ms; `false` turns one off. */
export interface Timeouts {
  /** DNS, TCP, proxy and TLS. Default: 10 s. */
  connect?: number | false;
  /** Silence while the request is being sent. Default: 60 s. */
  write?: number | false;
  /** Silence after that. It stands still while the consumer has paused the body. Default: 60 s. */
  read?: number | false;
  /** One exchange, the queue left out. Default: off. */
  attempt?: number | false;
  /** From subscription to Response: interceptors, queue, retries and buffered body. Default: off. */
  total?: number | false;
}

/** When and how a failed call is tried again. */
export interface RetryOptions {
  /** Tries after the first. Default: 2. */
  retries?: number;
  /** Default: the idempotent ones. A request that has an Idempotency-Key, or never left, is retried whatever its method. */
  methods?: readonly string[];
  /** Default: 408, 429, 500, 502, 503 and 504. */
  statuses?: readonly number[];
  /** In ms; `retryCount` starts at 1. Default: doubling from 300 ms, with jitter, up to 30 s. */
  delay?: number | ((error: CallError, retryCount: number) => number);
  /** A longer Retry-After gives the error at once. Default: 60 s. */
  maxRetryAfter?: number;
  /** Picks the errors to retry, in place of "network, timeout or `statuses`". `methods` still applies. */
  when?: (error: CallError, retryCount: number) => boolean;
  /** What the waits run on. Default: `asyncScheduler`. */
  scheduler?: SchedulerLike;
}

/** Which redirects are followed. */
export interface RedirectOptions {
  /** Default: 20. */
  max?: number;
  /** Whether a redirect may switch between http and https. Default: `'upgrade'`, to https only. */
  crossProtocol?: 'never' | 'upgrade' | 'any';
}

/** Passed on to fetch. */
export interface FetchOptions {
  credentials?: 'omit' | 'same-origin' | 'include';
  mode?: 'cors' | 'no-cors' | 'same-origin';
  keepalive?: boolean;
  referrer?: string;
  referrerPolicy?: string;
  integrity?: string;
  priority?: 'high' | 'low' | 'auto';
}

/** How the cache is used, with fetch's values. */
export type CacheMode = 'default' | 'no-store' | 'reload' | 'no-cache' | 'force-cache' | 'only-if-cached';

/** A proxy's URL, `'env'` for the environment's, `false` for none, or a function that picks one of those for a URL. */
export type ProxySetting = string | URL | false | ((url: URL) => string | URL | false | undefined);

/**
 * Values for interceptors. Declare your own keys to have them typed.
 *
 * @example declare module 'rxcall' { interface CallContext { tenant?: string } }
 */
export interface CallContext {
  readonly [key: string | symbol]: unknown;
}

/** Options that a client sets for all its calls, and a request for itself. */
export interface SharedOptions {
  /** A bare number is `total`, and `false` turns all off. Default: connect 10 s, write 60 s, read 60 s. */
  timeout?: Timeouts | number | false;
  /** A bare number is `retries`. Default: off. */
  retry?: RetryOptions | number | false;
  /** `false` gives the 3xx as the Response. Default: `{ max: 20, crossProtocol: 'upgrade' }`. */
  redirects?: RedirectOptions | boolean;
  /** Any other status is a StatusError. Default: `status < 400`. */
  acceptStatus?: (status: number) => boolean;
  /** For a buffered body, counted after decoding. Default: 256 MiB. */
  maxResponseBytes?: number;
  /** An error status's body is cut here, and the status kept. Default: 16 MiB. */
  maxErrorBytes?: number;
  /** For the unsent part of an Observable body. Default: 64 MiB. */
  maxBodyBufferBytes?: number;
  /** The least time between progress events, in ms; `false` turns them off. Default: 50. */
  progressInterval?: number | false;
  /** Reads JSON in `json()` and `ndjson()`, as for integers beyond 2⁵³. Default: `JSON.parse`. */
  parseJson?: (text: string) => unknown;
  /** Writes the `json` option. Default: `JSON.stringify`. */
  stringifyJson?: (value: unknown) => string | undefined;
  /** Decodes text in this charset, whatever Content-Type declares, with U+FFFD for bad bytes. Default: none. */
  responseCharset?: string;
  /** Lets a GET carry a body, as some search APIs want. fetch and browsers cannot send one. Default: false. */
  allowGetBody?: boolean;
  /** Supplies credentials and answers challenges; `false` goes without. Default: none. */
  auth?: Authenticator | false;
  /** Passed on to fetch. Node's default transport ignores them. */
  fetchOptions?: FetchOptions;
  /** Node only. Default: direct. */
  proxy?: ProxySetting;
}

/** The options of one request. */
export interface RequestOptions extends SharedOptions {
  /** A higher one leaves the dispatcher's queue first. Default: 0. */
  priority?: number;
  /** Any value, for `client.cancelAll(tag)`. */
  tag?: unknown;
  /** Ends the call with a `cancelled` error when it aborts. */
  signal?: AbortSignal;
  /** Gives the Response with its headers, and leaves its body to `response.stream()`. Default: false. */
  stream?: boolean;
  /** Keeps the dispatcher's slot until a streamed body has arrived. Default: false. */
  holdSlot?: boolean;
  /** Values for interceptors. Merges by key. */
  context?: CallContext;
  /** Default: `'default'`. */
  cacheMode?: CacheMode;
}

/** A request's options as they apply: its own, over its client's, over the defaults. */
export interface ResolvedOptions extends Readonly<RequestOptions> {
  readonly timeout: Readonly<Timeouts>;
  readonly acceptStatus: (status: number) => boolean;
  readonly maxResponseBytes: number;
  readonly maxErrorBytes: number;
  readonly maxBodyBufferBytes: number;
  readonly progressInterval: number | false;
  readonly priority: number;
  readonly stream: boolean;
  readonly context: CallContext;
}

const MiB = 1024 * 1024;

/** Frozen, as all clients share it: a write to one request's `context` must not reach another user's. */
export const DEFAULT_OPTIONS: ResolvedOptions = Object.freeze({
  timeout: Object.freeze({ connect: 10_000, write: 60_000, read: 60_000 }),
  acceptStatus: (status: number) => status < 400,
  maxResponseBytes: 256 * MiB,
  maxErrorBytes: 16 * MiB,
  maxBodyBufferBytes: 64 * MiB,
  progressInterval: 50,
  priority: 0,
  stream: false,
  context: Object.freeze({}),
});
