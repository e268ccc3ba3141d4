import type { BodyOptions } from '../body/body-of.js';
import type { RequestBody } from '../body/body.js';
import { publish } from '../body/to-body.js';
import { invalid } from '../errors/call-error.js';
import { anything, aString, checkOptions, type Rules } from '../errors/check-options.js';
import type { CallHeaders, CallHeadersInit } from '../http/call-headers.js';
import type { Fields } from '../http/fields.js';
import { inspect, redactUrl } from '../http/redact.js';
import { aUrl, parseUrl } from '../http/url.js';
import { CallRequestBuilder } from './call-request-builder.js';
import type { CallContext, RequestOptions, ResolvedOptions } from './request-options.js';
import { REQUEST_RULES } from './request-rules.js';
import { changeState, headersOf, initialState, type RequestState } from './request-state.js';

/** All of a request but its URL and method: what `client.get()` and its kin take. */
export interface CallInit extends BodyOptions, RequestOptions {
  /** These win over the client's, and `undefined` removes one. */
  headers?: CallHeadersInit;
  /** Added to the URL. These win over the client's, and `undefined` removes one. */
  query?: Fields;
  /** Encodes text bodies, fields and the query, and is named in Content-Type. Default: UTF-8. */
  charset?: string;
}

/** What a CallRequest is made from. */
export interface CallRequestInit extends CallInit {
  /** Absolute, or relative to the client's `baseUrl`. */
  url: string | URL;
  /** Any token. Default: GET. */
  method?: string;
}

const RULES: Rules = {
  url: aUrl,
  method: aString,
  headers: anything,
  query: anything,
  json: anything,
  form: anything,
  multipart: anything,
  body: anything,
  charset: ['the name of a charset', (value) => typeof value === 'string' && /^[\w.:-]+$/.test(value)],
  ...REQUEST_RULES,
};

/** An immutable request. It is safe to log: it shows no credential and no body. */
export class CallRequest {
  readonly #state: RequestState;
  #headers: CallHeaders | undefined;

  /** Throws an `invalid-request` error on bad input, an unknown option included. */
  constructor(init: CallRequestInit);
  /** @internal Starts from `base`, or takes it as it is. */
  constructor(changes: Partial<CallRequestInit> | undefined, base: RequestState);
  constructor(changes: Partial<CallRequestInit> | undefined, base?: RequestState) {
    if (base && !changes) {
      this.#state = base;
      return;
    }
    checkOptions('request', changes, RULES);
    if (changes?.url === undefined && !base?.url) throw invalid('request option "url" is missing');
    this.#state = changeState(base ?? initialState(), changes ?? {});
    // A body's type may be the user's text, and is checked as it becomes a header.
    this.#headers = headersOf(this.#state);
  }

  /** @internal Whether it has its private fields, which a logger's copy lacks. */
  static isWhole(value: object): boolean {
    return #state in value;
  }

  /** @internal Takes a state that needs no checks. */
  static of(state: RequestState): CallRequest {
    return new CallRequest(undefined, state);
  }

  /** A fluent way to the same. */
  static builder(): CallRequestBuilder {
    return new CallRequestBuilder((init) => new CallRequest(init));
  }

  /** With the query, and without user info, which becomes an Authorization header. */
  get url(): string {
    return this.#state.url;
  }

  get method(): string {
    return this.#state.method;
  }

  /** With the Content-Type of the body. */
  get headers(): CallHeaders {
    return (this.#headers ??= headersOf(this.#state));
  }

  /** Reading a one-shot body uses it up. */
  get body(): RequestBody | undefined {
    return this.#state.body && publish(this.#state.body);
  }

  /** The options as they apply: the request's own, over its client's, over the defaults. */
  get options(): ResolvedOptions {
    return this.#state.options;
  }

  /** What `client.cancelAll(tag)` looks for. */
  get tag(): unknown {
    return this.options.tag;
  }

  /** A higher one leaves the dispatcher's queue first. */
  get priority(): number {
    return this.options.priority;
  }

  /** Values for interceptors. */
  get context(): CallContext {
    return this.options.context;
  }

  /** A changed copy. `headers`, `query`, `timeout` and `context` merge by key, and `body: null` removes the body. */
  with(changes: Partial<CallRequestInit>): CallRequest {
    return new CallRequest(changes, this.#state);
  }

  /** @internal */
  get state(): RequestState {
    return this.#state;
  }

  /** @internal The parsed URL, which must not be changed. */
  get target(): URL {
    return this.#state.target ?? parseUrl(this.url);
  }

  /** @internal A copy with changes that need no checks. */
  copy(changes: Partial<RequestState>): CallRequest {
    return CallRequest.of({ ...this.#state, ...changes });
  }

  /** The method, and the URL without its secrets. */
  toString(): string {
    return `${this.method} ${redactUrl(this.url)}`;
  }

  /** What logs show. */
  toJSON(): object {
    return { method: this.method, url: redactUrl(this.url), headers: this.headers.toJSON() };
  }

  /** @internal */
  [inspect](): object {
    return this.toJSON();
  }
}
