import type { Socket } from 'node:net';
import type { Handshake } from '../../../messages/connection-info.js';
import { CallError, messageOf } from '../../../errors/call-error.js';
import { endpointOf } from './endpoint.js';
import { lazy } from '../../../runtime/node/lazy.js';
import type { Lookup } from '../node-options.js';
import type { TlsConnector } from '../tls/tls-connector.js';
import { connectPath } from './connect-path.js';
import { connectTcp, resolveHost } from './connect-tcp.js';
import type { Route } from './route.js';

const tunnels = lazy(() => require('../proxy/open-tunnel.js') as typeof import('../proxy/open-tunnel.js'));

/** A socket that is ready for a request. */
export interface OpenSocket {
  readonly socket: Socket;
  readonly handshake: Handshake | undefined;
  /** What the server chose by ALPN, if anything. */
  readonly protocol: string | undefined;
  readonly timings: { readonly dns: number; readonly connect: number; readonly tls: number };
}

/** What all of a transport's sockets are opened with. */
export interface Network {
  readonly lookup: Lookup | undefined;
  readonly socketPath: string | undefined;
  readonly localAddress: string | undefined;
  readonly tls: () => TlsConnector;
}

/** DNS, TCP, the proxy and TLS. An abort, or a failure at any step, destroys what has been opened. */
export async function openSocket(
  { target, proxy, forwarded }: Route,
  network: Network,
  signal: AbortSignal,
  protocols?: string[],
): Promise<OpenSocket> {
  const { lookup, socketPath, localAddress } = network;
  const origin = endpointOf(target);
  const began = performance.now();
  const destinations = socketPath || proxy?.resolvesNames ? [origin.host] : await resolveHost(origin.host, lookup);
  let reached = false;
  // Destroying the TCP socket also ends the TLS and the tunnel on top of it.
  let tcp: Socket | undefined;
  const destroy = (): void => void tcp?.destroy();
  signal.addEventListener('abort', destroy);
  try {
    const addresses = proxy ? await resolveHost(proxy.host, lookup) : destinations;
    const resolved = performance.now();
    tcp = await (socketPath
      ? connectPath(socketPath, signal)
      : connectTcp(proxy ?? origin, addresses, localAddress, signal));
    signal.throwIfAborted();
    const socket = proxy?.protocol === 'https:' ? await network.tls().toProxy(tcp, proxy.host) : tcp;
    if (proxy && !forwarded) await tunnels().openTunnel(socket, proxy, origin, destinations);
    // In TLS the client speaks first, so anything that a proxy added to its answer is noise.
    if (proxy && target.protocol === 'https:') socket.read();
    reached = true;
    const connected = performance.now();
    const secure =
      target.protocol === 'https:' ? await network.tls().toOrigin(socket, origin.host, protocols) : undefined;
    const timings = {
      dns: resolved - began,
      connect: connected - resolved,
      tls: secure ? performance.now() - connected : 0,
    };
    const chosen = secure?.socket.alpnProtocol;
    const protocol = typeof chosen === 'string' ? chosen : undefined;
    return { socket: secure?.socket ?? socket, handshake: secure?.handshake, protocol, timings };
  } catch (cause) {
    destroy();
    if (!proxy || reached) throw cause;
    const known = cause instanceof CallError ? cause : undefined;
    const details = { cause: known ? known.cause : cause, code: known?.code };
    throw new CallError(known?.kind === 'tls' ? 'tls' : 'proxy', `proxy ${proxy.url}: ${messageOf(cause)}`, details);
  } finally {
    signal.removeEventListener('abort', destroy);
  }
}
