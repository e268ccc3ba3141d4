import type { HeaderLine } from '../../../http/call-headers.js';

/** undici writes these itself, in lower case, but for Keep-Alive, which it refuses. */
const UNDICIS_OWN = new Set(['host', 'connection', 'content-length', 'transfer-encoding', 'keep-alive']);

/** Whether undici would send this header otherwise than it was set, or not at all. */
export function needsRespelling([name, value, spelling = name]: HeaderLine): boolean {
  return UNDICIS_OWN.has(name) && (spelling !== name || isLeftOut(name, value));
}

/** Puts headers that were set by hand into a head that undici wrote. Some devices know only one spelling. */
export function respellHead(written: string, lines: readonly HeaderLine[]): string {
  const head = written.split('\r\n');
  const placeOf = (name: string): number => head.findIndex((line) => line.startsWith(`${name}: `));
  const isChunked = placeOf('transfer-encoding') >= 0;
  const added: string[] = [];
  for (const [name, value, spelling = name] of lines.filter(needsRespelling)) {
    const place = placeOf(name);
    const sent = head[place]?.slice(`${name}: `.length);
    // undici's value stands, as it is by that that it frames the body and keeps the connection.
    if (sent !== undefined) head[place] = `${spelling}: ${sent === value.toLowerCase() ? value : sent}`;
    else if (isLeftOut(name, value) && !(isChunked && name === 'content-length')) added.push(`${spelling}: ${value}`);
  }
  // After the request line and Host.
  head.splice(2, 0, ...added);
  return head.join('\r\n');
}

/** undici sends a length of 0 only with the methods that usually have a body. */
function isLeftOut(name: string, value: string): boolean {
  return name === 'keep-alive' || (name === 'content-length' && value === '0');
}
