import { CallError } from '../../errors/call-error.js';
import { unusable } from '../../exchange/abilities.js';
import { PAGE } from '../browser/page-abilities.js';
import { ResponseFlow } from './response-flow.js';
import { streamUpload } from './stream-upload.js';
import type { Fetch, Sending, Transfer } from './transfer.js';

/** Sends by fetch. Throws on what fetch refuses. */
export function viaFetch(transfer: Transfer, fetch: Fetch): Sending {
  const { exchange, headers, content } = transfer;
  const { method, url, options } = exchange.request;
  const { cacheMode: cache, fetchOptions, redirects } = options;
  const stopper = new AbortController();
  const upload = exchange.body && !content ? streamUpload(transfer, exchange.body.read()) : undefined;
  const request = new Request(url, {
    ...fetchOptions,
    method,
    headers,
    body: content ?? upload?.stream,
    duplex: 'half',
    cache,
    // Fetch takes `only-if-cached` in no other mode.
    mode: fetchOptions?.mode ?? (cache === 'only-if-cached' ? 'same-origin' : undefined),
    redirect: typeof redirects === 'object' ? 'manual' : 'follow',
    signal: stopper.signal,
    // TypeScript does not know `duplex` yet.
  } as RequestInit);
  // The mode `no-cors` drops all but a few.
  for (const [name] of headers) if (!request.headers.has(name)) throw unusable(PAGE, `header "${name}"`);

  const flow = new ResponseFlow(exchange);
  return {
    done: fetch(request).then((response) => {
      if (response.type === 'opaqueredirect') {
        return exchange.fail(new CallError('redirect', 'a redirect is more than redirects.max (0) allows'));
      }
      transfer.head(response, response.url, [...response.headers]);
      return flow.read(response, stopper.signal);
    }),
    abort: () => (upload ? upload.cut(stopper) : stopper.abort()),
    pause: flow.pause,
    resume: flow.resume,
  };
}
