import { isRecord } from '../../../errors/check-options.js';
import { FIELD_VALUE } from '../../../http/call-headers.js';

/** A stored cookie: plain data, which survives JSON. */
export interface Cookie {
  readonly name: string;
  /** As it goes on the wire, one character to a byte: neither unquoted nor decoded. */
  readonly value: string;
  readonly domain: string;
  /** It goes to `domain` alone, not to its subdomains. */
  readonly hostOnly: boolean;
  readonly path: string;
  readonly secure: boolean;
  readonly httpOnly: boolean;
  /** In ms since 1970. Absent for a session cookie. */
  readonly expiresAt?: number;
  /** In ms since 1970. Of two cookies with equal paths, the older is sent first. */
  readonly createdAt: number;
}

/** What makes two cookies the same one. No part but the last can hold a semicolon. */
export function keyOf({ name, domain, hostOnly, path }: Cookie): string {
  return `${name};${hostOnly ? '' : '.'}${domain};${path}`;
}

export function isLive({ expiresAt = Infinity }: Cookie, now: number): boolean {
  return expiresAt > now;
}

/** Checks what comes from a file or a user's store. */
export function isCookieList(list: unknown): list is Cookie[] {
  return Array.isArray(list) && list.every(isCookie);
}

function isCookie(cookie: unknown): boolean {
  if (!isRecord(cookie)) return false;
  const { name, value, domain, hostOnly, path, secure, httpOnly, expiresAt = 0, createdAt } = cookie;
  return (
    [name, value].every((text) => typeof text === 'string' && FIELD_VALUE.test(text) && !text.includes(';')) &&
    [domain, path].every((text) => typeof text === 'string') &&
    [hostOnly, secure, httpOnly].every((flag) => typeof flag === 'boolean') &&
    [expiresAt, createdAt].every(Number.isFinite)
  );
}
