import { HttpHeaders } from '@angular/common/http';
import type { CallResponse } from 'rxcall';

type Head = Pick<CallResponse, 'status' | 'statusText' | 'url' | 'headers'>;

/** What Angular's responses are made from. */
export function toHttpHead({
  status,
  statusText,
  url,
  headers,
}: Head): Omit<Head, 'headers'> & { headers: HttpHeaders } {
  // As in fetch, repeats are joined, but for Set-Cookie.
  const lines = [...headers].map(
    ([name, value]) => [name, name === 'set-cookie' ? headers.getAll(name) : (headers.get(name) ?? value)] as const,
  );
  return { status, statusText, url, headers: new HttpHeaders(Object.fromEntries(lines)) };
}
