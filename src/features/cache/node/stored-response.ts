import { ResponseBody } from '../../../body/response-body.js';
import type { CallRequest } from '../../../messages/call-request.js';
import { CallResponse, type ResponseState } from '../../../messages/call-response.js';
import type { CallHeaders } from '../../../http/call-headers.js';
import { parseRange } from './byte-range.js';
import type { CacheEntry } from './cache-entry.js';
import { allowsRange, isNotModified } from './validators.js';

type Content = Pick<CacheEntry, 'status' | 'statusText' | 'headers' | 'body'>;

const EMPTY = new Uint8Array();

/** Whether `storedResponse` can give what the request asks for. */
export function canAnswer({ headers }: CallRequest, { body }: Content): boolean {
  const range = headers.get('range');
  return range === undefined || parseRange(range, body.length) !== undefined;
}

/** Answers as the server would have: with all of an entry, a range of it, its head, or a 304. */
export function storedResponse(request: CallRequest, entry: Content, details: Partial<ResponseState>): CallResponse {
  const { status, statusText, headers, body } = entry.status === 200 ? narrow(request, entry) : entry;
  const bytes = request.method === 'HEAD' ? EMPTY : body;
  // A stream's reader is handed the chunks themselves, and may change them.
  const content = request.options.stream ? ResponseBody.of(new Uint8Array(bytes)) : bytes;
  return new CallResponse(undefined, { request, ...details, status, statusText, headers, body: content });
}

/** The answer to `only-if-cached` when nothing stored will do (RFC 9111 §5.2.1.7). */
export function notStored(request: CallRequest): CallResponse {
  const statusText = 'Not in the cache (only-if-cached)';
  return new CallResponse({ request, status: 504, statusText }).copy({ source: 'cache' });
}

function narrow({ method, headers: asked }: CallRequest, entry: Content): Content {
  const { headers, body } = entry;
  if (isNotModified(asked, headers)) return { status: 304, statusText: 'Not Modified', headers, body: EMPTY };
  const range = method === 'GET' && allowsRange(asked, headers) && parseRange(asked.get('range') ?? '', body.length);
  if (!range) return entry;
  const labelled = (span: string, { length }: Uint8Array): CallHeaders =>
    headers.merge({ 'content-range': `bytes ${span}/${body.length}`, 'content-length': length });
  if (range === 'unsatisfiable') {
    return { status: 416, statusText: 'Range Not Satisfiable', headers: labelled('*', EMPTY), body: EMPTY };
  }
  const { first, last } = range;
  const part = body.subarray(first, last + 1);
  return { status: 206, statusText: 'Partial Content', headers: labelled(`${first}-${last}`, part), body: part };
}
