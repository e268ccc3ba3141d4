import type { OutgoingHttpHeaders } from 'node:http';
import { asyncScheduler } from 'rxjs';
import { Client, type CallInit, type ClientOptions } from 'rxcall';
import { memoryCache } from 'rxcall/node';
import { cleanUpLater, serve, type ReceivedRequest } from '../../../../support/index.js';

export interface Reply {
  status?: number;
  headers?: OutgoingHttpHeaders;
  /** Default: `answer N`, for the server's Nth request. */
  body?: string | Uint8Array;
  /** Drops the connection instead. */
  drop?: boolean;
}

export const FRESH = { 'cache-control': 'max-age=60' };

/** Stops the clock that the cache reads, and gives a function that moves it by seconds. Timers still run. */
export function stopClock(): (seconds: number) => void {
  let time = Date.UTC(2030, 0, 1);
  const spy = jest.spyOn(asyncScheduler, 'now').mockImplementation(() => time);
  cleanUpLater(() => spy.mockRestore());
  return (seconds) => void (time += seconds * 1000);
}

/** A server, and a client of it that has a cache. The server sends no Date, so that only the cache's clock counts. */
export async function origin(
  reply: Reply | ((request: ReceivedRequest) => Reply | Promise<Reply>),
  options: ClientOptions = {},
) {
  const server = await serve(async (_, response, received) => {
    const answer = typeof reply === 'function' ? await reply(received) : reply;
    const { status = 200, headers = {}, body = `answer ${received.index + 1}`, drop } = answer;
    if (drop) return response.destroy();
    response.sendDate = false;
    response.statusCode = status;
    for (const [name, value] of Object.entries(headers)) response.setHeader(name, value!);
    response.end(body);
  });
  const client = new Client({ baseUrl: server.url, cache: memoryCache(), keepAlive: false, ...options });
  const get = (init?: CallInit, path = '') => client.get(path, init).execute();
  /** Where a GET's body came from, and the body. */
  const see = async (init?: CallInit, path?: string) => {
    const response = await get(init, path);
    return `${response.source}: ${response.text()}`;
  };
  return { server, requests: server.requests, client, get, see };
}

/** Replies in turn, and repeats the last. */
export function inTurn(...replies: Reply[]): (request: ReceivedRequest) => Reply {
  return ({ index }) => replies[Math.min(index, replies.length - 1)];
}

/** A promise that the test settles. */
export function gate(): Promise<void> & { open(): void } {
  let open!: () => void;
  return Object.assign(new Promise<void>((resolve) => (open = resolve)), { open });
}
