/** Both ends are included. */
export interface ByteRange {
  readonly first: number;
  readonly last: number;
}

/**
 * What a Range header selects from a body of this length (RFC 9110 §14.1.2). It is `undefined` for several ranges,
 * another unit or bad syntax, which are left to the server.
 */
export function parseRange(header: string, length: number): ByteRange | 'unsatisfiable' | undefined {
  const [, from, to] = /^bytes=(\d+)?-(\d+)?$/i.exec(header.trim()) ?? [];
  if (from === undefined ? to === undefined || length === 0 : Number(to) < Number(from)) return undefined;
  const first = from === undefined ? Math.max(0, length - Number(to)) : Number(from);
  const last = from === undefined || to === undefined ? length - 1 : Math.min(Number(to), length - 1);
  return first < length ? { first, last } : 'unsatisfiable';
}
