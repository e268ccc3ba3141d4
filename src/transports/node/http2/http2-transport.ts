import { TRANSPORT_OPTIONS, type Abilities } from '../../../exchange/abilities.js';
import type { Exchange, ExchangeControl, Transport } from '../../../exchange/transport.js';
import type { UndiciTransport } from '../http1/undici-transport.js';
import type { NodeOptions } from '../node-options.js';
import { openSocket, type OpenSocket } from '../sockets/open-socket.js';
import { routeOf, type Route } from '../sockets/route.js';
import { Origin } from './origin.js';
import { refusalsOf } from './refusals.js';
import { Session, type SessionSettings } from './session.js';
import { StreamExchange, type SendHttp1 } from './stream-exchange.js';

/** HTTP/2 on node:http2, which leaves to `http1` the servers that do not speak it. */
export class Http2Transport implements Transport {
  readonly abilities: Abilities = { name: 'Node', honours: TRANSPORT_OPTIONS };
  /** A route with no session, and no call that waits for one, has no entry. */
  readonly #origins = new Map<string, Origin>();
  readonly #sessions = new Set<Session>();
  /** The longest idle first. Some may have come into use since. */
  readonly #idle = new Set<Session>();
  readonly #settings: SessionSettings;
  readonly #maxIdle: number;
  /** Whether the server has a say, by ALPN. */
  readonly #negotiates: boolean;
  readonly #sendHttp1: SendHttp1 = (exchange, route, link) => this.http1.sendBy(exchange, route, link);

  constructor(
    { http2 }: NodeOptions,
    private readonly http1: UndiciTransport,
  ) {
    const { keepAlive, idleTimeout = 4000, maxHeaderBytes } = http1.pool.settings;
    this.#settings = { idleTimeout: keepAlive ? idleTimeout : 0, maxHeaderBytes };
    this.#maxIdle = http1.pool.maxIdle;
    this.#negotiates = http2 !== 'prior-knowledge';
  }

  send(exchange: Exchange): ExchangeControl {
    const route = routeOf(exchange.request, this.http1.pool.settings);
    const origin = this.#origins.get(route.key);
    const { weight, wantsHttp1 } = refusalsOf(exchange);
    // A server's choice is remembered for as long as a connection to it is open, so nothing is kept for each host.
    const isHttp1 = wantsHttp1 || route.target.protocol === 'http:' || (!origin && this.http1.pool.has(route));
    if (this.#negotiates && isHttp1) return this.http1.sendBy(exchange, route);
    return new StreamExchange(exchange, route, weight, this.#sendHttp1).join(origin ?? this.#newOrigin(route));
  }

  async close(): Promise<void> {
    const sessions = [...this.#sessions];
    for (const session of sessions) session.retire();
    await Promise.all([this.http1.close(), ...sessions.map(({ closed }) => closed)]);
  }

  #newOrigin(route: Route): Origin {
    const protocols = this.#negotiates ? ['h2', 'http/1.1'] : ['h2'];
    const origin: Origin = new Origin({
      // A proxy forwards only HTTP/1.1, so clear text needs a tunnel too.
      connect: (signal) => openSocket({ ...route, forwarded: false }, this.http1.pool.settings, signal, protocols),
      startSession: (link, onChange) =>
        this.#negotiates && link.protocol !== 'h2' ? undefined : this.#startSession(route, link, onChange),
      forget: () => this.#origins.get(route.key) === origin && this.#origins.delete(route.key),
    });
    // Without keep-alive, each exchange has a connection of its own.
    if (this.#settings.idleTimeout > 0) this.#origins.set(route.key, origin);
    return origin;
  }

  #startSession({ target }: Route, link: OpenSocket, onChange: () => void): Session {
    const session = new Session(target.origin, link, this.#settings, (changed) => {
      onChange();
      this.#limitIdle(changed);
    });
    this.#sessions.add(session);
    void session.closed.then(() => this.#sessions.delete(session));
    return session;
  }

  #limitIdle(session: Session): void {
    this.#idle.delete(session);
    if (!session.isIdle || this.#idle.add(session).size <= this.#maxIdle) return;
    for (const each of this.#idle) if (!each.isIdle) this.#idle.delete(each);
    const [oldest] = this.#idle;
    if (this.#idle.size > this.#maxIdle) oldest?.retire();
  }
}
