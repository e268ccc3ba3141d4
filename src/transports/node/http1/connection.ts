import type { Client, Dispatcher } from 'undici';
import { delayWriteErrors } from '../internals/delay-write-errors.js';
import type { DispatchOptions } from '../internals/dispatch-options.js';
import { dispatch, rest } from '../internals/drive-client.js';
import { filterReads } from '../internals/filter-reads.js';
import { loadUndiciClient } from '../internals/load-undici-client.js';
import { HeadFilter } from './head-filter.js';
import { IdleClock, keepAliveOptions } from './idle-clock.js';
import { openSocket, type Network, type OpenSocket } from '../sockets/open-socket.js';
import type { Route } from '../sockets/route.js';

/** What all of a transport's connections are made with. */
export interface ConnectionSettings extends Network {
  readonly keepAlive: boolean;
  readonly idleTimeout: number | undefined;
  readonly maxHeaderBytes: number;
}

/** A socket, and what has happened on it. */
export interface Link extends OpenSocket {
  readonly filter: HeadFilter;
  readonly idle: IdleClock;
  readonly closed: Promise<void>;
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
    /** A socket on which ALPN chose HTTP/1.1, to use first. */
    private inherited?: OpenSocket,
  ) {
    this.#client = new (loadUndiciClient())(route.target.origin, {
      // Its timers are coarse (50 ms fires at 1 s), so the client's own do the work.
      headersTimeout: 0,
      bodyTimeout: 0,
      pipelining: settings.keepAlive ? 1 : 0,
      ...keepAliveOptions(settings.idleTimeout),
      // For trailers; the filter holds heads to it.
      maxHeaderSize: settings.maxHeaderBytes,
      connect: (_options, callback) => {
        this.#connecting = new AbortController();
        const { inherited } = this;
        (inherited ? Promise.resolve(inherited) : openSocket(route, settings, this.#connecting.signal)).then(
          (opened) => {
            this.#connecting = this.inherited = undefined;
            this.link = linkTo(opened, settings);
            callback(null, opened.socket);
          },
          (error: unknown) => callback(error as Error, null),
        );
      },
    });
    this.#client.on('disconnect', () => onDisconnect(this));
  }

  dispatch(options: DispatchOptions, handler: Dispatcher.DispatchHandler): void {
    dispatch(this.#client, options, handler);
  }

  /** It has gone idle. */
  rest(): void {
    rest(this.#client);
  }

  /** Stops whatever it is doing, connecting included. */
  destroy(reason?: Error): Promise<void> {
    this.#connecting?.abort(reason);
    (this.link ?? this.inherited)?.socket.destroy(reason);
    // Not at once: undici fails an assertion if it is destroyed from inside one of its own callbacks.
    return (this.#destroyed ??= Promise.resolve().then(() => {
      // Its own word that it is done would never come under fake timers.
      this.#client.destroy(reason ?? null, () => undefined);
      return this.link?.closed;
    }));
  }
}

function linkTo(opened: OpenSocket, { maxHeaderBytes, idleTimeout }: ConnectionSettings): Link {
  const { socket } = opened;
  const filter = new HeadFilter(maxHeaderBytes);
  filterReads(socket, (chunk) => filter.read(chunk));
  delayWriteErrors(socket);
  return {
    ...opened,
    filter,
    idle: new IdleClock(idleTimeout),
    closed: socket.destroyed ? Promise.resolve() : new Promise((resolve) => socket.once('close', () => resolve())),
    uses: 0,
  };
}
