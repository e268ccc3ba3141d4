import { lookup as systemLookup } from 'node:dns';
import { connect, isIP, type Socket } from 'node:net';
import { CallError, messageOf, textOf } from '../../../errors/call-error.js';
import { afterRealTime } from '../../../runtime/node/real-time.js';
import { authorityOf, type Endpoint } from './endpoint.js';
import type { Lookup } from '../node-options.js';

/** RFC 8305 §5. */
const HEAD_START = 250;

/** A host's addresses, the two families in turn (RFC 8305 §4). */
export async function resolveHost(host: string, lookup: Lookup = systemLookup): Promise<string[]> {
  if (isIP(host)) return [host];
  try {
    const found = await new Promise<Parameters<Parameters<Lookup>[2]>[1]>((resolve, reject) => {
      lookup(host, { all: true }, (error, addresses) => (error ? reject(error) : resolve(addresses)));
    });
    const addresses = typeof found === 'string' ? [found] : found.map(({ address }) => address);
    if (addresses.length === 0 || !addresses.every(isIP)) throw new Error('lookup gave no valid address');
    const seen = { 4: 0, 6: 0 };
    const turns = [...new Set(addresses)].map((address) => ({ address, turn: seen[isIP(address) === 4 ? 4 : 6]++ }));
    return turns.sort((first, second) => first.turn - second.turn).map(({ address }) => address);
  } catch (cause) {
    throw new CallError('network', `could not resolve ${host}: ${messageOf(cause)}`, { cause });
  }
}

/**
 * Connects to the first address that answers. Each gets a head start, then the next joins the race.
 * Node's own `autoSelectFamily` drops an attempt after 250 ms, which fails on a slow link.
 */
export function connectTcp(
  { host, port }: Endpoint,
  known: readonly string[],
  localAddress: string | undefined,
  signal: AbortSignal,
): Promise<Socket> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const addresses = localAddress ? reachableFrom(localAddress, host, known) : known;
    const untried = [...addresses];
    const racing = new Set<Socket>();
    const failures: string[] = [];
    let stopTimer: (() => void) | undefined;

    const settle = (): void => {
      stopTimer?.();
      signal.removeEventListener('abort', abort);
      for (const loser of racing) loser.destroy();
    };
    const abort = (): void => {
      settle();
      reject(new CallError('cancelled', 'the connection is no longer wanted'));
    };
    const tryNext = (): void => {
      stopTimer?.();
      const address = untried.shift();
      if (address === undefined) return;
      const socket = connect({
        host: address,
        port,
        localAddress,
        noDelay: true,
        keepAlive: true,
        keepAliveInitialDelay: 60_000,
      });
      racing.add(socket);
      if (untried.length > 0) stopTimer = afterRealTime(HEAD_START, tryNext);
      socket.once('connect', () => {
        racing.delete(socket);
        settle();
        resolve(socket);
      });
      // It stays for the socket's life, so that an error between two owners is never uncaught.
      socket.on('error', (cause) => {
        if (!racing.delete(socket)) return;
        failures.push(`${authorityOf({ host: address, port })} (${textOf(cause, 'code') ?? cause.message})`);
        if (failures.length < addresses.length) return tryNext();
        settle();
        const from = localAddress ? ` from ${localAddress}` : '';
        reject(
          new CallError('network', `could not connect to ${host}${from}; tried ${failures.join(', ')}`, { cause }),
        );
      });
    };
    signal.addEventListener('abort', abort);
    tryNext();
  });
}

/** A socket that is bound to an address reaches only that address's family. */
function reachableFrom(localAddress: string, host: string, addresses: readonly string[]): string[] {
  const family = isIP(localAddress);
  const reachable = addresses.filter((address) => isIP(address) === family);
  if (reachable.length > 0) return reachable;
  const problem = `${host} has no IPv${family} address, so it cannot be reached from localAddress ${localAddress}`;
  throw new CallError('network', problem, { code: 'EAFNOSUPPORT' });
}
