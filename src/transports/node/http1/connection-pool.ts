import { Connection, type ConnectionSettings } from './connection.js';
import type { OpenSocket } from '../sockets/open-socket.js';
import type { Route } from '../sockets/route.js';

/** The connections of one route. */
interface Group {
  /** The last used on top. */
  readonly idle: Connection[];
  open: number;
}

/** Keeps idle connections for reuse. It sets no limit on those in use: that is the dispatcher's work. */
export class ConnectionPool {
  /** A route with no open connection has no entry. */
  readonly #groups = new Map<string, Group>();
  readonly #closing = new Set<Promise<unknown>>();
  #idle = 0;
  #releases = 0;

  constructor(
    readonly settings: ConnectionSettings,
    readonly maxIdle: number,
  ) {}

  has(route: Route): boolean {
    return this.#groups.has(route.key);
  }

  /** An idle connection, unless there is none or `fresh` is set. Hand it to `release` or `discard` afterwards. */
  take(route: Route, fresh: boolean, socket?: OpenSocket): Connection {
    this.#evictExpired(route);
    let group = this.#groups.get(route.key);
    if (!group) this.#groups.set(route.key, (group = { idle: [], open: 0 }));
    const reused = fresh || socket ? undefined : group.idle.pop();
    if (reused) this.#idle--;
    else group.open++;
    return reused ?? new Connection(route, this.settings, (closed) => this.#evict(closed), socket);
  }

  release(connection: Connection): void {
    const { link } = connection;
    if (!link?.filter.reusable || link.socket.destroyed) return this.discard(connection);
    connection.rest();
    connection.lastUse = this.#releases++;
    this.#groups.get(connection.route.key)?.idle.push(connection);
    if (++this.#idle <= this.maxIdle) return;
    const candidates = [...this.#groups.values()].flatMap(({ idle }) => idle.slice(0, 1));
    this.#evict(candidates.reduce((oldest, each) => (each.lastUse < oldest.lastUse ? each : oldest)));
  }

  discard(connection: Connection, reason?: Error): void {
    const { key } = connection.route;
    const group = this.#groups.get(key);
    if (group && --group.open === 0) this.#groups.delete(key);
    const closed: Promise<unknown> = connection.destroy(reason).then(() => this.#closing.delete(closed));
    this.#closing.add(closed);
  }

  /** Closes the idle connections, and waits for all that are closing. */
  async close(): Promise<void> {
    for (const connection of [...this.#groups.values()].flatMap(({ idle }) => idle)) this.#evict(connection);
    await Promise.all(this.#closing);
  }

  #evictExpired({ key }: Route): void {
    const idle = this.#groups.get(key)?.idle;
    for (let next = idle?.at(-1); next?.link?.idle.expired; next = idle?.at(-1)) this.#evict(next);
  }

  /** Discards a connection if it is idle. */
  #evict(connection: Connection): void {
    const idle = this.#groups.get(connection.route.key)?.idle ?? [];
    const place = idle.indexOf(connection);
    if (place < 0) return;
    idle.splice(place, 1);
    this.#idle--;
    this.discard(connection);
  }
}
