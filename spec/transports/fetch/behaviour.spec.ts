import { Client, fetchTransport } from 'rxcall';
import { serve } from '../../support/index.js';
import { describeTransport } from '../behaviour/index.js';

describeTransport('fetch on Node', {
  client: (options) => new Client({ ...options, transport: fetchTransport() }),
  serve,
  protocol: '',
  lacks: ['raw encodings', 'interim responses', 'trailers'],
});
