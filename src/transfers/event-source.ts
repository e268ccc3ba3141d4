import { defer, EMPTY, repeat, retry, type Observable } from 'rxjs';
import type { CallInit, CallRequest } from '../messages/call-request.js';
import type { CallResponse } from '../messages/call-response.js';
import { toTimeouts } from '../messages/merge-options.js';
import type { Client } from '../client/client.js';
import { CallError } from '../errors/call-error.js';
import { aCount, aDuration, anAmount, checkOptions, shaped, type Rules } from '../errors/check-options.js';
import { StatusError } from '../errors/status-error.js';
import type { Splitter } from '../http/line-splitter.js';
import { parseMediaType } from '../http/media-type.js';
import { encodeText } from '../http/text.js';
import { EventReader, type ServerSentEvent } from '../operators/event-reader.js';
import { paced, type Batch } from '../operators/paced.js';
import { ITEM_RULES, readItems, type ItemOptions } from '../operators/read-items.js';
import { isCircuitOpen } from '../features/circuit-breaker/circuit-open.js';
import { isOutage, retryDelay } from '../features/retry/retry-policy.js';
import { now, uptime, wait } from '../runtime/timer.js';
import { deferSeries } from './defer-series.js';
import { untilCancelled } from './until-cancelled.js';

/** A request's options, those of `sse()`, and how to reconnect. */
export interface EventSourceOptions<Result = ServerSentEvent> extends CallInit, ItemOptions<ServerSentEvent, Result> {
  /** Default: GET. */
  method?: string;
  /** Default: for ever, from 1 s and up to 30 s apart. */
  reconnect?: ReconnectOptions;
}

/** How an event source reconnects. */
export interface ReconnectOptions {
  /** The wait in ms, until the server sends `retry`. It doubles while connections bring no event. Default: 1 s. */
  delay?: number;
  /** Where the doubling stops. Default: 30 s. */
  maxDelay?: number;
  /** How often to reconnect without getting an event, before the last error is given. Default: Infinity. */
  retries?: number;
}

const RULES: Rules = {
  ...ITEM_RULES,
  reconnect: shaped('reconnect', { delay: anAmount, maxDelay: aDuration, retries: aCount }),
};

/** The usual ones, and those by which a CDN says that it cannot reach the origin. */
const PASSING_STATUSES = [408, 429, 500, 502, 503, 504, 520, 521, 522, 523, 524, 525, 526, 527, 528, 529];

/**
 * Gives server-sent events across reconnections, through the client's interceptors and auth. It completes on a 204 or
 * 205, and fails on a status that a retry would not help. It has no read timeout unless `init` sets one.
 *
 * @example eventSource(client, 'orders/live').subscribe(({ event, data }) => show(event, JSON.parse(data)))
 */
export function eventSource<Result = ServerSentEvent>(
  client: Client,
  url: string | URL,
  init: EventSourceOptions<Result> = {},
): Observable<Result> {
  return deferSeries(() => {
    const { each, concurrency, maxItemBytes, reconnect, ...rest } = init;
    checkOptions('eventSource', { each, concurrency, maxItemBytes, reconnect }, RULES);
    const given = client.newCall({ url, ...rest }).request;
    const request = given.with({
      headers: given.headers.get('accept')?.includes('text/event-stream') ? {} : { accept: 'text/event-stream' },
      timeout: { read: false, ...toTimeouts(rest.timeout) },
      // The client's own rule could hide a 503, or refuse the 204.
      acceptStatus: rest.acceptStatus ?? ((status) => status < 400),
      // A cache would wait for the end of the body, or replay it.
      cacheMode: rest.cacheMode ?? 'no-store',
    });
    return connections(client, request, new EventReader(maxItemBytes), reconnect).pipe(
      paced({ each, concurrency }),
      untilCancelled(client, request),
    );
  });
}

function connections(
  client: Client,
  request: CallRequest,
  reader: EventReader,
  { delay = 1000, maxDelay = 30_000, retries = Infinity }: ReconnectOptions = {},
): Observable<Batch<ServerSentEvent>> {
  let over = false;
  let hasWorked = false;
  let fruitless = 0;
  let connected: { time: number; count: number } | undefined;

  const splitterFor = (response: CallResponse): Splitter<ServerSentEvent> => {
    over = response.status === 204 || response.status === 205;
    const type = parseMediaType(response.headers.get('content-type'))?.essence ?? 'no Content-Type';
    // A 205 may have no length, so its end is not waited for.
    if (over || type !== 'text/event-stream') {
      throw new CallError('decode', `the answer (${response.status}, ${type}) is not an event stream`, { request });
    }
    hasWorked = true;
    connected = { time: uptime(), count: reader.count };
    return reader.splitter(response.request);
  };

  const backOff = (): number => {
    const first = reader.retry ?? delay;
    if (fruitless === 1) return first;
    // A `retry` of 0 must grow too. The jitter spreads out clients that lost one server together.
    return Math.max(first, Math.min(Math.max(first, 10) * 2 ** (fruitless - 1), maxDelay) * (1 - Math.random() / 4));
  };

  const pause = (error: unknown): Observable<unknown> => {
    if (over) return EMPTY;
    const wasOpen = connected !== undefined;
    // A stream that was quiet for long was healthy too.
    if (connected && (reader.count > connected.count || uptime() - connected.time >= maxDelay)) fruitless = 0;
    connected = undefined;
    if (!(error instanceof CallError) || ++fruitless > retries) throw error;
    if (isBrokenLink(error, wasOpen, hasWorked)) return wait(backOff());
    if (!(error instanceof StatusError)) throw error;
    const options = {
      retries,
      delay: backOff,
      maxRetryAfter: Infinity,
      methods: [request.method],
      statuses: PASSING_STATUSES,
    };
    const ms = retryDelay(options, { error, request, unsent: false, retryCount: fruitless }, now());
    if (ms === undefined) throw error;
    // `Retry-After: 0` must not make a busy loop.
    return wait(Math.max(ms, backOff() * 0.75));
  };

  return defer(() => client.newCall(resumed(request, reader.lastEventId)).pipe(readItems(splitterFor))).pipe(
    retry({ delay: pause }),
    repeat({ delay: () => pause(new CallError('network', 'the event stream ended', { request })) }),
  );
}

/** Whether a browser would take it for a network error, and so connect again (HTML §9.2.3). */
function isBrokenLink(error: CallError, wasOpen: boolean, hasWorked: boolean): boolean {
  // Once a stream is open, only its compression can fail to decode.
  if (error.kind === 'decode') return wasOpen;
  // Before the first connection these show a wrong setting. After it they pass, as a hotel's login page does.
  return isOutage(error) || isCircuitOpen(error) || (hasWorked && ['tls', 'proxy', 'redirect'].includes(error.kind));
}

/** The id goes out as UTF-8, one byte to a character. An empty one removes the header. */
function resumed(request: CallRequest, id: string | undefined): CallRequest {
  if (id === undefined) return request;
  const value = Array.from(encodeText(id), (byte) => String.fromCharCode(byte)).join('');
  return request.with({ headers: { 'last-event-id': value || undefined } });
}
