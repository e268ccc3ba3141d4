import type { CallHeaders } from '../../../http/call-headers.js';

/** Which version of a resource some bytes belong to. */
export interface Edition {
  /** For If-Range. Without one the bytes cannot be continued. */
  readonly validator?: string | undefined;
  /** The whole length on the wire. */
  readonly total?: number | undefined;
  /** The Content-Encoding. Ranges count coded bytes. */
  readonly coding?: string | undefined;
}

/** Where a 206's bytes lie: from `start` up to, but without, `end`. */
export interface Span {
  readonly start: number;
  readonly end: number;
  readonly total: number;
}

export function editionOf(headers: CallHeaders, total: number | undefined): Edition {
  return { validator: strongValidator(headers), total, coding: codingOf(headers) };
}

/** The range to ask for. It is never empty, since a 416 would not tell whether the bytes held are still right. */
export function rangeHeaders({ validator, total }: Edition, held: number): Record<string, string> | undefined {
  if (validator === undefined || held === 0) return undefined;
  const start = total !== undefined && held < total ? held : held - 1;
  return { range: `bytes=${start}-`, 'if-range': validator };
}

/** Reads Content-Range (RFC 9110 §14.4). Gives `undefined` if it is invalid, or the whole length is not known. */
export function spanOf(headers: CallHeaders, knownTotal?: number): Span | undefined {
  const [, first, last, whole] = /^bytes (\d+)-(\d+)\/(\d+|\*)$/i.exec(headers.get('content-range') ?? '') ?? [];
  const [start, end, total] = [Number(first), Number(last) + 1, Number(whole === '*' ? knownTotal : whole)];
  const length = Number(headers.get('content-length') ?? end - start);
  const valid = Number.isSafeInteger(total) && start < end && end <= total && length === end - start;
  return valid ? { start, end, total } : undefined;
}

/** Whether a 206 carries on from the bytes held. Some servers honour Range but not If-Range, so all is compared. */
export function continues(edition: Edition, held: number, span: Span, headers: CallHeaders): boolean {
  const { validator, total = span.total, coding } = edition;
  const current = headers.get(validator?.startsWith('"') ? 'etag' : 'last-modified') ?? validator;
  const joins = span.start <= held && (span.end > held || (span.end === held && held === total));
  return joins && current === validator && span.total === total && codingOf(headers) === coding;
}

/** RFC 9110 §13.1.5: never a weak tag, and a date only without a tag, if it is a second older than the response. */
function strongValidator(headers: CallHeaders): string | undefined {
  const tag = headers.get('etag');
  if (tag !== undefined) return /^"[^"]*"$/.test(tag) ? tag : undefined;
  const age = Number(headers.getDate('date')) - Number(headers.getDate('last-modified'));
  return age >= 1000 ? headers.get('last-modified') : undefined;
}

function codingOf(headers: CallHeaders): string | undefined {
  const coding = headers.get('content-encoding')?.toLowerCase();
  return coding && coding !== 'identity' ? coding : undefined;
}
