import type { Client, Dispatcher } from 'undici';
import { lazy } from '../../../runtime/node/lazy.js';
import { delayWriteErrors } from '../internals/delay-write-errors.js';
import { HeadFilter } from './head-filter.js';
import { openSocket, type Network, type OpenSocket } from '../sockets/open-socket.js';
import type { Route } from '../sockets/route.js';

// Not undici's index, which takes three times as long to load and replaces the dispatcher of the built-in fetch.
const undiciClient = lazy(() => require('undici/lib/dispatcher/client.js') as typeof Client);

/** What all of a transport's connections are made with. */
export interface ConnectionSettings extends Network {
  readonly keepAlive: boolean;
  readonly idleTimeout: number | undefined;
  readonly maxHeaderBytes: number;
}

/** A socket, and what has happened on it. */
export interface Link extends OpenSocket {
  readonly filter: HeadFilter;
  /** How many requests have begun on it. */
  uses: number;
}

/**
 * One undici Client, which runs one exchange at a time on one socket. If that has closed before a request is
 * written, it opens another.
 */
export class Connection {
  link: Link | undefined;
  /** Its place in the order in which connections went idle. */
  lastUse = 0;
  readonly #client: Client;
  #connecting: AbortController | undefined;
  #destroyed: Promise<void> | undefined;

  constructor(
    readonly route: Route,
    settings: ConnectionSettings,
    onDisconnect: (connection: Connection) => void,
  ) {
    this.#client = new (undiciClient())(route.target.origin, {
      // Its timers are coarse (50 ms fires at 1 s), so the client's own do the work.
      headersTimeout: 0,
      bodyTimeout: 0,
      pipelining: settings.keepAlive ? 1 : 0,
      keepAliveTimeout: settings.idleTimeout,
      keepAliveMaxTimeout: settings.idleTimeout,
      // For trailers; the filter holds heads to it.
      maxHeaderSize: settings.maxHeaderBytes,
      connect: (_options, callback) => {
        this.#connecting = new AbortController();
        openSocket(route, settings, this.#connecting.signal).then(
          (opened) => {
            this.#connecting = undefined;
            delayWriteErrors(opened.socket);
            this.link = { ...opened, filter: new HeadFilter(opened.socket, settings.maxHeaderBytes), uses: 0 };
            callback(null, opened.socket);
          },
          (error: unknown) => callback(error as Error, null),
        );
      },
    });
    this.#client.on('disconnect', () => onDisconnect(this));
  }

  dispatch(options: Dispatcher.DispatchOptions, handler: Dispatcher.DispatchHandler): void {
    this.#client.dispatch(options, handler);
  }

  /** Stops whatever it is doing, connecting included. */
  destroy(reason?: Error): Promise<void> {
    this.#connecting?.abort(reason);
    this.link?.socket.destroy(reason);
    // Not at once: undici fails an assertion if it is destroyed from inside one of its own callbacks.
    return (this.#destroyed ??= Promise.resolve().then(() => this.#client.destroy(reason ?? null)));
  }
}
