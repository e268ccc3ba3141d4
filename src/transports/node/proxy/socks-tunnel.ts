import { isIP, type Socket } from 'node:net';
import type { CallError } from '../../../errors/call-error.js';
import { authorityOf, type Endpoint } from '../sockets/endpoint.js';
import type { Proxy } from './choose-proxy.js';
import { credentialsRefused, noTunnel, originUnreachable } from './proxy-errors.js';

const CONNECT = 1;
const SOCKS4 = { granted: 90, failed: 91, unknownUser: [92, 93] };
/** RFC 1928 §3, §4 and §6. */
const METHOD = { none: 0, password: 2 };
const ADDRESS = { ipv4: 1, name: 3, ipv6: 4 };
const FAILURES: Readonly<Record<number, string>> = {
  2: 'its rules forbid it',
  3: 'the network is unreachable',
  4: 'the host is unreachable',
  5: 'the connection was refused',
  6: 'it timed out',
  8: 'it does not take this kind of address',
};
/** The failures that may pass. 1 is the general one, which some proxies give for all. */
const PASSING = [1, 3, 4, 5, 6];

/** Not the socks package, whose timer keeps every socket in memory until its timeout, however early it connected. */
export async function socksTunnel(
  socket: Socket,
  proxy: Proxy,
  origin: Endpoint,
  destinations: readonly string[],
): Promise<void> {
  // The proxy is asked once, and is likelier to reach an IPv4 address.
  const host = destinations.find((address) => isIP(address) !== 6) ?? destinations[0] ?? origin.host;
  if (proxy.protocol.startsWith('socks4')) return connect4(socket, proxy, { ...origin, host });
  await logIn5(socket, proxy);
  return connect5(socket, { ...origin, host });
}

async function connect4(socket: Socket, { user }: Proxy, destination: Endpoint): Promise<void> {
  const { host, port } = destination;
  if (isIP(host) === 6) throw noTunnel(`SOCKS4 cannot reach ${host}, as it has no IPv6`);
  // In SOCKS4a, the address 0.0.0.1 says that a name follows the user.
  const [address, name] = isIP(host) ? [host, ''] : ['0.0.0.1', `${host}\0`];
  socket.write(Buffer.of(4, CONNECT, ...twoBytes(port), ...ipv4Bytes(address), ...Buffer.from(`${user}\0${name}`)));
  // The reply should start with 0, but some servers put their version there.
  const status = await readStatus(socket, [0, 4]);
  if (SOCKS4.unknownUser.includes(status)) throw loginRefused();
  if (status === SOCKS4.failed) throw originUnreachable(`it could not reach ${authorityOf(destination)}`);
  if (status !== SOCKS4.granted) throw noTunnel(`it gave the unknown reply ${status}`);
  await skip(socket, 6);
}

async function logIn5(socket: Socket, { user, password }: Proxy): Promise<void> {
  const methods = user || password ? [METHOD.none, METHOD.password] : [METHOD.none];
  socket.write(Buffer.of(5, methods.length, ...methods));
  const method = await readStatus(socket, [5]);
  if (!methods.includes(method)) throw loginRefused();
  if (method === METHOD.none) return;
  // RFC 1929. The reply should start with 1, but some servers put their version there.
  socket.write(Buffer.of(1, ...counted(user), ...counted(password)));
  if ((await readStatus(socket, [1, 5])) !== 0) throw loginRefused();
}

async function connect5(socket: Socket, destination: Endpoint): Promise<void> {
  socket.write(Buffer.of(5, CONNECT, 0, ...address5(destination.host), ...twoBytes(destination.port)));
  const status = await readStatus(socket, [5]);
  if (status !== 0) {
    const problem = `it could not reach ${authorityOf(destination)}: ${FAILURES[status] ?? `reply ${status}`}`;
    throw PASSING.includes(status) ? originUnreachable(problem) : noTunnel(problem);
  }
  // A reserved byte, then the address and port that the proxy has bound.
  await skip(socket, 1);
  const kind = await readByte(socket);
  const length = kind === ADDRESS.name ? await readByte(socket) : kind === ADDRESS.ipv6 ? 16 : 4;
  await skip(socket, length + 2);
}

function loginRefused(): CallError {
  return credentialsRefused('', 'it refused the SOCKS login');
}

function address5(host: string): number[] {
  if (isIP(host) === 4) return [ADDRESS.ipv4, ...ipv4Bytes(host)];
  return isIP(host) === 6 ? [ADDRESS.ipv6, ...ipv6Bytes(host)] : [ADDRESS.name, ...counted(host)];
}

function ipv4Bytes(address: string): number[] {
  return address.split('.').map(Number);
}

function ipv6Bytes(address: string): number[] {
  // The URL parser rewrites a dotted tail in hexadecimal.
  const halves = new URL(`http://[${address}]`).hostname.split('::');
  const [head = [], tail = []] = halves.map((half) => (half.match(/\w+/g) ?? []).map((group) => parseInt(group, 16)));
  return [...head, ...Array<number>(8 - head.length - tail.length).fill(0), ...tail].flatMap(twoBytes);
}

function twoBytes(value: number): number[] {
  return [value >> 8, value & 0xff];
}

function counted(text: string): number[] {
  const bytes = Buffer.from(text);
  if (bytes.length > 0xff) throw noTunnel('SOCKS5 takes no host name, user or password of more than 255 bytes');
  return [bytes.length, ...bytes];
}

/** Every reply starts with a version and a status. */
async function readStatus(socket: Socket, versions: readonly number[]): Promise<number> {
  if (!versions.includes(await readByte(socket))) throw noTunnel('its answer is not in this version of SOCKS');
  return readByte(socket);
}

async function skip(socket: Socket, count: number): Promise<void> {
  for (let left = count; left > 0; left--) await readByte(socket);
}

async function readByte(socket: Socket): Promise<number> {
  for (;;) {
    const byte = (socket.read(1) as Buffer | null)?.[0];
    if (byte !== undefined) return byte;
    if (socket.destroyed) throw socket.errored ?? originUnreachable('it closed the connection without answering');
    await new Promise<void>((resolve) => {
      const wake = (): void => {
        socket.off('readable', wake).off('close', wake);
        resolve();
      };
      socket.on('readable', wake).on('close', wake);
    });
  }
}
