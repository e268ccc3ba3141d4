import type { CallHeaders } from '../../../http/call-headers.js';

/** The headers that ask the server whether a stored response is still current (RFC 9111 §4.3.1), if it has any. */
export function conditionsFor(stored: CallHeaders): Record<string, string | undefined> | undefined {
  const [etag] = stored.getAll('etag');
  const [modified] = stored.getAll('last-modified');
  return etag || modified ? { 'If-None-Match': etag, 'If-Modified-Since': modified } : undefined;
}

/** Whether the caller revalidates a copy of its own. */
export function isConditional(request: CallHeaders): boolean {
  return request.has('if-none-match') || request.has('if-modified-since');
}

/** Whether a 304 is about the stored response (RFC 9111 §4.3.4). Servers weaken the tag of what they compress. */
export function confirms(stored: CallHeaders, received: CallHeaders): boolean {
  const [ours, theirs] = [stored.get('etag'), received.get('etag')];
  return ours === undefined || theirs === undefined || opaque(ours) === opaque(theirs);
}

/** Whether the answer to a HEAD describes the stored response (RFC 9111 §4.3.5). */
export function describes(stored: CallHeaders, received: CallHeaders): boolean {
  const shared = ['etag', 'last-modified'].filter((name) => received.has(name));
  // A body that was decompressed is stored without its length.
  const sized = stored.has('content-length') && received.has('content-length') ? ['content-length'] : [];
  return shared.length > 0 && [...shared, ...sized].every((name) => stored.get(name) === received.get(name));
}

/** Whether the caller's own copy is the stored one (RFC 9111 §4.3.2). */
export function isNotModified(request: CallHeaders, stored: CallHeaders): boolean {
  const tags = request.get('if-none-match');
  const etag = stored.get('etag');
  if (tags !== undefined) return tags === '*' || (etag !== undefined && parseEntityTags(tags).includes(opaque(etag)));
  const since = request.getDate('if-modified-since');
  const modified = stored.getDate('last-modified') ?? stored.getDate('date');
  return since !== undefined && modified !== undefined && modified <= since;
}

/** Whether If-Range lets a range be cut from the stored response. Only a strong validator does (RFC 9110 §13.1.5). */
export function allowsRange(request: CallHeaders, stored: CallHeaders): boolean {
  const condition = request.get('if-range');
  if (condition === undefined) return true;
  if (condition.startsWith('"')) return condition === stored.get('etag');
  const settled = Number(stored.getDate('date')) - Number(stored.getDate('last-modified')) >= 1000;
  return settled && condition === stored.get('last-modified');
}

/** The tags of an If-None-Match, each without its `W/`. A tag may hold a comma. */
export function parseEntityTags(list: string): string[] {
  return list.match(/"[^"]*"/g) ?? [];
}

function opaque(tag: string): string {
  return tag.replace(/^W\//, '');
}
