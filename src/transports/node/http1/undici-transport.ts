import { invalid } from '../../../errors/call-error.js';
import { TRANSPORT_OPTIONS, type Abilities } from '../../../exchange/abilities.js';
import type { Exchange, ExchangeControl, Transport } from '../../../exchange/transport.js';
import { lazy } from '../../../runtime/node/lazy.js';
import type { NodeOptions } from '../node-options.js';
import { ConnectionPool } from './connection-pool.js';
import type { OpenSocket } from '../sockets/open-socket.js';
import { routeOf, type Route } from '../sockets/route.js';
import { UndiciExchange } from './undici-exchange.js';

/** HTTP/1.1 on undici. Its HTTP/2 can report a cut download as a success, so that is never offered. */
export class UndiciTransport implements Transport {
  readonly abilities: Abilities = { name: 'Node', honours: TRANSPORT_OPTIONS };
  readonly pool: ConnectionPool;

  constructor(options: NodeOptions) {
    const { tls: tlsOptions, keepAlive = true, lookup, socketPath, localAddress, maxHeaderBytes = 64 * 1024 } = options;
    if (socketPath && localAddress) throw invalid('options "socketPath" and "localAddress" cannot be used together');
    const { idleTimeout, maxIdle = 128 } = typeof keepAlive === 'object' ? keepAlive : {};
    const tls = lazy(() => {
      const { TlsConnector } = require('../tls/tls-connector.js') as typeof import('../tls/tls-connector.js');
      return new TlsConnector(tlsOptions ?? {});
    });
    // A bad certificate or passphrase is the constructor's error, not the first call's.
    if (tlsOptions) tls();
    this.pool = new ConnectionPool(
      { lookup, socketPath, localAddress, tls, keepAlive: keepAlive !== false, idleTimeout, maxHeaderBytes },
      maxIdle,
    );
  }

  send(exchange: Exchange): ExchangeControl {
    return this.sendBy(exchange, routeOf(exchange.request, this.pool.settings));
  }

  /** `socket` is one on which ALPN chose HTTP/1.1. */
  sendBy(exchange: Exchange, route: Route, socket?: OpenSocket): ExchangeControl {
    return new UndiciExchange(exchange, route, this.pool).start(socket);
  }

  close(): Promise<void> {
    return this.pool.close();
  }
}
