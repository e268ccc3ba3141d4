import { CallError, invalid, messageOf, textOf } from '../../errors/call-error.js';
import { unusable, type Abilities } from '../../exchange/abilities.js';
import type { Exchange, ExchangeControl, ResponseHead, Transport } from '../../exchange/transport.js';
import { redirecting } from '../../features/redirects/follow-redirects.js';
import { CallHeaders } from '../../http/call-headers.js';
import type { CallRequest } from '../../messages/call-request.js';
import { runtimeName } from '../../runtime/runtime-name.js';
import { warnOnce } from '../../runtime/warn-once.js';
import { fetchDecodes } from './fetch-decodes.js';
import { someFetchOptions } from './fetch-options.js';
import { fetchBody } from './fetch-body.js';
import { ResponseFlow } from './response-flow.js';
import type { Fetch } from './transfer.js';

const FETCH: Abilities = {
  name: 'fetch',
  honours: ['redirects', 'cookies', 'cache'],
  forbiddenHeaders: /^(host|expect|upgrade):/,
};
/** These are about a connection or its framing, which fetch manages. */
const LEFT_TO_FETCH = /^(content-length|transfer-encoding|keep-alive)$/;
const TLS_FAILURE = /^ERR_(SSL|TLS)_|CERT|^UNABLE_TO_(GET|VERIFY)/;

/** Fetch outside a browser: on Node, Deno, Bun or an edge runtime. It shows each redirect, so the client follows them. */
export function serverFetch(fetch: Fetch): Transport {
  return {
    handles: ['decompression'],
    abilities: FETCH,
    features: [redirecting],
    send: (exchange) => send(exchange, fetch),
  };
}

function send(exchange: Exchange, fetch: Fetch): ExchangeControl {
  const { method, url } = exchange.request;
  if (/^(connect|trac[ek])$/i.test(method)) throw unusable(FETCH, `the method ${method}`);
  if (exchange.body && method === 'GET') throw unusable(FETCH, 'option "allowGetBody"');
  const settings = settingsOf(exchange.request);
  const stopper = new AbortController();
  const flow = new ResponseFlow(exchange);
  const headers = exchange.headers.lines
    .filter(([name]) => !LEFT_TO_FETCH.test(name))
    .map(([name, value, spelling = name]): [string, string] => [spelling, value]);
  let responded = false;
  const run = async (): Promise<void> => {
    // From here on nothing proves that the request has not left.
    exchange.connected();
    const init = { ...settings, method, ...fetchBody(exchange, headers), signal: stopper.signal };
    const response = await fetch(url, { ...init, redirect: 'manual' });
    responded = true;
    exchange.head(headOf(response, exchange));
    await flow.read(response, stopper.signal);
    exchange.end();
  };
  run().catch((error: unknown) => exchange.fail(explain(error, responded)));
  return { abort: () => stopper.abort(), pause: flow.pause, resume: flow.resume };
}

/** Throws on a setting that this runtime refuses, which from fetch itself would look like a failed connection. */
function settingsOf({ url, headers, options: { fetchOptions, cacheMode = 'default' } }: CallRequest): RequestInit {
  someFetchOptions[1](fetchOptions);
  // Fetch checks these values itself.
  const settings = { ...(fetchOptions as RequestInit) };
  if (cacheMode !== 'default') settings.cache = cacheMode;
  try {
    if (typeof Request === 'function' && Object.keys(settings).length > 0) new Request(url, settings);
  } catch (cause) {
    throw invalid(`fetch refuses its "fetchOptions" or "cacheMode": ${messageOf(cause)}`, cause);
  }
  // Node's would add `Cache-Control: no-cache`, to which many servers never answer 304. This mode says `max-age=0`.
  const revalidates = headers.has('if-none-match') || headers.has('if-modified-since');
  if (revalidates && runtimeName() === 'other') settings.cache ??= 'no-cache';
  return settings;
}

/** Fetch gives decoded bytes under the coding and the length of the encoded ones. */
function headOf(response: Response, { request }: Exchange): ResponseHead {
  const { status, statusText } = response;
  const headers = CallHeaders.of([...response.headers]);
  const url = response.redirected ? response.url : undefined;
  if (request.method === 'HEAD' || status === 204 || status === 304)
    return { status, statusText, headers, url, length: 0 };
  const coding = headers.get('content-encoding');
  if (coding && fetchDecodes(coding)) {
    return { status, statusText, headers: headers.delete('content-encoding').delete('content-length'), url };
  }
  if (coding && coding !== 'identity' && status !== 206) {
    const problem = `Content-Encoding ${JSON.stringify(coding)} cannot be undone by this fetch`;
    warnOnce('RXCALL_UNKNOWN_CODING', `${request.toString()}: ${problem}, so the body is left as it came`);
  }
  const declared = headers.get('content-length') ?? '';
  return { status, statusText, headers, url, length: !coding && /^\d+$/.test(declared) ? Number(declared) : undefined };
}

/** Node's fetch says only "fetch failed" or "terminated", and has the reason in `cause`. */
function explain(error: unknown, responded: boolean): CallError {
  const cause = (error as Partial<Error> | undefined)?.cause ?? error;
  if (cause instanceof CallError) return cause;
  const code = textOf(cause, 'code') ?? '';
  if (code.startsWith('Z_')) return new CallError('decode', `the body is corrupt: ${messageOf(cause)}`, { cause });
  const problem = responded ? 'the body was cut short' : 'the connection failed before a response';
  const reason = messageOf(cause) || code || 'fetch gives no reason, as for a 407';
  return new CallError(TLS_FAILURE.test(code) ? 'tls' : 'network', `${problem}: ${reason}`, { cause });
}
