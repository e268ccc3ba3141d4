import { Client, fetchTransport } from 'rxcall';
import { browserTransport } from '../../../src/transports/browser/browser-transport.js';
import { serve } from '../../support/index.js';
import { describeTransport } from '../behaviour/index.js';
import { ownFetch } from './own-fetch.js';

describeTransport('fetch on Node', {
  client: (options) => new Client({ ...options, transport: fetchTransport({ fetch: ownFetch() }) }),
  serve,
  protocol: '',
  lacks: ['GET bodies', 'raw encodings', 'interim responses', 'trailers'],
});

/** Node 20's fetch can send a Blob again after a 307, as a browser does, but not bytes. */
function resendingFetch() {
  const fetch = ownFetch();
  return async (input: string | Request) => {
    const request = input as Request;
    return fetch(request, request.body ? { body: await request.blob() } : {});
  };
}

// spec/browser runs this suite on XHR, and tests what Chromium adds.
describeTransport("a browser's transport, on Node's fetch", {
  client: (options) => new Client({ ...options, transport: browserTransport(resendingFetch()) }),
  serve,
  protocol: '',
  lacks: [
    'streamed uploads',
    'upload progress',
    'write timeout',
    'early answers',
    'restricted headers',
    'manual redirects',
    'raw encodings',
    'interim responses',
    'trailers',
    'GET bodies',
  ],
});
