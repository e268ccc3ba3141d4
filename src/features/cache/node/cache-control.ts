import type { CallHeaders } from '../../../http/call-headers.js';

/** Cache-Control's directives by their names in lower case. One without an argument has `''`. */
export type Directives = ReadonlyMap<string, string>;

/** A quote counts only after `=` and if it is closed, so a stray one cannot hide a later `no-store`. */
const MEMBER = /(?:="(?:[^"\\]|\\.)*"|[^,])+/g;

/** RFC 9111 §5.2. Of a repeated directive the first counts (§4.2.1), except that a bare `no-cache` always does. */
export function parseCacheControl(header = ''): Directives {
  const directives = new Map<string, string>();
  for (const member of header.match(MEMBER) ?? []) {
    const [before = '', ...after] = member.split('=');
    const name = before.trim().toLowerCase();
    const argument = unquote(after.join('=').trim());
    if (name && (!directives.has(name) || (name === 'no-cache' && !argument))) directives.set(name, argument);
  }
  return directives;
}

export function directivesOf(headers: CallHeaders): Directives {
  return parseCacheControl(headers.get('cache-control'));
}

/** Delta-seconds (RFC 9111 §1.2.2) in ms, or `undefined` for anything else. */
export function parseSeconds(text = ''): number | undefined {
  return /^\d+$/.test(text) ? Math.min(Number(text), 2 ** 31) * 1000 : undefined;
}

/** The names in a list such as Vary's, in lower case. */
export function parseNames(list = ''): string[] {
  return list
    .split(',')
    .map((name) => name.trim().toLowerCase())
    .filter(Boolean);
}

function unquote(text: string): string {
  return /^".*"$/.test(text) ? text.slice(1, -1).replace(/\\(.)/g, '$1') : text;
}
