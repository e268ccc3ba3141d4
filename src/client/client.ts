import { CallRequest, type CallInit, type CallRequestInit } from '../messages/call-request.js';
import { Call, type CallOwner } from '../call/call.js';
import type { Handler, Interceptor } from '../call/interceptor.js';
import { cancelCalls } from '../call/live-calls.js';
import { bindState, initialState, type RequestState } from '../messages/request-state.js';
import type { Transport } from '../exchange/transport.js';
import { Dispatcher } from '../features/dispatcher/dispatcher.js';
import { CallError, invalid, messageOf } from '../errors/call-error.js';
import { classOf } from '../errors/check-options.js';
import { redactUrl } from '../http/redact.js';
import { platform } from '../runtime/platform.js';
import { Background } from '../call/background.js';
import { defaultsOf } from './client-defaults.js';
import { extendOptions, type ClientOptions } from './client-options.js';
import { buildPipeline } from './pipeline.js';

/** A transport, and how many open clients use it. */
interface Connections {
  readonly transport: Transport;
  users: number;
}

/** Where relative URLs lead, and what goes there with each request. */
type Site = Pick<ClientOptions, 'baseUrl' | 'headers' | 'query'>;

/** A change to one of these means other connections. */
const CONNECTION_OPTIONS = ['transport', 'tls', 'keepAlive', 'http2', 'lookup', 'maxHeaderBytes'] as const;

/**
 * Makes Calls. Create one and share it: it holds the connections and the dispatcher.
 *
 * @example new Client({ baseUrl: 'https://api.example.com/v1' }).get('users').pipe(json<User[]>())
 */
export class Client {
  /** The one given, or this client's own. */
  readonly dispatcher: Dispatcher;
  readonly #options: ClientOptions;
  readonly #start: RequestState;
  readonly #handler: Handler;
  readonly #connections: Connections;
  readonly #background: Background;
  readonly #owner: CallOwner;
  readonly #site: Site;
  /** That of the client that was given the `auth`: a refresh token must go to its `baseUrl`, not to a child's. */
  readonly #authSite: Site;
  /** This client without its `auth`, for each of the two that has been needed. */
  readonly #anonymous = new Map<Site, Client>();
  #closing: Promise<void> | undefined;

  /** Throws an `invalid-request` error on a bad or unknown option. */
  constructor(options?: ClientOptions);
  /** @internal */
  // eslint-disable-next-line @typescript-eslint/unified-signatures -- this one is left out of the declarations
  constructor(options: ClientOptions, parent: Client, background?: Background, site?: Site);
  constructor(changes: ClientOptions = {}, parent?: Client, background = new Background(), site?: Site) {
    this.#background = background;
    const inherited = parent ? { ...parent.#options, ...site } : {};
    const options = (this.#options = extendOptions(inherited, changes));
    this.#owner = { live: new Set(), around: options.aroundCall, closed: false };
    this.#start = initialState(defaultsOf(options));
    this.dispatcher = changes.dispatcher ?? parent?.dispatcher ?? new Dispatcher();
    this.#connections =
      parent && parent.#connections.users > 0 && CONNECTION_OPTIONS.every((name) => options[name] === inherited[name])
        ? parent.#connections
        : { transport: options.transport ?? platform.createTransport(options), users: 0 };
    const { baseUrl, headers, query } = options;
    this.#site = { baseUrl, headers, query };
    const given = inherited.auth && changes.auth === undefined && parent ? parent.#authSite : undefined;
    this.#authSite = given?.baseUrl !== undefined && given.baseUrl !== baseUrl ? given : this.#site;
    this.#handler = buildPipeline(options, {
      dispatcher: this.dispatcher,
      transport: this.#connections.transport,
      anonymous: (request) => this.#withoutAuth(request.state.own.auth ? this.#site : this.#authSite),
      background: this.#background,
    });
    this.#connections.users++;
  }

