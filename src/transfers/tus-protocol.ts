// The rules of tus 1.0.0 that need no I/O.

import type { CallResponse } from '../messages/call-response.js';
import { CallError } from '../errors/call-error.js';
import { isRecord, type Rule } from '../errors/check-options.js';
import { StatusError } from '../errors/status-error.js';
import { toBase64 } from '../http/bytes.js';
import { resolveReference } from '../http/url.js';
import { followable } from './moved-to.js';

export const TUS_HEADERS = { 'tus-resumable': '1.0.0' };

export type Metadata = Readonly<Record<string, string | undefined>>;

export const someMetadata: Rule = [
  'a record of strings, whose keys are ASCII without spaces or commas',
  (value) =>
    isRecord(value) &&
    !(Symbol.iterator in value) &&
    Object.entries(value).every(
      ([key, text]) => /^[!-+\--~]+$/.test(key) && (text === undefined || typeof text === 'string'),
    ),
];

/** The Upload-Metadata header, which must be left out if it would be empty. */
export function encodeMetadata(metadata: Metadata): string | undefined {
  const pairs = Object.entries(metadata).flatMap(([key, text]) => {
    if (text === undefined) return [];
    return text === '' ? [key] : [`${key} ${toBase64(new TextEncoder().encode(text))}`];
  });
  return pairs.join(',') || undefined;
}

/** One key of a HEAD's Upload-Metadata with its value, still encoded. */
export function metadataPair({ headers }: CallResponse, key: string): string | undefined {
  const pairs = headers.get('upload-metadata')?.split(',');
  return pairs?.map((pair) => pair.trim()).find((pair) => pair.startsWith(`${key} `));
}

export function hasStatus(error: unknown, statuses: readonly number[]): boolean {
  return error instanceof StatusError && statuses.includes(error.response.status);
}

/** An error for an answer that the protocol does not allow. */
export function breach({ request }: CallResponse, problem: string): CallError {
  return new CallError('validation', problem, { request });
}

/** The Upload-Offset of an answer, which must be from `least` to `most`. */
export function offsetOf(response: CallResponse, least: number, most: number): number {
  const text = response.headers.get('upload-offset') ?? '';
  if (!/^\d+$/.test(text)) throw breach(response, missing('Upload-Offset'));
  const offset = Number(text);
  if (offset >= least && offset <= most) return offset;
  throw breach(response, `the server's Upload-Offset is ${offset}, where it must be from ${least} to ${most}`);
}

/** The URL of the upload that the server has just created. */
export function locationOf(response: CallResponse): string {
  const [location, ...others] = new Set(response.headers.getAll('location'));
  const url = location && others.length === 0 ? resolveReference(location, response.url) : undefined;
  if (!url || !isHttpUrl(url.href)) throw breach(response, missing('Location'));
  return followable(url, response, "the upload's Location").href;
}

export function isHttpUrl(url: string): boolean {
  return URL.canParse(url) && /^https?:$/.test(new URL(url).protocol);
}

function missing(header: string): string {
  return `the answer has no valid ${header}; the server must speak tus 1.0 and, for a browser, expose that header`;
}
