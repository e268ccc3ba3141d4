import {
  adaptivePacing,
  circuitBreaker,
  hedging,
  retryBudget,
  sharedGets,
  CallHeaders,
  Client,
  type CallError,
  type CallEvent,
  type CallRequest,
  type ClientOptions,
  type Transport,
} from 'rxcall';
import type { MockResponse } from 'rxcall/testing';
import { asyncScheduler, type Observable } from 'rxjs';
import { BASE_URL } from '../../testing/support.js';

/** An answer and the ms that it takes. `fails` breaks the connection instead. */
export type Reply = Pick<MockResponse, 'status' | 'headers'> & { after?: number; fails?: boolean };

export interface Visit {
  readonly at: number;
  readonly request: CallRequest;
  readonly status: number;
}

/** A client of a server in virtual time, light enough for many thousands of requests. Use it inside `marbles`. */
export function modelled(reply: (request: CallRequest, index: number, now: number) => Reply, options?: ClientOptions) {
  const visits: Visit[] = [];
  const transport: Transport = {
    send(exchange) {
      const { request } = exchange;
      const at = asyncScheduler.now();
      const { status = 200, headers, after = 1, fails } = reply(request, visits.length, at);
      visits.push({ at, request, status });
      exchange.connected();
      const answer = asyncScheduler.schedule(() => {
        if (fails) return exchange.fail(new Error('the connection was reset'));
        exchange.head({ status, statusText: '', headers: new CallHeaders(headers), length: 0 });
        exchange.end();
      }, after);
      return { abort: () => answer.unsubscribe() };
    },
  };
  return { visits, client: new Client({ baseUrl: BASE_URL, transport, timeout: false, ...options }) };
}

export interface Ending {
  readonly began: number;
  readonly at: number;
  readonly error?: CallError;
}

/** Starts `count` calls, `every` ms apart or all at once. The list fills as they end. */
export function load(count: number, every: number, call: (index: number) => Observable<CallEvent>): Ending[] {
  const endings: Ending[] = [];
  const start = (index: number): void => {
    const began = asyncScheduler.now();
    const end = (error?: CallError) => void endings.push({ began, at: asyncScheduler.now(), error });
    call(index).subscribe({ error: end, complete: end });
    if (every > 0 && index + 1 < count) asyncScheduler.schedule(() => start(index + 1), every);
  };
  for (let index = 0; index < (every > 0 ? 1 : count); index++) start(index);
  return endings;
}

export const lost = (endings: Ending[]) => endings.filter(({ error }) => error);

export const at = (ms: number, work: () => unknown) => void asyncScheduler.schedule(() => void work(), ms);

/** nginx's `limit_req … nodelay`, as in ngx_http_limit_req_module.c: tells whether a request at `now` is let in. */
export function limitReq(rate: number | ((now: number) => number), burst: number): (now: number) => boolean {
  let [excess, last] = [0, -Infinity];
  return (now) => {
    const next = Math.max(0, excess - (typeof rate === 'number' ? rate : rate(now)) * (now - last) + 1000);
    if (next > burst * 1000) return false;
    [excess, last] = [next, now];
    return true;
  };
}

export const allFive = () => [adaptivePacing(), retryBudget(), hedging(), circuitBreaker(), sharedGets()];
