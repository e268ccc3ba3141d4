import { interval, type Subscription } from 'rxjs';
import type { Exchange, ExchangeControl, Transport } from '../../exchange/transport.js';
import { CallError, invalid, messageOf } from '../../errors/call-error.js';
import { CallHeaders } from '../../http/call-headers.js';
import { checkFilesFirst } from './check-files-first.js';
import { PAGE } from './page-abilities.js';
import { planExchange, type Plan } from './plan-exchange.js';
import type { Fetch, Sending, Transfer } from '../fetch/transfer.js';
import { viaFetch } from '../fetch/via-fetch.js';
import { viaXhr } from '../xhr/via-xhr.js';

/** How many HTTP/1.1 connections browsers open to one host. Further requests wait, unseen. */
const CONNECTIONS_PER_HOST = 6;
const PULSE_INTERVAL = 5_000;

/** Oldest first. All clients share it, as they share the browser's connections. */
const running = new Set<Exchange>();

/** Moves an exchange by fetch, or by XHR where that shows more. Given a `fetch`, it uses that alone. */
export function browserTransport(fetch?: Fetch): Transport {
  return {
    handles: ['redirects', 'decompression'],
    abilities: PAGE,
    send: (exchange) => checkFilesFirst(exchange, () => send(exchange, fetch)),
  };
}

function send(exchange: Exchange, fetch: Fetch | undefined): ExchangeControl {
  const { body } = exchange;
  const plan = planExchange(exchange, fetch !== undefined);
  const pulse = plan.lenient ? excuseSilence(exchange, plan) : undefined;
  const transfer: Transfer = {
    ...plan,
    exchange,
    sent(loaded) {
      pulse?.unsubscribe();
      exchange.sent(loaded);
    },
    head({ status, statusText }, url, lines) {
      // Of an upload that could not be watched, a success is the first news.
      transfer.sent(status < 300 && plan.content ? (body?.length ?? 0) : 0);
      const headers = CallHeaders.of(lines);
      // Only an estimate: another origin's Content-Encoding is hidden, while its Content-Length is not.
      const estimate = (!headers.has('content-encoding') && Number(headers.get('content-length'))) || undefined;
      exchange.head({ status, statusText, headers, estimate, url: url || undefined });
    },
  };
  // From here on nothing proves that the request has not left.
  exchange.connected();
  if (plan.phase === 'read') exchange.sentAll();
  let sending: Sending;
  try {
    sending = plan.xhr ? viaXhr(transfer) : viaFetch(transfer, fetch ?? globalThis.fetch);
  } catch (cause) {
    pulse?.unsubscribe();
    throw invalid(messageOf(cause), cause);
  }
  running.add(exchange);

  sending.done.then(
    () => {
      running.delete(exchange);
      exchange.end();
    },
    (cause: unknown) => {
      const hint = body && !plan.content ? 'a streamed body needs HTTP/2' : 'its console tells which';
      const problem = `the connection failed, or the browser blocked it, as for CORS; ${hint}`;
      exchange.fail(new CallError('network', problem, { cause }));
    },
  );
  return {
    ...sending,
    abort() {
      pulse?.unsubscribe();
      running.delete(exchange);
      sending.abort();
    },
  };
}

/** A default timeout must not take for silence what the browser only hides: its queue, and the upload. */
function excuseSilence(exchange: Exchange, { phase }: Plan): Subscription {
  const { host } = exchange.request.target;
  return interval(PULSE_INTERVAL).subscribe(() => {
    const place = [...running].filter(({ request }) => request.target.host === host).indexOf(exchange);
    if (phase === 'write' || place >= CONNECTIONS_PER_HOST) exchange.sent(0);
  });
}
