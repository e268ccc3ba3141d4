import type { Exchange } from '../../exchange/transport.js';
import type { HeaderLine } from '../../http/call-headers.js';

/** The headers that go to an origin, in any version of HTTP. */
export function requestLines({ request, headers, body }: Exchange): HeaderLine[] {
  const lines: HeaderLine[] = [];
  let hasAgent = false;
  for (const line of headers.lines) {
    const [name] = line;
    if (name === 'content-length' || name === 'transfer-encoding' || name === 'keep-alive') continue;
    // It goes to the proxy alone, and to nobody when this host needs none.
    if (name === 'proxy-authorization' && request.options.proxy !== undefined) continue;
    hasAgent ||= name === 'user-agent';
    lines.push(line);
  }
  // Some APIs refuse a request without one.
  if (!hasAgent && !headers.declines('user-agent')) lines.push(['user-agent', 'rxcall']);
  if (body?.length !== undefined) lines.push(['content-length', String(body.length)]);
  return lines;
}
