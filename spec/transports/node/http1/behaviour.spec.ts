import { Client } from 'rxcall';
import { serve } from '../../../support/index.js';
import { describeTransport } from '../../behaviour/index.js';

describeTransport('HTTP/1.1', { client: (options) => new Client(options), serve, protocol: 'http/1.1' });
