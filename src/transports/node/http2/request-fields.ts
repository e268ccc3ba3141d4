import type { OutgoingHttpHeaders } from 'node:http2';
import { invalid } from '../../../errors/call-error.js';
import type { Exchange } from '../../../exchange/transport.js';
import { requestLines } from '../request-lines.js';

/** These speak of one HTTP/1.1 connection, and would make the request malformed (RFC 9113 §8.2.2). */
const LEFT_OUT = new Set(['connection', 'proxy-connection', 'http2-settings']);
/** Some servers answer 411 to these without a length. */
const EXPECT_A_BODY = new Set(['POST', 'PUT', 'PATCH']);

/** A request's head as node:http2 takes it. It refuses what HTTP/1.1 refuses, as the server may yet choose that. */
export function requestFields(exchange: Exchange): OutgoingHttpHeaders {
  const { method, target } = exchange.request;
  const fields = Object.create(null) as Record<string, string | undefined>;
  let host: string | undefined;
  for (const [name, padded] of requestLines(exchange)) {
    // RFC 9113 §8.2.1. Not `trim`, which would also take the byte 0xA0.
    const value = /^[ \t]|[ \t]$/.test(padded) ? padded.replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, '') : padded;
    if (name === 'expect' || name === 'upgrade') throw invalid(`header "${name}" is not supported`);
    if (name === 'host') {
      if (host !== undefined) throw invalid('header "host" can have only one value');
      host = value;
    } else if (name === 'te') {
      if (/\btrailers\b/i.test(value)) fields.te = 'trailers';
    } else if (!LEFT_OUT.has(name)) {
      // Node throws at a list for many names, and one line means the same (RFC 9110 §5.3).
      const before = fields[name];
      fields[name] = before === undefined ? value : `${before}${name === 'cookie' ? ';' : ','} ${value}`;
    }
  }
  if (!exchange.body && EXPECT_A_BODY.has(method)) fields['content-length'] = '0';
  fields[':method'] = method;
  fields[':authority'] = host ?? target.host;
  // RFC 9113 §8.5.
  if (method === 'CONNECT') return fields;
  fields[':scheme'] = target.protocol.slice(0, -1);
  fields[':path'] = target.pathname + target.search;
  return fields;
}
