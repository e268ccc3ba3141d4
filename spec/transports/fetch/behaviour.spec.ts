import { Client, fetchTransport } from 'rxcall';
import { Agent } from 'undici';
import { cleanUpLater, serve } from '../../support/index.js';
import { describeTransport } from '../behaviour/index.js';

/** Node's fetch, on connections that end with the test. */
function ownFetch() {
  const dispatcher = new Agent();
  cleanUpLater(() => dispatcher.destroy());
  return (input: string | Request, init?: RequestInit) => fetch(input, { ...init, dispatcher } as RequestInit);
}

describeTransport('fetch on Node', {
  client: (options) => new Client({ ...options, transport: fetchTransport({ fetch: ownFetch() }) }),
  serve,
  protocol: '',
  lacks: ['GET bodies', 'raw encodings', 'interim responses', 'trailers'],
});
