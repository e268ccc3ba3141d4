import type { Socket } from 'node:net';
import type { Endpoint } from '../sockets/endpoint.js';
import type { Proxy } from './choose-proxy.js';
import { httpTunnel } from './http-tunnel.js';
import { socksTunnel } from './socks-tunnel.js';

/** Has a proxy join `socket` to `origin`, which SOCKS knows by one of `destinations`. Destroying the socket gives up. */
export function openTunnel(
  socket: Socket,
  proxy: Proxy,
  origin: Endpoint,
  destinations: readonly string[],
): Promise<void> {
  return proxy.protocol.startsWith('socks')
    ? socksTunnel(socket, proxy, origin, destinations)
    : httpTunnel(socket, proxy, origin);
}
