import { describeTransport } from '../../behaviour/index.js';
import { http2Client, serveHttp2 } from './http2-server.js';

describeTransport('HTTP/2', { client: http2Client, serve: serveHttp2, protocol: 'h2' });