  /** A Call for any request. Like `get` and its kin, it reports bad input through the Observable. */
  newCall(request: CallRequest | CallRequestInit): Call {
    return new Call(this.#take(request), this.#handler, this.#owner);
  }

  /** A GET. Nothing is sent until the Call is subscribed to, or `execute()` is called. */
  get(url: string | URL, init?: CallInit): Call {
    return this.#call('GET', url, init);
  }

  /** A HEAD, made as by `get`. */
  head(url: string | URL, init?: CallInit): Call {
    return this.#call('HEAD', url, init);
  }

  /** A POST. Its body goes in `init`, as `json`, `form`, `multipart` or `body`. */
  post(url: string | URL, init?: CallInit): Call {
    return this.#call('POST', url, init);
  }

  /** A PUT, made as by `post`. */
  put(url: string | URL, init?: CallInit): Call {
    return this.#call('PUT', url, init);
  }

  /** A PATCH, made as by `post`. */
  patch(url: string | URL, init?: CallInit): Call {
    return this.#call('PATCH', url, init);
  }

  /** A DELETE, made as by `post`. */
  delete(url: string | URL, init?: CallInit): Call {
    return this.#call('DELETE', url, init);
  }

  /** An OPTIONS request, made as by `get`. */
  options(url: string | URL, init?: CallInit): Call {
    return this.#call('OPTIONS', url, init);
  }

  /**
   * A client that shares this one's dispatcher and, where its options allow, connections. `headers`, `query` and
   * `timeout` merge by key, interceptors are appended, and all else is replaced.
   */
  extend(options: ClientOptions): Client {
    return new Client(options, this);
  }

  /** Ends this client's live calls, or those with this tag, with a `cancelled` error. The client stays usable. */
  cancelAll(tag?: unknown): void {
    const calls = [...this.#owner.live].filter(
      (call) => tag === undefined || call.request.tag === tag || call.tag === tag,
    );
    cancelCalls(calls, 'cancelled');
  }

  /** Cancels its calls, finishes its cookie and cache writes, and closes the connections that no open client shares. */
  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  /** @internal Has `close` wait for work that outlives a call. */
  track(work: Promise<unknown>): void {
    this.#background.track(work);
  }

  async #close(): Promise<void> {
    for (const client of [this, ...this.#anonymous.values()]) {
      client.#owner.closed = true;
      cancelCalls(client.#owner.live, 'cancelled, as the client was closed');
    }
    try {
      await this.#background.finish();
    } finally {
      if (--this.#connections.users === 0 && !this.#options.transport) await this.#connections.transport.close?.();
    }
  }

  #call(method: string, url: string | URL, init: CallInit | undefined): Call {
    // A body given in place of the options would spread to nothing, and go out empty.
    const isOptions = init === undefined || (classOf(init) === 'Object' && !('url' in init || 'method' in init));
    if (isOptions) return this.newCall({ url, method, ...init });
    const problem = 'options must be an object such as { json } or { body }, without url and method';
    return new Call(refusal({ url, method }, invalid(problem)), this.#handler, this.#owner);
  }

  #take(request: CallRequest | CallRequestInit | undefined): CallRequest | CallError {
    try {
      if (!(request instanceof CallRequest)) return new CallRequest(request ?? {}, this.#start);
      if (request.state.defaults === this.#start.defaults) return request;
      return CallRequest.of(bindState(request.state, this.#start));
    } catch (error) {
      return refusal(request ?? {}, error);
    }
  }

  /** Its calls go first, and past a full queue, as all that wait need their result. `cancelAll` leaves them alone. */
  #withoutAuth(site: Site): Client {
    const known = this.#anonymous.get(site);
    if (known) return known;
    const first: Interceptor = (request, next) =>
      next(request.with({ priority: Number.MAX_SAFE_INTEGER }).copy({ followUp: true }));
    const client = new Client({ auth: false, interceptors: [first] }, this, this.#background, site);
    this.#anonymous.set(site, client);
    client.#connections.users--;
    client.#closing = Promise.resolve();
    return client;
  }
}

/** Names a request that could not be made in the error that stopped it. */
function refusal(
  { method = 'GET', url = '' }: Pick<Partial<CallRequestInit>, 'method' | 'url'>,
  error: unknown,
): CallError {
  const name = `${method} ${redactUrl(String(url))}`.replace(/[\r\n]/g, ' ').trim();
  return invalid(`${name}: ${messageOf(error)}`, error instanceof CallError ? error.cause : error);
}
