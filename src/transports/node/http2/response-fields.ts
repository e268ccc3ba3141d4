import { CallHeaders, type HeaderLine } from '../../../http/call-headers.js';
import type { RawFields } from '../internals/tap-stream.js';

/** A head or trailers without the status, which is the only pseudo-header that nghttp2 lets through, and the first. */
export function headersOf(fields: RawFields): CallHeaders {
  const lines: HeaderLine[] = [];
  for (let index = fields[0] === ':status' ? 2 : 0; index < fields.length; index += 2) {
    lines.push([fields[index] ?? '', fields[index + 1] ?? '']);
  }
  return CallHeaders.of(lines);
}

/** As HTTP/1.1 would write them, so that `maxHeaderBytes` means the same: ": " follows a name, and CRLF a value. */
export function sizeOf(fields: RawFields): number {
  return fields.reduce((size, text) => size + text.length + 2, 0);
}

/** How many bytes a response's body has, if its head tells. nghttp2 has checked that a Content-Length is one number. */
export function bodyLength(method: string, status: number, headers: CallHeaders): number | undefined {
  if (status === 204 || status === 304 || method === 'HEAD' || method === 'CONNECT') return 0;
  const declared = headers.get('content-length');
  return declared === undefined ? undefined : Number(declared);
}
