import { defer, finalize, NEVER } from 'rxjs';
import { Background } from '../call/background.js';
import { Call, type CallHost, type CallOwner } from '../call/call.js';
import type { Handler, Interceptor } from '../call/interceptor.js';
import { cancelCalls, type LiveCall } from '../call/live-calls.js';
import { CallError, invalid, messageOf } from '../errors/call-error.js';
import { classOf } from '../errors/check-options.js';
import type { Transport } from '../exchange/transport.js';
import { Sharers } from '../features/auth/sharers.js';
import { Dispatcher } from '../features/dispatcher/dispatcher.js';
import { redactUrl } from '../http/redact.js';
import { CallRequest, type CallInit, type CallRequestInit } from '../messages/call-request.js';
import { bindState, initialState, type RequestState } from '../messages/request-state.js';
import { assembly } from './assembly.js';
import { defaultsOf } from './client-defaults.js';
import { extendOptions, type ClientOptions } from './client-options.js';
import { Connections } from './connections.js';
import { buildPipeline, type Pipeline } from './pipeline.js';
import { standIn } from './stand-in.js';

/** What makes a client one that is only lent to an authenticator: it holds nothing, and others own its calls. */
interface Loan {
  readonly owner: CallOwner;
  readonly site: Site;
}

/** Where relative URLs lead, and what goes there with each request. */
type Site = Pick<ClientOptions, 'baseUrl' | 'headers' | 'query'>;

/** A change to one of these means other connections. */
const CONNECTION_OPTIONS = [
  'transport',
  'tls',
  'keepAlive',
  'http2',
  'lookup',
  'socketPath',
  'localAddress',
  'maxHeaderBytes',
] as const;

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
  readonly #connections: Connections;
  readonly #background: Background;
  readonly #own = { live: new Set<LiveCall>(), closed: false };
  readonly #host: CallHost;
  readonly #site: Site;
  /** That of the client that was given the `auth`: a refresh token must go to its `baseUrl`, not to a child's. */
  readonly #authSite: Site;
  readonly #shares: Sharers[] = [];
  readonly #pipelines = new WeakMap<Transport, Pipeline>();
  readonly #handler: Handler = (request) => this.#pipeline(this.transport).handler(request);
  #closing: Promise<void> | undefined;

  /** Throws an `invalid-request` error on a bad or unknown option. */
  constructor(options?: ClientOptions);
  /** @internal */
  // eslint-disable-next-line @typescript-eslint/unified-signatures -- this one is left out of the declarations
  constructor(options: ClientOptions, parent: Client, loan?: Loan);
  constructor(changes: ClientOptions = {}, parent?: Client, loan?: Loan) {
    const inherited = { ...(parent && parent.#options), ...loan?.site };
    const options = extendOptions(inherited, changes);
    const { baseUrl, headers, query, auth, transport } = options;
    this.#options = options;
    this.dispatcher = changes.dispatcher ?? parent?.dispatcher ?? new Dispatcher();
    this.#start = initialState(defaultsOf(options));
    this.#background = loan && parent ? parent.#background : new Background();
    this.#connections =
      parent &&
      (loan || (parent.#connections.open && CONNECTION_OPTIONS.every((name) => options[name] === inherited[name])))
        ? parent.#connections
        : new Connections(transport ?? assembly.createTransport(options), !transport);
    this.#site = { baseUrl, headers, query };
    const given = inherited.auth && changes.auth === undefined && parent ? parent.#authSite : undefined;
    this.#authSite = given?.baseUrl !== undefined && given.baseUrl !== baseUrl ? given : this.#site;
    this.#host = { owner: loan?.owner ?? this.#own, around: this.#pipeline(this.#connections.transport).around };
    if (loan) {
      this.#closing = Promise.resolve();
    } else {
      this.#connections.hold();
      // A request may bring an `auth` of its own, which all the clients of these connections could share.
      for (const shared of [this.#connections, auth]) if (shared) this.#shares.push(Sharers.of(shared).join());
    }
  }

  /** @internal Its options, with those that it inherits. A getter, so that no log shows them. */
  get settings(): ClientOptions {
    return this.#options;
  }

  /** @internal The one that a call would use now. */
  get transport(): Transport {
    return this.#options.transport ?? standIn() ?? this.#connections.transport;
  }

  /** A Call for any request. Like `get` and its kin, it reports bad input through the Observable. */
  newCall(request: CallRequest | CallRequestInit): Call {
    return new Call(this.#take(request), this.#handler, this.#host);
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
   * `timeout` merge by key, interceptors and features are appended, and all else is replaced.
   */
  extend(options: ClientOptions): Client {
    return new Client(options, this);
  }

  /** Ends this client's live calls, or those with this tag, with a `cancelled` error. The client stays usable. */
  cancelAll(tag?: unknown): void {
    const calls = [...this.#host.owner.live].filter(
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

  /** @internal A Call that sends nothing, that no feature sees, and that only a cancellation ends. */
  idleCall(request: CallRequest): Call {
    return new Call(request, () => NEVER, { ...this.#host, around: undefined });
  }

  /** @internal For a client that is lent to an authenticator: another such, with more options. */
  borrow(options: ClientOptions): Client {
    return new Client(options, this, { owner: this.#host.owner, site: this.#site });
  }

  async #close(): Promise<void> {
    this.#own.closed = true;
    cancelCalls(this.#own.live, 'cancelled, as the client was closed');
    for (const sharers of this.#shares) sharers.leave();
    try {
      await this.#background.finish();
    } finally {
      await this.#connections.release();
    }
  }

  #pipeline(transport: Transport): Pipeline {
    let pipeline = this.#pipelines.get(transport);
    if (!pipeline) {
      const parts = { dispatcher: this.dispatcher, transport, background: this.#background };
      pipeline = buildPipeline(this.#options, { ...parts, lend: (request) => this.#lend(request) });
      this.#pipelines.set(transport, pipeline);
    }
    return pipeline;
  }

  #call(method: string, url: string | URL, init: CallInit | undefined): Call {
    // A body given in place of the options would spread to nothing, and go out empty.
    const isOptions = init === undefined || (classOf(init) === 'Object' && !('url' in init || 'method' in init));
    if (isOptions) return this.newCall({ url, method, ...init });
    const problem = 'options must be an object such as { json } or { body }, without url and method';
    return new Call(refusal({ url, method }, invalid(problem)), this.#handler, this.#host);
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

  /** This client without its `auth`. Its calls go first, and past a full queue, as all that wait need their result. */
  #lend({ options: { auth }, state: { own } }: CallRequest): Client {
    const connections = this.#connections;
    const first: Interceptor = (request, next) =>
      defer(() => {
        connections.hold();
        return next(request.with({ priority: Number.MAX_SAFE_INTEGER }).copy({ followUp: true }));
      }).pipe(finalize(() => void connections.release()));
    const owner = Sharers.of(auth && auth === this.#options.auth ? auth : connections);
    const site = own.auth ? this.#site : this.#authSite;
    return new Client({ auth: false, interceptors: [first] }, this, { owner, site });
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
